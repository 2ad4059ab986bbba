"""How far the robot's centre is from anywhere that it must not be."""

import math
from collections.abc import Collection
from functools import lru_cache

import numpy as np
import shapely
from scipy.spatial import KDTree

from complt_ros.world.geometry import Floats, Grid, Mask
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World

_SPACING = 0.02  # metres between the points that stand for an outline
FAR = 0.4
"""Clearance beyond this many metres is not measured."""


def outline_points(grid: Grid, mask: Mask, beyond_edge: bool = False) -> Floats:
    """Map points along the border of the true cells."""
    padded = np.pad(mask, 1, constant_values=beyond_edge)
    count = math.ceil(grid.resolution / (2 * _SPACING)) + 1
    along = np.linspace(0, 1, count)[:, None, None]
    tops = np.argwhere(padded[1:, 1:-1] != padded[:-1, 1:-1]) + along * np.array([0, 1])
    lefts = np.argwhere(padded[1:-1, 1:] != padded[1:-1, :-1]) + along * np.array([1, 0])
    return grid.to_map(np.concatenate([tops.reshape(-1, 2), lefts.reshape(-1, 2)]))


def _tree(points: Floats) -> KDTree:
    return KDTree(points, balanced_tree=False, compact_nodes=False)


def _distances(tree: KDTree, points: Floats, limit: float) -> Floats:
    return np.asarray(np.minimum(tree.query(points, distance_upper_bound=limit)[0], limit))


class ClearanceMap:
    """A region grid's walls and borders, and the obstacles in sight, for distance queries.

    `mapped` is the grid's world before any obstacles were added to it as walls.
    """

    def __init__(self, region_grid: RegionGrid, mapped: World) -> None:
        self.radius = region_grid.world.robot_radius
        self.cell_size = region_grid.grid.resolution
        occupancy = region_grid.world.obstructed
        self._walls = _tree(outline_points(occupancy.grid, occupancy.walls, beyond_edge=True))
        self._mapped = self._walls
        if mapped.wall_revision != region_grid.world.wall_revision:
            self._mapped = _tree(
                outline_points(occupancy.grid, mapped.occupancy.walls, beyond_edge=True)
            )
        self._obstacles: KDTree | None = None
        self._new_walls: KDTree | None = None

        @lru_cache(maxsize=64)
        def area(faces: frozenset[int]) -> tuple[shapely.Geometry, KDTree]:
            shape = shapely.union_all(region_grid.partition.shapes[list(faces)])
            shapely.prepare(shape)
            return shape, _tree(shapely.get_coordinates(shape.boundary.segmentize(_SPACING)))

        self._area = area

    def set_obstacles(self, points: Floats) -> None:
        self._obstacles = _tree(points) if len(points) else None

    def set_new_walls(self, points: Floats) -> None:
        self._new_walls = _tree(points) if len(points) else None

    def to_mapped_walls(self, points: Floats, limit: float) -> Floats:
        return _distances(self._mapped, points, limit)

    def clearance(self, points: Floats, faces: Collection[int]) -> Floats:
        """Metres that a robot at each point has to spare; negative outside the allowed faces."""
        shape, border = self._area(frozenset(faces))
        to_border = np.maximum(_distances(border, points, FAR), 1e-6)
        inside = shapely.contains_xy(shape, points)
        to_solid = _distances(self._walls, points, self.radius + FAR)
        for tree in filter(None, (self._obstacles, self._new_walls)):
            to_solid = np.minimum(to_solid, _distances(tree, points, self.radius + FAR))
        return np.asarray(
            np.minimum(np.where(inside, to_border, -to_border), to_solid - self.radius)
        )
