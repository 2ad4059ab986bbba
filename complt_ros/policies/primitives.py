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
    """An upright top-down RGB image with `pixels_per_cell` pixels a cell, and the robot's cell.

    `seen` marks the cells that the image shows. `known` holds each cell's content according to the
    map. Use it for the cells that are not seen.
    """

    image: Image
    cell: Cell
    seen: Mask
    known: SemanticGrid


@dataclass(frozen=True, eq=False)
class Pin:
    """Restricts a policy: only the cells of `goal` are goals, and it never enters `keep_out`."""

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
        """Receives the newest image."""

    def values(self, cell: Cell) -> Values:
        """The values at the robot's cell in the newest view."""


@runtime_checkable
class PinnablePrimitives(Primitives, Protocol):
    """Primitives with values at every cell, so that they can predict a path and be pinned."""

    @property
    def percept(self) -> SemanticGrid:
        """The newest view's semantic grid. It is the same object until its content changes."""

    def values_for(self, cell: Cell, goal: LabelSet, pin: Pin | None) -> Values:
        """The values at any cell, for the one goal g that the caller's task accepts."""
