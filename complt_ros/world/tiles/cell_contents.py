"""The content of each cell of a grid world, and how to build it from a world."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from complt_ros.logic.labels import FREE_SPACE, LabelSet, in_order
from complt_ros.world.geometry import Cell, Mask
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import Marker, World


@dataclass(frozen=True, eq=False)
class Layout:
    """`label` indexes `label_sets`, whose first entry is free space."""

    blocked: Mask
    label: NDArray[np.int16]
    label_sets: tuple[LabelSet, ...]
    markers: Mapping[LabelSet, Marker] = field(default_factory=dict)
    start: Cell | None = None

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.blocked.shape
        return rows, columns

    def is_open(self, cell: Cell) -> bool:
        rows, columns = self.blocked.shape
        return 0 <= cell[0] < rows and 0 <= cell[1] < columns and not self.blocked[cell]


def layout_of(world: World | RegionGrid) -> Layout:
    """The layout of the world's region grid. Cells in which the robot does not fit are blocked."""
    region_grid = world if isinstance(world, RegionGrid) else RegionGrid(world)
    label_sets = (FREE_SPACE, *in_order([*region_grid.label_sets, *region_grid.world.label_sets]))
    index = {labels: i for i, labels in enumerate(label_sets)}
    of_region = np.array([*(index[region.labels] for region in region_grid.regions), 0], np.int16)
    start = (
        region_grid.nearest_cell(region_grid.world.start.point) if region_grid.world.start else None
    )
    return Layout(
        ~region_grid.is_open,
        of_region[region_grid.region_of],
        label_sets,
        region_grid.world.markers,
        start,
    )
