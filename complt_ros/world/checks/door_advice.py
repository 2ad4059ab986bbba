"""Finds a `cell_size` or a `robot_radius` that opens closed doors, by trying each on the map."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from complt_ros.world import size_limits
from complt_ros.world.geometry import Floats, Grid, Ints, Point, Pose
from complt_ros.world.grid.inflation import planning_grid
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import Occupancy, World

_CELL_SIZES = (0.25, 0.1, 0.07, 0.06, 0.05, 0.04, 0.03, 0.02)
_RADIUS_STEPS = (1, 2, 3, 4, 6, 8, 10, 15)  # centimetres by which a smaller radius is tried
_QUICK_CELLS = 1_000_000  # A grid with more cells is built only near the doors.


class Sizes(NamedTuple):
    cell_size: float
    robot_radius: float


Passage = tuple[Point, ...]
"""The points of a way through closed cells. The first and the last are in open cells."""


class DoorAdvisor:
    def __init__(self, world: World) -> None:
        self._world = world
        self._opens = cache(self._opens_passage)
        self._whole_map = cache(self._connected_sets)

    def sizes_for(self, passages: Sequence[Passage], start: Point, goal: Point) -> Sizes | None:
        """The smallest change that opens all the passages on the route from `start` to `goal`."""
        for sizes in self._candidates():
            if all(self._opens(passage, sizes) for passage in passages):
                # Other cells may close another door of the route.
                is_large = math.prod(planning_grid(self._changed(sizes)).shape) > _QUICK_CELLS
                if is_large or _are_connected(*self._whole_map(sizes), (start, goal)):
                    return sizes
        return None

    def _candidates(self) -> Iterator[Sizes]:
        world = self._world
        grid = self._world.occupancy.grid
        finest = grid.resolution * math.sqrt(math.prod(grid.shape) / size_limits.PLANNING_CELLS)
        for size in sorted({*_CELL_SIZES, grid.resolution}, reverse=True):
            if finest <= size < world.cell_size:
                yield Sizes(size, world.robot_radius)
        for step in _RADIUS_STEPS:
            if (radius := round(world.robot_radius - step / 100, 3)) > 0:
                yield Sizes(world.cell_size, radius)

    def _changed(self, sizes: Sizes) -> World:
        return replace(self._world, **sizes._asdict())

    def _connected_sets(self, sizes: Sizes) -> tuple[RegionGrid, Ints]:
        region_grid = RegionGrid(self._changed(sizes))
        return region_grid, ndimage.label(region_grid.is_open)[0]

    def _opens_passage(self, passage: Passage, sizes: Sizes) -> bool:
        """Only the map near the passage is used, so the time does not grow with the map."""
        world = self._world
        points = np.array(passage)
        margin = 2 * world.robot_radius + 4 * world.cell_size
        before = RegionGrid(_cropped(world, points, margin, world.cell_size))
        parts = ndimage.label(before.is_open)[0]
        ends = []
        for end in (passage[0], passage[-1]):
            if (cell := before.nearest_cell(end)) is None:
                return False
            # A cell in the doorway may close with other sizes, so take one in the open floor.
            depth = ndimage.distance_transform_cdt(parts == parts[cell])
            row, column = np.unravel_index(depth.argmax(), depth.shape)
            ends.append(before.waypoint((int(row), int(column))))
        part = _cropped(world, np.array([*passage, *ends]), margin, sizes.cell_size)
        after = RegionGrid(replace(part, **sizes._asdict()))
        return _are_connected(after, ndimage.label(after.is_open)[0], ends)


def _are_connected(region_grid: RegionGrid, parts: Ints, points: Sequence[Point]) -> bool:
    cells = [region_grid.nearest_cell(point) for point in points]
    return None not in cells and len({parts[cell] for cell in cells}) == 1


def _cropped(world: World, points: Floats, margin: float, cell_size: float) -> World:
    """The world near the points. Cells of this size lie exactly on those of the whole world."""
    grid = world.occupancy.grid
    rows, columns = grid.window(points, margin)
    period = Fraction(cell_size / grid.resolution).limit_denominator(10**6).numerator
    left = columns.start // period * period
    bottom = (grid.shape[0] - rows.stop) // period * period
    values = world.obstructed.values[rows.start : grid.shape[0] - bottom, left : columns.stop]
    origin = grid.origin.compose(Pose(left * grid.resolution, bottom * grid.resolution))
    part = Grid((values.shape[0], values.shape[1]), grid.resolution, origin)
    low, high = np.sort(part.outline(), axis=0)[[0, -1]]
    areas = tuple(
        area
        for area in world.areas
        if (np.min(area.polygon, axis=0) <= high).all()
        and (np.max(area.polygon, axis=0) >= low).all()
    )
    return replace(world, occupancy=Occupancy(part, values), areas=areas, keepouts=())
