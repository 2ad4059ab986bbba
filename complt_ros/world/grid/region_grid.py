"""A world cut into cells and regions: what the planner searches and the executor drives on."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.labels import LabelSet, as_drawn, in_order
from complt_ros.world.geometry import Cell, Floats, Mask, Point, cells_in
from complt_ros.world.grid.clear_lines import ClearLines
from complt_ros.world.grid.inflation import open_cells, planning_grid
from complt_ros.world.grid.label_partition import LabelPartition
from complt_ros.world.grid.rasterization import CLOSED, Raster
from complt_ros.world.model import MAP_CELL_SIZE, World

_BESIDE = ndimage.generate_binary_structure(2, 1)


@dataclass(frozen=True)
class Region:
    """A 4-connected set of cells in one face. Free space is a region with no labels."""

    id: int
    labels: LabelSet
    face: int
    window: tuple[slice, slice]
    stop: Point | None = None
    stop_yaw: float | None = None
    dwell: float = 0.0


class RegionGrid:
    """The cells in which the robot fits, and their regions. Equal worlds give equal ids.

    The inflated walls and the partition are taken from `previous` where they have not changed.
    The regions are found when they are first needed, since a mission with margins needs others.
    """

    def __init__(self, world: World, previous: RegionGrid | None = None) -> None:
        self.world = world
        self.grid = planning_grid(world)
        self.divides_tiles = False
        """Whether a mission's margins have made the cells smaller than the floor's tiles."""
        if previous and previous.world.occupancy.grid != world.occupancy.grid:
            previous = None
        if previous and previous.world.wall_revision == world.wall_revision:
            self._fits: Mask = previous._fits
        elif previous and _sizes(previous.world) == _sizes(world):
            self._fits = open_cells(world, self.grid, (previous.world.obstructed, previous._fits))
        else:
            self._fits = open_cells(world, self.grid)
        if previous and previous.world.label_revision == world.label_revision:
            self.partition = previous.partition

    @cached_property
    def partition(self) -> LabelPartition:
        return LabelPartition(self.world)

    @cached_property
    def _raster(self) -> Raster:
        return Raster(self.world, self.grid, self._fits, self.partition)

    @cached_property
    def is_open(self) -> Mask:
        return np.asarray(self._raster.face_of != CLOSED)

    @cached_property
    def _components(self) -> tuple[NDArray[np.int32], list[Region]]:
        return _connected_parts(self._raster.face_of, self.partition)

    @cached_property
    def region_of(self) -> NDArray[np.int32]:
        """Each cell's index into `regions`, or CLOSED."""
        return self._components[0]

    @cached_property
    def regions(self) -> list[Region]:
        dwells: dict[int, float] = {}
        for area, faces in zip(self.world.areas, self.partition.of_area, strict=True):
            dwells |= {face: area.dwell for face in faces if area.dwell > dwells.get(face, 0.0)}
        regions = [
            replace(region, dwell=dwells[region.face]) if region.face in dwells else region
            for region in self._components[1]
        ]
        for area in self.world.areas:
            if area.stop and (cell := self.nearest_cell(area.stop)) is not None:
                own = self.region_of[cell]
                regions[own] = replace(regions[own], stop=area.stop, stop_yaw=area.stop_yaw)
        return regions

    @cached_property
    def label_sets(self) -> tuple[LabelSet, ...]:
        """The label sets that some region has. Overlapping polygons make new ones."""
        return in_order(region.labels for region in self.regions)

    @cached_property
    def neutral(self) -> frozenset[int]:
        """The labelled regions that lie in neutral polygons only, and so have no MV penalty."""
        areas = zip(self.world.areas, self.partition.of_area, strict=True)
        penalised = {face for area, faces in areas if not area.neutral for face in faces}
        neutral = frozenset(r.id for r in self.regions if r.labels and r.face not in penalised)
        return frozenset() if neutral <= self.beside_forbidden else neutral

    @cached_property
    def beside_forbidden(self) -> frozenset[int]:
        """Free space from which the body touches a forbidden place. To enter it costs nothing.

        Alone, these do not count as neutral, because any neutral region doubles the policy tables.
        """
        only = {own for own in self.label_sets if own.isdisjoint(as_drawn(own))}
        return frozenset(region.id for region in self.regions if region.labels in only)

    @property
    def is_any_angle(self) -> bool:
        """Whether routes run at any angle. They have the paper's four moves on a character grid,
        and on a map whose `cell_size` makes tiles that hold the whole robot."""
        size = self.world.cell_size
        radius = self.world.robot_radius
        if self.grid == self.world.occupancy.grid:
            return size < radius
        return size < 2 * radius or size <= MAP_CELL_SIZE

    @property
    def moved_cells(self) -> NDArray[np.int64]:
        """The cells (n, 2) whose waypoints are not their centres."""
        return np.array(list(self._raster.moved), np.int64).reshape(-1, 2)

    @cached_property
    def clear_lines(self) -> ClearLines:
        return ClearLines(self.world, self._raster.sides)

    def region_at(self, cell: Cell) -> Region:
        """The region of an open cell."""
        return self.regions[self.region_of[cell]]

    def mask(self, regions: Collection[int]) -> Mask:
        """The cells of the given regions."""
        wanted = np.zeros(len(self.regions) + 1, bool)  # CLOSED indexes the last entry
        wanted[list(regions)] = True
        return wanted[self.region_of]

    def cells(self, region: int) -> NDArray[np.int64]:
        window = self.regions[region].window
        return cells_in(self.region_of[window] == region, window)

    def waypoints(self, cells: Sequence[Cell] | NDArray[np.int64]) -> Floats:
        """The cells' centres; for a polygon thinner than a cell, points inside the polygon."""
        return self._raster.waypoints(np.asarray(cells, np.int64).reshape(-1, 2))

    def nearest_cell(self, point: Point, region: int | None = None) -> Cell | None:
        """The nearby open cell of the given region, or else of the face that holds the point."""
        row, column = self.grid.cell_at(point)
        rows, columns = self.grid.shape
        if 0 <= row < rows and 0 <= column < columns and self.region_of[row, column] == region:
            return (row, column)
        reach = self.world.robot_radius + 2 * self.grid.resolution
        window = self.grid.window(point, reach)
        if region is None:
            wanted = self.is_open[window] & (
                self._raster.face_of[window] == self.partition.at(point)
            )
        else:
            wanted = self.region_of[window] == region
        cells = cells_in(wanted, window)
        if not len(cells):
            return None
        distances = np.linalg.norm(self.grid.centres(cells) - point, axis=1)
        for row, column in cells[np.argsort(distances, kind="stable")].tolist():
            if not self._wall_between(point, self.waypoints([(row, column)])[0]):
                return (row, column)
        return None

    def stop_cell(self, region: Region) -> Cell | None:
        """The cell of the region's stop pose, if it has one."""
        return self.nearest_cell(region.stop, region.id) if region.stop else None

    def waypoint(self, cell: Cell) -> Point:
        x, y = self.waypoints([cell])[0].tolist()
        return (x, y)

    def _wall_between(self, start: Point, end: Floats) -> bool:
        occupancy = self.world.obstructed
        samples = 2 + math.ceil(2 * math.dist(start, end) / occupancy.grid.resolution)
        pixels = occupancy.grid.cells_at(np.linspace(start, end, samples))
        if not occupancy.grid.holds(pixels).all():
            return True
        rows, columns = pixels.T
        walls = occupancy.walls
        pinched = walls[rows[:-1], columns[1:]] & walls[rows[1:], columns[:-1]]  # corner to corner
        return bool(walls[rows, columns].any() or pinched.any())

    def locate(self, point: Point) -> Cell:
        """The cell from which a robot at this point starts."""
        cell = self.nearest_cell(point)
        if cell is None:
            on_map = self.grid.holds(self.grid.cell_at(point))
            cause = "in a wall, or where it has no room to move" if on_map else "off the map"
            if self.world.is_kept_out(point):
                cause = "in a keep-out zone"
            message = f"the robot at ({point[0]:.2f}, {point[1]:.2f}) is {cause}"
            raise NoPlanError(ErrorCode.BAD_START, message)
        return cell


def _connected_parts(
    face_of: NDArray[np.int32], partition: LabelPartition
) -> tuple[NDArray[np.int32], list[Region]]:
    """Each cell's region, and the regions without their stop poses and dwell times."""
    region_of = np.full(face_of.shape, CLOSED, np.int32)
    regions: list[Region] = []
    for face, window in enumerate(ndimage.find_objects(face_of + 1)):
        if window is None:
            continue
        cells = face_of[window] == face
        if cells.all():
            region_of[window] = len(regions)
            regions.append(Region(len(regions), partition.labels[face], face, window))
            continue
        parts, _ = ndimage.label(cells, _BESIDE)
        np.copyto(region_of[window], parts + (len(regions) - 1), where=cells)
        top, left = window[0].start, window[1].start
        for rows, columns in ndimage.find_objects(parts):
            box = (
                slice(top + rows.start, top + rows.stop),
                slice(left + columns.start, left + columns.stop),
            )
            regions.append(Region(len(regions), partition.labels[face], face, box))
    return region_of, regions


def _sizes(world: World) -> tuple[float, float]:
    return world.robot_radius, world.cell_size
