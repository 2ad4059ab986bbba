"""The interface between the executor and any set of learned task primitives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from complt_ros.logic.labels import LabelSet
from complt_ros.world.geometry import Cell, Floats, Mask
from complt_ros.world.model import Marker

Image = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class SemanticGrid:
    """What each cell holds. `label` indexes `label_sets`, whose first entry is free space."""

    blocked: Mask
    penalised: Mask
    label: NDArray[np.int16]
    label_sets: tuple[LabelSet, ...]
    markers: Mapping[LabelSet, Marker] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class View:
    """An upright top-down RGB image, `pixels_per_cell` to a cell, and the robot's cell.

    `seen` marks the cells that the image shows. `known` is the map's word on every cell, for
    filling in the rest.
    """

    image: Image
    cell: Cell
    seen: Mask
    known: SemanticGrid


@dataclass(frozen=True, eq=False)
class Pin:
    """Narrows a policy: only the cells of `goal` count, and `keep_out` is never entered."""

    goal: Mask
    keep_out: Mask


@dataclass(frozen=True, eq=False)
class Values:
    """Extended values Q(s, g, a) at one cell s, each an array (goals, 4 moves).

    `primitives` has one for each label; `top` and `bottom` are those of the tasks that accept
    every goal and none.
    """

    primitives: Mapping[str, Floats]
    top: Floats
    bottom: Floats


@runtime_checkable
class Primitives(Protocol):
    """Task primitives that act on images. Moves are up, right, down and left, in that order."""

    @property
    def label_sets(self) -> tuple[LabelSet, ...]:
        """The goals g that the primitives were trained on."""

    @property
    def pixels_per_cell(self) -> int: ...

    def observe(self, view: View) -> None:
        """Take in the newest image."""

    def values(self, cell: Cell) -> Values:
        """The values at the cell of the newest view."""


@runtime_checkable
class PinnablePrimitives(Primitives, Protocol):
    """Primitives that have values for every cell, and so can look ahead and be pinned."""

    @property
    def percept(self) -> SemanticGrid:
        """What the newest view was taken to hold: the same object for as long as that is equal."""

    def values_for(self, cell: Cell, goal: LabelSet, pin: Pin | None) -> Values:
        """The values at any cell, for the one goal g that the caller's task accepts."""
