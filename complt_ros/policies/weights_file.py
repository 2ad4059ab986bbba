"""Reads and writes weights and checkpoints as safetensors files, without pickle or torch."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import safetensors
import safetensors.numpy
from numpy.typing import NDArray

from complt_ros.atomic_write import write_atomically
from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import FREE_SPACE, LabelSet, describe
from complt_ros.world.model import Marker
from complt_ros.world.tiles.floor_markers import marker_for

FORMAT_VERSION = 1

FilePath = str | os.PathLike[str]
Tensors = Mapping[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Weights:
    """A trained network. `marker_digests` identifies the marker of each label set in training.

    `progress` is what a checkpoint needs beside its tensors, and is empty in finished weights.
    """

    learner: str
    label_sets: tuple[LabelSet, ...]
    marker_digests: tuple[str, ...]
    seed: int
    tensors: Tensors
    progress: Mapping[str, Any] = field(default_factory=dict)


def marker_digests_of(
    label_sets: tuple[LabelSet, ...], markers: Mapping[LabelSet, Marker]
) -> tuple[str, ...]:
    def digest(marker: Marker) -> str:
        drawing = f"{list(marker.colour)} {marker.shape}".encode()
        return hashlib.sha256(marker.picture or drawing).hexdigest()[:16]

    floor = f" on {digest(markers[FREE_SPACE])}" if FREE_SPACE in markers else ""
    return tuple(digest(marker_for(labels, markers)) + floor for labels in label_sets)


def distinct_marker_digests(
    label_sets: tuple[LabelSet, ...], markers: Mapping[LabelSet, Marker]
) -> tuple[str, ...]:
    """The marker digests of the label sets to train for. Raises InputError if two are equal."""
    if not label_sets:
        raise InputError(ErrorCode.BAD_WORLD, "the world has no labels to train for")
    marker_digests = marker_digests_of(label_sets, markers)
    for labels, digest in zip(label_sets, marker_digests, strict=True):
        if (twin := label_sets[marker_digests.index(digest)]) != labels:
            message = (
                f"`{describe(twin)}` and `{describe(labels)}` have the same marker: "
                "give one of them another under the world's `markers`"
            )
            raise InputError(ErrorCode.BAD_WORLD, message)
    return marker_digests


def write_weights(path: FilePath, weights: Weights) -> None:
    """Equal weights give equal bytes."""
    metadata = {
        "format_version": str(FORMAT_VERSION),
        "learner": weights.learner,
        "label_sets": json.dumps([sorted(labels) for labels in weights.label_sets]),
        "looks": json.dumps(weights.marker_digests),
        "seed": str(weights.seed),
        "progress": json.dumps(weights.progress),
    }
    tensors = {name: tensor.copy(order="C") for name, tensor in weights.tensors.items()}
    metadata["sha256"] = _checksum(metadata, tensors)
    data = safetensors.numpy.save(tensors, metadata)
    # The library writes the metadata's keys in a random order.
    end = 8 + int.from_bytes(data[:8], "little")
    header = json.dumps(json.loads(data[8:end]), sort_keys=True).encode()
    header += b" " * (-len(header) % 8)
    write_atomically(path, len(header).to_bytes(8, "little") + header + data[end:])


def read_weights(path: FilePath) -> Weights:
    metadata, tensors = _read(path)
    version = metadata.get("format_version", "")
    if not version:
        raise bad_weights(path, "not written by `complt train`: there is no format_version")
    if version != str(FORMAT_VERSION):
        cause = f"format version {version!r} is not supported: this release reads {FORMAT_VERSION}"
        raise bad_weights(path, cause)
    if metadata.pop("sha256", None) != _checksum(metadata, tensors):
        raise bad_weights(path, "the file is damaged: its checksum does not match")
    try:
        label_sets = tuple(frozenset(map(str, s)) for s in json.loads(metadata["label_sets"]))
        marker_digests = tuple(json.loads(metadata["looks"]))
        progress = json.loads(metadata["progress"])
        learner = metadata["learner"]
        seed = int(metadata["seed"])
    except (KeyError, TypeError, ValueError) as error:
        raise bad_weights(path, f"the metadata is damaged: {error!r}") from error
    return Weights(learner, label_sets, marker_digests, seed, tensors, progress)


def bad_weights(source: FilePath, cause: str) -> InputError:
    return InputError(ErrorCode.BAD_WEIGHTS, f"{source}: {' '.join(cause.split())}")


def _read(path: FilePath) -> tuple[dict[str, str], Tensors]:
    try:
        if not Path(path).is_file():
            raise bad_weights(path, "not a file" if Path(path).exists() else "no such file")
        with safetensors.safe_open(os.fspath(path), "np") as file:
            return dict(file.metadata() or {}), {key: file.get_tensor(key) for key in file.keys()}
    except OSError as error:
        raise bad_weights(path, f"cannot read the file: {error.strerror or error}") from error
    except (safetensors.SafetensorError, AttributeError, TypeError, ValueError) as error:
        cause = f"damaged, or not a safetensors file of `complt train` ({error})"
        raise bad_weights(path, cause) from error


def _checksum(metadata: Mapping[str, str], tensors: Tensors) -> str:
    digest = hashlib.sha256(json.dumps(metadata, sort_keys=True).encode())
    for name, tensor in sorted(tensors.items()):
        digest.update(f"{name} {tensor.dtype} {tensor.shape}".encode())
        digest.update(tensor.tobytes())
    return digest.hexdigest()
