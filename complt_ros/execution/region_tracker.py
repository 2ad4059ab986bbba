"""Turns a stream of positions into the regions entered, whoever drives the robot."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import shapely

from complt_ros.perception.clearance_map import FAR
from complt_ros.world.geometry import Cell, Point
from complt_ros.world.grid.label_partition import LabelPartition
from complt_ros.world.grid.region_grid import Region, RegionGrid

_JUMP = 0.5  # metres between two poses, beyond which the robot was relocalised and did not drive


class RegionTracker:
    """`region` is where the robot is. It comes from the pose and the map, never from an image.

    A robot that starts within `margin` of a border is on the side that `hint` is on. The
    constructor raises NoPlanError if the robot is in a wall or off the map.
    """

    def __init__(self, region_grid: RegionGrid, point: Point, hint: Point, margin: float) -> None:
        self._region_grid = region_grid
        self._point = point
        partition = region_grid.partition
        face = partition.at(hint)
        if face < 0 or partition.shapes[face].distance(shapely.Point(point)) > margin:
            face = region_grid.region_at(region_grid.locate(point)).face
            hint = point
        self._faces = FaceTracker(partition, face, point, margin)
        self.region = self._region_of(face, frozenset(), hint)

    def update(
        self,
        point: Point,
        expected: Callable[[], frozenset[int]] = frozenset,
        arrived_in: int | None = None,
    ) -> Iterator[Region]:
        """Yields each region entered. Where two regions of a face are near, `expected` wins."""
        self._point = point
        for face in self._faces.update(point, arrived_in):
            self.region = self._region_of(face, expected(), point)
            yield self.region

    @property
    def cell(self) -> Cell | None:
        """The cell of the robot's region that is nearest to the robot."""
        return self._region_grid.nearest_cell(self._point, self.region.id)

    @property
    def position(self) -> Point:
        """A point near the robot that lies in `region`, even if the robot is just outside it."""
        cell = self.cell if self.region.id >= 0 else None
        return self._point if cell is None else self._region_grid.waypoint(cell)

    def _region_of(self, face: int, expected: frozenset[int], point: Point) -> Region:
        """A face that is too small to have cells gives a region with the id -1."""
        region_grid = self._region_grid
        own = (region for region in sorted(expected) if region_grid.regions[region].face == face)
        if cells := [cell for region in own if (cell := region_grid.nearest_cell(point, region))]:
            return region_grid.region_at(
                min(cells, key=lambda cell: math.dist(point, region_grid.waypoint(cell)))
            )
        window = region_grid.grid.window(point, FAR + 2 * region_grid.grid.resolution)
        near = region_grid.region_of[window]
        regions = [region_grid.regions[r] for r in np.unique(near[near >= 0])]
        if (cell := region_grid.nearest_cell(point)) is not None:
            regions.insert(0, region_grid.region_at(cell))
        sliver = Region(-1, region_grid.partition.labels[face], face, np.s_[0:0, 0:0])
        return next((region for region in regions if region.face == face), sliver)


class FaceTracker:
    """The robot has left a face once it is more than `margin` outside it, so noise is ignored."""

    def __init__(self, partition: LabelPartition, face: int, point: Point, margin: float) -> None:
        self._partition = partition
        self._margin = margin
        self.face = face
        self._inside = self._last = point

    def update(self, point: Point, arrived_in: int | None = None) -> list[int]:
        """The faces entered since the last call, thin ones that were crossed whole included.

        `arrived_in` names a face in which the robot has gone as deep as it can: entering that one,
        or passing over it, needs no margin.
        """
        jumped = math.dist(point, self._last) > _JUMP
        self._last = point
        stays = shapely.contains_xy(self._partition.shapes[self.face], *point)
        face = self.face if stays else self._partition.at(point)
        if face == -1 or (face == self.face and arrived_in is None):
            self._inside = self._inside if face == -1 else point
            return []
        crossed = [] if jumped else self._partition.along(self._inside, point)
        crossed = crossed[crossed.index(self.face) + 1 :] if self.face in crossed else crossed
        if face != (crossed[-1] if crossed else self.face):
            crossed.append(face)
        if self._partition.shapes[self.face].distance(shapely.Point(point)) <= self._margin:
            crossed = crossed[: crossed.index(arrived_in) + 1] if arrived_in in crossed else []
        if crossed or face == self.face:
            self.face = crossed[-1] if crossed else face
            self._inside = point
        return crossed
