"""Makes the detectors that a world's objects need. A library is imported only if it is used."""

import importlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from complt_ros.errors import CompltError, ErrorCode, InputError, MissionError
from complt_ros.objects.detection import Detection, Detector, Frame
from complt_ros.settings import setting
from complt_ros.world.model import World
from complt_ros.world.object_kind import ObjectKind


@dataclass(frozen=True)
class DetectorSettings:
    text_model: str = setting("google/owlvit-base-patch32", "OWL-ViT: a hub name, or a folder")
    examples_model: str = setting("facebook/dinov2-small", "DINOv2: a hub name, or a folder")
    object_weights: str = setting("", "Networks from `complt train`, in place of those models")
    weights: str = setting("", "The marker network; empty for the shipped weights")


class Detectors:
    """The detectors of these kinds of object, as one."""

    def __init__(
        self, kinds: Sequence[ObjectKind], world: World, settings: DetectorSettings
    ) -> None:
        self._labels = {"", *(kind.label for kind in kinds)}
        self._detectors: dict[str, Detector] = {}
        if settings.object_weights:
            from complt_ros.detectors.object_network import ObjectNetworks

            networks = ObjectNetworks(settings.object_weights, [kind.label for kind in kinds])
            kinds = [kind for kind in kinds if kind.label not in networks.heads]
            self._detectors[settings.object_weights] = networks
        if own := [kind for kind in kinds if kind.text]:
            from complt_ros.detectors.owl_vit import OwlVit

            self._detectors[settings.text_model] = OwlVit(own, settings.text_model)
        if own := [kind for kind in kinds if kind.examples]:
            from complt_ros.detectors.dino import Dino

            self._detectors[settings.examples_model] = Dino(own, settings.examples_model)
        if own := [kind for kind in kinds if kind.marker]:
            from complt_ros.detectors.markers import Markers

            self._detectors["markers"] = Markers(own, world, settings.weights or None)
        by_factory = defaultdict(list)
        for kind in kinds:
            by_factory[kind.detector].append(kind)
        self._detectors |= {name: _own(name, own) for name, own in by_factory.items() if name}

    def detect(self, frame: Frame) -> list[Detection]:
        """Raises if a detector fails, since what it has missed may be forbidden."""
        detections = []
        for name, detector in self._detectors.items():
            try:
                for detection in detector.detect(frame):
                    if detection.label not in self._labels:
                        raise ValueError(f"{detection.label!r} is no object of the world")
                    detections.append(detection)
            except CompltError:
                raise
            except Exception as error:  # The user's code may raise anything.
                message = f"the detector {name} failed: {type(error).__name__}: {error}"
                raise MissionError(ErrorCode.NO_DETECTOR, message) from error
        return detections


def _own(name: str, kinds: Sequence[ObjectKind]) -> Detector:
    module, _, factory = name.partition(":")
    try:
        detector: Detector = getattr(importlib.import_module(module), factory)(kinds)
        _ = detector.detect
    except Exception as error:  # The user's code may raise anything.
        hint = (
            "; is it installed, or on PYTHONPATH?" if isinstance(error, ModuleNotFoundError) else ""
        )
        message = f"cannot make the detector {name}: {type(error).__name__}: {error}{hint}"
        raise InputError(ErrorCode.BAD_OPTION, message) from error
    return detector
