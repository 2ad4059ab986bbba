"""A sparse graph of straight lines between open cells, whose paths run at any angle.

A shortest path bends only at corners, and where the region or the speed limit changes. So the
vertices are those cells, and about one more cell in each square metre. Each vertex has lines to the
nearest vertices that it sees. A hall of a million cells has about 20,000 vertices.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from complt_ros.world.costs import way_cost
from complt_ros.world.geometry import Floats, Ints, Mask
from complt_ros.world.grid.line_of_sight import LineOfSight
from complt_ros.world.grid.rasterization import CLOSED
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.grid.speeds import cell_speeds

_FINE, _COARSE = 3, 12  # cells: the sides of the blocks that each have one hub, and one far hub
_REACH = 4 * _COARSE  # cells: the longest line that is not along a row or a column
_TO_HUBS, _BETWEEN_HUBS, _TO_FAR_HUBS = 4, 16, 24  # lines that are tried from one vertex


class Roadmap:
    """A node is an index into the cells with a frame of closed cells. Vertex i is `nodes[i]`.

    The vertices are sorted by region. Two cells are connected within a region exactly if the four
    moves connect them. `backward[j, i]` is the cost from vertex i to vertex j.
    """

    def __init__(self, region_grid: RegionGrid, top_speed: float, stops: Sequence[int]) -> None:
        self.region_grid = region_grid
        region = np.pad(region_grid.region_of, 1, constant_values=CLOSED)
        self.region: Ints = region.ravel()
        self._slowness, level = _speed_levels(region_grid, top_speed)
        self._level = level.ravel()
        kind = self._kinds(region, level)
        self.kind: Ints = kind.ravel()
        """Equal for the cells of one region with one speed limit."""
        self.sight = LineOfSight(kind)
        corners, borders, others = self._outline()
        scattered = self._scattered(kind.shape)
        own = self.stops = np.array(stops, int)
        nodes = self._with_run_ends(np.concatenate([corners, borders, others, scattered, own]))
        self.nodes: Ints = nodes[np.argsort(self.region[nodes], kind="stable")]
        self.vertex_of: Ints = np.full(len(self.region), -1, np.int32)
        self.vertex_of[self.nodes] = np.arange(len(nodes))
        count = len(region_grid.regions)
        self.first_vertex: Ints = self.region[self.nodes].searchsorted(np.arange(count + 1))

        hubs = np.union1d(self._one_a_block([corners, scattered, borders], _FINE), own)
        far_hubs = np.union1d(self._one_a_block([corners, scattered, borders], _COARSE), scattered)
        tried = [
            self._to_nearest(np.setdiff1d(np.append(corners, borders), hubs), hubs, _TO_HUBS),
            self._to_nearest(np.setdiff1d(hubs, scattered), hubs, _BETWEEN_HUBS),
            self._to_nearest(np.union1d(hubs, scattered), far_hubs, _TO_FAR_HUBS),
        ]
        self.backward = self._matrix(np.hstack([*tried, *self._along_axes(nodes)]), borders)
        self._joins: dict[int, tuple[Ints, Floats]] = {}

    def cells(self, nodes: Ints) -> NDArray[np.int64]:
        return np.stack(np.divmod(nodes, self.sight.stride), axis=-1) - 1

    def cost(self, starts: Ints, ends: Ints) -> Floats:
        """Of the straight way from each start to its end."""
        slowness = self._slowness[self._level[starts]] + self._slowness[self._level[ends]]
        return way_cost(self.sight.lengths(starts, ends) * slowness / 2)

    def joins(self, node: int) -> tuple[Ints, Floats]:
        """The vertices that an open node sees nearby, at least one, and the cost to each."""
        if node not in self._joins:
            if len(self._joins) > len(self.first_vertex) + 100:
                self._joins.clear()
            row, column = divmod(node, self.sight.stride)
            rows, columns = (slice(max(at - _REACH, 0), at + _REACH + 1) for at in (row, column))
            near = self.vertex_of.reshape(-1, self.sight.stride)[rows, columns]
            near = near[near >= 0]
            near = near[self.kind[self.nodes[near]] == self.kind[node]]
            near = near[self.sight.sees(np.full(len(near), node), self.nodes[near])]
            self._joins[node] = near, self.cost(np.full(len(near), node), self.nodes[near])
        return self._joins[node]

    def is_beside_speed_limit(self, nodes: Ints) -> Mask:
        """Whether the speed limit changes at each node, within its region."""
        block = np.add.outer([-self.sight.stride, 0, self.sight.stride], [-1, 0, 1]).ravel()
        own, around = nodes[:, None], nodes[:, None] + block
        differs = self._level[around] != self._level[own]
        return np.asarray((differs & (self.region[around] == self.region[own])).any(axis=1))

    def _kinds(self, region: Ints, level: Ints) -> Ints:
        """A cell whose waypoint is off its centre is a kind of its own: it has only moves."""
        levels = len(self._slowness)
        kind = (
            region.copy() if levels == 1 else np.where(region < 0, CLOSED, region * levels + level)
        )
        moved = self.region_grid.moved_cells + 1
        moved = moved[region[tuple(moved.T)] != CLOSED]
        kind[tuple(moved.T)] = len(self.region_grid.regions) * levels + np.arange(len(moved))
        return kind

    def _outline(self) -> tuple[Ints, Ints, Ints]:
        """The nodes at which a path can bend round another kind, the nodes beside another open
        kind, and the nodes along the walls that keep the graph connected."""
        kind, stride, blocked = self.kind, self.sight.stride, self.sight.is_blocked
        is_outline = np.pad(blocked[:-1] | blocked[1:], 1)[:, :-1]
        is_outline = np.pad(is_outline[:, 1:-1] | is_outline[:, 2:], ((0, 0), (1, 1)))
        nodes = np.flatnonzero(is_outline.ravel() & (kind != CLOSED))
        own = kind[nodes]
        differs = {shift: kind[nodes + shift] != own for shift in (-stride, stride, -1, 1)}
        is_corner, is_border = np.zeros((2, len(nodes)), bool)
        for down in (-stride, stride):
            for right in (-1, 1):
                is_corner |= ~differs[down] & ~differs[right] & (kind[nodes + down + right] != own)
        for shift, is_other in differs.items():
            is_border |= is_other & (kind[nodes + shift] != CLOSED)
        ends_row: Mask = differs[-1] | differs[1]
        ends_column: Mask = differs[-stride] | differs[stride]
        row, column = np.divmod(nodes, stride)
        is_other = ends_row & (ends_column | (row % _COARSE == 0))
        is_other |= ends_column & (column % _COARSE == 0)
        return nodes[is_corner], nodes[is_border], nodes[is_other]

    def _scattered(self, shape: tuple[int, ...]) -> Ints:
        """One node in each coarse block. On a regular lattice, many lines would share an angle."""
        corners = np.mgrid[0 : shape[0] : _COARSE, 0 : shape[1] : _COARSE].reshape(2, -1)
        row, column = corners + np.random.default_rng(0).integers(_COARSE, size=corners.shape)
        nodes = (row * shape[1] + column)[(row < shape[0]) & (column < shape[1])]
        return np.asarray(nodes[self.kind[nodes] != CLOSED])

    def _with_run_ends(self, nodes: Ints) -> Ints:
        """With both ends of each node's run in its row, rows and columns connect all nodes."""
        runs, starts = self.sight.row_run[nodes], self.sight.run_starts
        return np.unique(np.concatenate([nodes, starts[runs], starts[runs + 1] - 1]))

    def _one_a_block(self, preferred: list[Ints], side: int) -> Ints:
        """The first of the nodes of each kind in each block."""
        nodes = np.concatenate(preferred)
        row, column = np.divmod(nodes, self.sight.stride)
        block = row // side * self.sight.stride + column // side
        keys = block * (int(self.kind.max()) + 1) + self.kind[nodes]
        return np.asarray(nodes[np.unique(keys, return_index=True)[1]])

    def _to_nearest(self, starts: Ints, ends: Ints, count: int) -> Ints:
        """The pairs (2, n) of each start and the nearest ends of its kind."""

        def places(nodes: Ints) -> Floats:
            return np.column_stack(
                [*np.divmod(nodes, self.sight.stride), 2.0 * _REACH * self.kind[nodes]]
            )

        tree = KDTree(places(ends), balanced_tree=False)
        found = tree.query(places(starts), count + 1, distance_upper_bound=_REACH)[1]
        start, rank = np.nonzero(found < len(ends))
        return np.array([starts[start], ends[found[start, rank]]])

    def _along_axes(self, nodes: Ints) -> list[Ints]:
        """The pairs of nodes that follow each other in a row, and in a column."""
        by_column = nodes[np.argsort(nodes % self.sight.stride, kind="stable")]
        in_row = np.array([nodes[:-1], nodes[1:]])
        in_column = np.array([by_column[:-1], by_column[1:]])
        return [
            in_row[:, np.diff(nodes // self.sight.stride) == 0],
            in_column[:, np.diff(by_column % self.sight.stride) == 0],
        ]

    def _matrix(self, pairs: Ints, borders: Ints) -> csr_matrix:
        """The clear lines of `pairs`, and the moves from `borders` into another kind."""
        size = len(self.region)
        keys = np.sort(np.minimum(*pairs) * size + np.maximum(*pairs))
        first, second = np.divmod(keys[np.diff(keys, prepend=-1) != 0], size)
        first, second = first.astype(np.int32), second.astype(np.int32)
        kept = (first != second) & self.sight.sees(first, second)
        lines = [np.array([first[kept], second[kept]])]
        for shift in (1, self.sight.stride):
            beside = self.kind[borders + shift]
            before = borders[(beside != CLOSED) & (beside != self.kind[borders])]
            lines.append(np.array([before, before + shift]))
        starts, ends = np.hstack([*lines, *(line[::-1] for line in lines)])
        entries = (self.cost(starts, ends), (self.vertex_of[ends], self.vertex_of[starts]))
        return csr_matrix(entries, shape=(len(self.nodes),) * 2)


def _speed_levels(region_grid: RegionGrid, top_speed: float) -> tuple[Floats, Ints]:
    """How many times slower than `top_speed` each speed limit is, and each node's speed limit."""
    level = np.zeros(np.add(region_grid.grid.shape, 2), np.int16)
    if not region_grid.world.speed_revision:
        return np.ones(1), level
    speeds = cell_speeds(region_grid, top_speed)
    is_slow = speeds < top_speed
    limits, index = np.unique(speeds[is_slow], return_inverse=True)
    level[1:-1, 1:-1][is_slow] = index + 1
    return np.append(1.0, top_speed / limits), level
