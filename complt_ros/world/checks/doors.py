"""Finds doors that are wider than the robot but closed to the planner, and what opens them."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from complt_ros.world.checks.door_advice import DoorAdvisor, Passage
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Cell, Floats, Grid, Ints, Mask, Point
from complt_ros.world.grid.inflation import wall_distances, walls_near
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import Occupancy

_SPACING = 0.03  # metres between the points at which the distance to the walls is sampled
_MAX_SAMPLES = 2_000_000  # On a larger map, the samples are further apart.


@dataclass(frozen=True)
class Door:
    """The narrowest closed door on a route. At most one of the two settings is given.

    That setting has been tried, and opens every closed door of the route.
    """

    at: Point
    width: float
    cell_size: float | None = None
    robot_radius: float | None = None

    def __str__(self) -> str:
        advice = "no smaller cell_size or robot_radius was found that opens it"
        if self.cell_size:
            advice = f"`cell_size: {self.cell_size:g}` opens it"
        elif self.robot_radius:
            advice = f"`robot_radius: {self.robot_radius:g}` opens it, if the robot is that small"
        where = f"({self.at[0]:.2f}, {self.at[1]:.2f})"
        return f"the door at {where}, {self.width:.2f} m wide, is closed to the planner; {advice}"


class DoorFinder:
    """Finds the widest routes from the cell `start` to the other connected sets of `is_open`.

    The routes form a maximum spanning tree. Its nodes are those sets, and the points outside them
    at which the robot almost fits. No route enters the shape `avoided`.
    """

    def __init__(
        self, region_grid: RegionGrid, is_open: Mask, start: Cell, avoided: shapely.Geometry
    ) -> None:
        self._region_grid = region_grid
        self._world = region_grid.world
        cells = region_grid.grid
        self._parts, self._count = ndimage.label(is_open)
        self._start = int(self._parts[start])
        split = math.ceil(cells.resolution / _SPACING)
        self._split = split = max(1, min(split, math.isqrt(_MAX_SAMPLES // is_open.size)))
        shape = (cells.shape[0] * split, cells.shape[1] * split)
        self._grid = grid = Grid(shape, cells.resolution / split, cells.origin)
        self._reach = self._world.robot_radius + 2 * cells.resolution
        room = wall_distances(self._world.obstructed, grid, self._reach)
        # A sample may miss a door's middle by half a diagonal. No wall lies between two samples
        # that each have more room than half their distance.
        least = max(self._world.robot_radius - 0.71 * grid.resolution, 0.51 * grid.resolution)
        node = self._parts.repeat(split, axis=0).repeat(split, axis=1) * (room >= least)
        closed = np.argwhere((room >= least) & (node == 0))
        self._closed = closed[~shapely.intersects_xy(avoided, grid.centres(closed))]
        node[tuple(self._closed.T)] = self._count + 1 + np.arange(len(self._closed))
        self._room: Floats = room[tuple(self._closed.T)]
        self._node = np.pad(node, 1)
        self._parents = self._widest_routes()
        self._doors: dict[int, Door | None] = {}
        self._advisor = DoorAdvisor(self._world)
        self._start_point = region_grid.waypoint(start)

    def _widest_routes(self) -> Ints:
        """Each node's predecessor on its widest route from the start, or a negative number."""
        size = self._count + 1 + len(self._closed)
        beside = self._beside(self._closed)
        edges = np.unique((np.nonzero(beside)[0] + self._count + 1) * size + beside[beside > 0])
        own, other = np.divmod(edges, size)
        room = np.concatenate([np.full(self._count + 1, self._reach), self._room])
        weight = 1 + self._reach - np.minimum(room[own], room[other])
        ends = own.astype(np.int32), other.astype(np.int32)
        tree = minimum_spanning_tree(coo_matrix((weight, ends), shape=(size, size)))
        return np.asarray(breadth_first_order(tree, self._start, directed=False)[1])

    def _beside(self, samples: Ints) -> Ints:
        """The nodes (n, 4) next to each sample, or 0."""
        return np.stack([self._node[tuple((samples + 1 + move).T)] for move in MOVES], axis=-1)

    def door_to(self, goal: Mask) -> Door | None:
        """The door on the route to the goal cells. None if there is no such route."""
        sizes = np.bincount(self._parts[goal], minlength=self._count + 1)
        sizes[self._parents[: self._count + 1] < 0] = 0  # the start, and parts without a route
        if not sizes.any():
            return None
        part = int(sizes.argmax())
        if part not in self._doors:
            cells = np.argwhere(goal & (self._parts == part))
            row, column = cells[len(cells) // 2].tolist()
            point = self._region_grid.waypoint((row, column))
            self._doors[part] = self._narrowest(self._passages(part), point)
        return self._doors[part]

    def _passages(self, part: int) -> list[tuple[int, Ints, int]]:
        """Each run of closed samples on the route to a part, between the parts that it joins."""
        route = [part]
        while route[-1] != self._start:
            route.append(int(self._parents[route[-1]]))
        at = [i for i, node in enumerate(route) if node <= self._count]
        index = np.array(route) - self._count - 1
        return [(route[i], index[i + 1 : j], route[j]) for i, j in pairwise(at)]

    def _narrowest(self, passages: list[tuple[int, Ints, int]], goal: Point) -> Door | None:
        world = self._world
        samples = np.concatenate([run for _, run, _ in passages])
        tightest = self._grid.centres(self._closed[samples[self._room[samples].argmin()]])
        line = _line_across(world.obstructed, tightest, self._reach)
        if line is None or line.length <= 2 * world.robot_radius - 1e-6:
            return None
        x, y = line.centroid.coords[0]
        door = Door((round(x, 3), round(y, 3)), round(line.length, 3))
        routes = [self._with_ends(*passage) for passage in passages]
        sizes = self._advisor.sizes_for(routes, self._start_point, goal)
        if sizes and sizes.cell_size != world.cell_size:
            return replace(door, cell_size=sizes.cell_size)
        return replace(door, robot_radius=sizes.robot_radius) if sizes else door

    def _with_ends(self, first: int, samples: Ints, last: int) -> Passage:
        """The passage's points, between the centres of the open cells that it joins."""
        closed = self._closed[samples]
        ends = []
        for part, sample in ((first, closed[0]), (last, closed[-1])):
            beside = sample + MOVES[int(np.argmax(self._beside(sample) == part))]
            row, column = (beside // self._split).tolist()
            ends.append(self._region_grid.waypoint((row, column)))
        return (ends[0], *((x, y) for x, y in self._grid.centres(closed).tolist()), ends[1])


def _line_across(walls: Occupancy, point: Floats, reach: float) -> shapely.LineString | None:
    """The shortest line between the walls on the two sides of the point, if it has two."""
    centre = shapely.Point(point)
    near = walls_near(walls, point, reach).intersection(centre.buffer(reach))
    if near.is_empty:
        return None
    towards = shapely.get_coordinates(shapely.shortest_line(centre, near))[1] - point
    along = 2 * reach * towards / np.linalg.norm(towards)
    side = np.array([-along[1], along[0]])
    half = shapely.Polygon(point + np.array([side, side + along, along - side, -side]))
    line = shapely.shortest_line(near.intersection(half), near.difference(half))
    return line if line is not None and line.length else None
