"""Finds objects that look like a few example photos, with DINOv2 (Oquab et al., TMLR 2024)."""

import io
from collections.abc import Iterator, Sequence

import numpy as np
import PIL.Image
import torch
from torch import Tensor
from torch.nn.functional import normalize

from complt_ros.detectors.blobs import blobs
from complt_ros.detectors.model_hub import input_for, pretrained, size_for
from complt_ros.objects.detection import Detection, Frame
from complt_ros.policies.primitives import Image
from complt_ros.world.object_kind import ObjectKind

_PATCH = 14
_PIXELS = 448 * 336
_EXAMPLE_SIDES = (84, 168)  # pixels: an object is seen from far and from near
_EDGE = 0.5  # cosine similarity
_LEAST = 0.58  # cosine similarity
_SURE = 0.7  # cosine similarity


class Dino:
    def __init__(self, kinds: Sequence[ObjectKind], model: str) -> None:
        self._model = pretrained("Dinov2Model", model)
        self._labels = [k.label for k in kinds]
        self._prototypes = [
            torch.stack([self._prototype(photo, s) for photo in k.examples for s in _EXAMPLE_SIDES])
            for k in kinds
        ]

    def _features(self, image: Image, pixels: int) -> Tensor:
        """A unit vector for each patch: (rows, columns, features)."""
        rows, columns = size = size_for(image, pixels, _PATCH)
        with torch.inference_mode():
            tokens = self._model(input_for(self._model, image, size)).last_hidden_state[0, 1:]
        return normalize(tokens.float().cpu(), dim=-1).reshape(
            rows // _PATCH, columns // _PATCH, -1
        )

    def _prototype(self, photo: bytes, side: int) -> Tensor:
        """The mean feature of the photo's middle. Its edges show what is behind the object."""
        picture = PIL.Image.open(io.BytesIO(photo))
        grey = PIL.Image.new("RGBA", picture.size, "grey")
        features = self._features(
            np.array(PIL.Image.alpha_composite(grey, picture))[..., :3], side**2
        )
        down, across = (torch.hann_window(n + 2, False)[1:-1] for n in features.shape[:2])
        return normalize((features * (down[:, None] * across)[..., None]).sum(dim=(0, 1)), dim=0)

    def detect(self, frame: Frame) -> Iterator[Detection]:
        features = self._features(frame.image, _PIXELS)
        scores = torch.stack([(features @ own.T).amax(dim=-1) for own in self._prototypes]).numpy()
        for label, own in zip(self._labels, scores, strict=True):
            yield from blobs(label, own * (own == scores.max(axis=0)), frame, _EDGE, _LEAST, _SURE)
