"""The value-iteration network: a CNN that classifies each cell, followed by value iteration."""

import copy
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.policies.exact_values import MapPrimitives
from complt_ros.policies.primitives import Image, Pin, SemanticGrid, Values, View
from complt_ros.world.geometry import Cell
from complt_ros.world.tiles.top_down_image import PIXELS_PER_CELL, blacked_out

_MARGIN = 10  # pixels that the classifier sees on each side of a cell


class Logits(NamedTuple):
    """The classifier's outputs (images, rows, columns). `label` has an extra axis of label sets."""

    blocked: Tensor
    penalised: Tensor
    label: Tensor


class CellClassifier(nn.Module):
    """Classifies each cell of RGB images (images, height, width, 3) with any number of cells."""

    def __init__(self, goals: int) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for inputs, outputs, kernel, stride in (
            (3, 24, 5, 3),
            (24, 32, 4, 2),
            (32, 96, 4, 2),
            (96, 96, 1, 1),
        ):
            convolution = nn.Conv2d(inputs, outputs, kernel, stride, bias=False)
            layers += [convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)]
        self.layers = nn.Sequential(*layers)
        self.head = nn.Linear(96, 3 + goals)
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, images: Image) -> Logits:
        # After the logarithm, a change of brightness is an offset, which a convolution can cancel.
        padded = np.pad(images, [(0, 0), (_MARGIN,) * 2, (_MARGIN,) * 2, (0, 0)], "edge")
        pixels = torch.from_numpy(padded).float().add_(12).div_(100).log_().permute(0, 3, 1, 2)
        cells = self.head(self.layers(pixels).permute(0, 2, 3, 1))
        return Logits(cells[..., 0], cells[..., 1], cells[..., 2:])

    def for_inference(self) -> "CellClassifier":
        """A quicker copy, with each batch norm folded into its convolution."""
        folded = copy.deepcopy(self).eval()
        layers: list[Any] = list(folded.layers)
        folded.layers = nn.Sequential()
        for convolution, norm, relu in zip(layers[::3], layers[1::3], layers[2::3], strict=True):
            folded.layers.append(fuse_conv_bn_eval(convolution, norm)).append(relu)
        return folded


class NetworkPrimitives:
    """Primitives that use the camera.

    The classifier's most likely class for each cell gives a semantic grid, and the values are
    computed exactly on that grid.
    """

    pixels_per_cell = PIXELS_PER_CELL

    def __init__(self, classifier: CellClassifier, label_sets: tuple[LabelSet, ...]) -> None:
        self.label_sets = label_sets
        self._classifier = classifier.for_inference()
        nothing = np.zeros((0, 0), bool)
        unseen = SemanticGrid(nothing, nothing, nothing.astype(np.int16), (FREE_SPACE, *label_sets))
        self._exact = MapPrimitives(unseen)

    @property
    def percept(self) -> SemanticGrid:
        return self._exact.percept

    def observe(self, view: View) -> None:
        new = self._perceive(view)
        old = self.percept
        if not (
            (new.label_sets, new.markers) == (old.label_sets, old.markers)
            and np.array_equal(new.blocked, old.blocked)
            and np.array_equal(new.penalised, old.penalised)
            and np.array_equal(new.label, old.label)
        ):
            self._exact = MapPrimitives(new)

    def values(self, cell: Cell) -> Values:
        return self._exact.values(cell)

    def values_for(self, cell: Cell, goal: LabelSet, pin: Pin | None) -> Values:
        return self._exact.values_for(cell, goal, pin)

    def _perceive(self, view: View) -> SemanticGrid:
        known = view.known
        size = self.pixels_per_cell
        expected = (view.seen.shape[0] * size, view.seen.shape[1] * size, 3)
        if view.image.shape != expected:
            message = f"the image has the shape {view.image.shape}, but the grid needs {expected}"
            raise InputError(ErrorCode.BAD_MESSAGE, message)
        label_sets = tuple(dict.fromkeys([FREE_SPACE, *self.label_sets, *known.label_sets]))
        label = np.array([label_sets.index(s) for s in known.label_sets], np.int16)[known.label]
        blocked = known.blocked.copy()
        penalised = known.penalised.copy()
        if view.seen.any():
            rows, columns = (np.flatnonzero(view.seen.any(axis=axis)) for axis in (1, 0))
            window = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
            image = view.image[tuple(slice(part.start * size, part.stop * size) for part in window)]
            seen = view.seen[window]
            with torch.inference_mode():
                logits = self._classifier(blacked_out(image, ~seen)[None])
            kind = logits.label[0].numpy().argmax(axis=-1)
            np.copyto(blocked[window], logits.blocked[0].numpy() > 0, where=seen)
            np.copyto(penalised[window], logits.penalised[0].numpy() > 0, where=seen)
            np.copyto(label[window], kind.astype(np.int16), where=seen)
        # Training never enters a blocked cell, so the label and penalty predicted there mean
        # nothing.
        label[blocked] = 0
        penalised &= known.penalised | (known.label == 0)  # Only the map shows what is neutral.
        return SemanticGrid(blocked, penalised & ~blocked, label, label_sets, known.markers)
