"""The true shortest paths of the robot's disc, by a visibility graph. It knows no planner."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from support.buildings import with_regions
from support.geometry import place, wall_squares

_TOUCH = 1e-6  # metres by which a line may cut into the space that the centre cannot reach


class TruePaths:
    """The robot's centre keeps its radius from the wall pixels, and stays out of `avoided`.

    The arcs round corners are polygons inside the true arcs, so no true path is shorter.
    """

    def __init__(self, world, avoided=()):
        grid = world.occupancy.grid
        walls = shapely.simplify(shapely.union_all(wall_squares(world), grid_size=1e-6), 0)
        grown = place(walls.buffer(world.robot_radius, quad_segs=4), grid.origin)
        floor = shapely.Polygon(grid.outline()) - shapely.union_all([grown, *avoided])
        (floor,) = (
            p for p in shapely.get_parts(floor) if p.contains(shapely.Point(world.start.point))
        )
        floor = shapely.geometry.polygon.orient(floor.simplify(1e-5))
        self._floor = floor.buffer(_TOUCH, join_style="mitre")
        shapely.prepare(self._floor)
        rings = [np.array(ring.coords)[:-1] for ring in shapely.get_rings(floor)]
        corners = np.concatenate(rings)
        before, after = (
            np.concatenate([np.roll(r, n, axis=0) - r for r in rings]) for n in (1, -1)
        )
        juts_out = _cross(before, after) > 0
        self._corners = corners[juts_out]
        self._before = before[juts_out]
        self._after = after[juts_out]
        pairs = []
        for i, corner in enumerate(self._corners):
            lines = self._corners - corner
            touches = self._is_tangent(lines, i) & self._is_tangent(lines, slice(None))
            pairs += [(i, j) for j in np.flatnonzero(touches[:i])]
        self._pairs = self._clear(self._corners, np.array(pairs, int).reshape(-1, 2))

    def _is_tangent(self, lines, corners):
        return _cross(lines, self._before[corners]) * _cross(lines, self._after[corners]) >= -1e-12

    def _clear(self, points, pairs):
        for share in (0.5, 0.25, 0.75, 0.1, 0.9):  # This is only faster.
            on_line = share * points[pairs[:, 0]] + (1 - share) * points[pairs[:, 1]]
            pairs = pairs[shapely.contains_xy(self._floor, on_line)]
        return pairs[shapely.contains(self._floor, shapely.linestrings(points[pairs]))]

    def between(self, places):
        """The matrix of metres between the points."""
        first, points = len(self._corners), np.concatenate([self._corners, places])
        pairs = []
        for i in range(first, len(points)):
            tangents = np.flatnonzero(self._is_tangent(self._corners - points[i], slice(None)))
            pairs += [(i, j) for j in (*tangents, *range(first, i))]
        pairs = np.concatenate([self._pairs, self._clear(points, np.array(pairs))])
        metres = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
        graph = coo_matrix((metres + 1e-12, tuple(pairs.T.astype(np.int32))), (len(points),) * 2)
        return dijkstra(graph, directed=False, indices=range(first, len(points)))[:, first:]


def _cross(one, other):
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def with_stops(world, count, seed):
    """The world with stop poses p1, p2 and so on, in neutral squares that cause no detour."""
    world = with_regions(world, count, seed, side=0.5, stops=True)
    return replace(world, areas=tuple(replace(area, neutral=True) for area in world.areas))


def places_of(world):
    """The start, and each stop pose."""
    return [world.start.point, *(area.stop for area in world.areas)]
