"""Tells what cuts a goal off from the robot: a keep-out zone, or a narrow door."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage

from complt_ros.world.checks.doors import Door, DoorFinder
from complt_ros.world.geometry import Cell, Mask
from complt_ros.world.grid.region_grid import RegionGrid

KEEPOUT = "a keep-out zone blocks the way"


class Barriers:
    """For a robot in the cell `start` that may not enter the faces `avoided`."""

    def __init__(self, region_grid: RegionGrid, start: Cell, avoided: Collection[int] = ()) -> None:
        self._region_grid = region_grid
        self._start = start
        self._avoided = frozenset(avoided)

    def before(self, faces: Collection[int]) -> Door | str | None:
        """What keeps the robot from all these faces. None if nothing does, or only walls do."""
        if not self.reached.isdisjoint(faces):
            return None
        if not self._reached_without_keepouts.isdisjoint(faces):
            return KEEPOUT
        goal = _cells_of(self._region_grid, faces)
        return self.doors.door_to(goal) if goal.any() else None

    @cached_property
    def doors(self) -> DoorFinder:
        region_grid = self._region_grid
        avoided = shapely.union_all(region_grid.partition.shapes[sorted(self._avoided)])
        return DoorFinder(region_grid, self._allowed(region_grid), self._start, avoided)

    @cached_property
    def reached(self) -> set[int]:
        """The faces that the robot can reach."""
        return self._faces_reached(self._region_grid)

    @cached_property
    def _reached_without_keepouts(self) -> set[int]:
        world = self._region_grid.world
        if not world.keepouts:
            return self.reached
        return self._faces_reached(RegionGrid(replace(world, keepouts=()), self._region_grid))

    def _allowed(self, region_grid: RegionGrid) -> Mask:
        return region_grid.is_open & ~_cells_of(region_grid, self._avoided)

    def _faces_reached(self, region_grid: RegionGrid) -> set[int]:
        parts, _ = ndimage.label(self._allowed(region_grid))
        regions = np.unique(region_grid.region_of[(parts == parts[self._start]) & (parts > 0)])
        return {region_grid.regions[region].face for region in regions.tolist()}


def _cells_of(region_grid: RegionGrid, faces: Collection[int]) -> Mask:
    return region_grid.mask([region.id for region in region_grid.regions if region.face in faces])
