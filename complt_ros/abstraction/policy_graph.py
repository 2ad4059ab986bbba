"""The graph of a region grid's open cells, and the path that each policy takes on it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import LabelSet
from complt_ros.world.costs import UNREACHABLE, VIOLATION, CellGraph, move_cost
from complt_ros.world.geometry import Floats, Ints, Mask
from complt_ros.world.region_grid import RegionGrid

MAX_BYTES = 1 << 30
"""The memory limit for all policy tables of one region grid."""


@dataclass(frozen=True, eq=False)
class PolicyTable:
    """A policy's `move` at each node, and where the policy leads from each border cell.

    From border cell i, the policy enters another region at the node `end[i]` after `steps[i]`
    moves.
    """

    move: NDArray[np.uint8]
    end: Ints
    steps: Ints


class PolicyGraph:
    """A graph with one node for each open cell. It computes the policy tables.

    The border cells are the nodes next to another region, and the nodes of the stop poses.
    """

    def __init__(self, region_grid: RegionGrid) -> None:
        self.region_grid = region_grid
        self.labelled: Mask = np.array(
            [bool(region.labels) for region in region_grid.regions], bool
        )
        self.penalised: Mask = self.labelled.copy()
        """Whether entering each region is a violation. Neutral regions have labels, but are not."""
        self.penalised[list(region_grid.neutral)] = False
        self._graph = CellGraph(
            region_grid.is_open,
            region_grid.region_of,
            region_grid.mask(np.flatnonzero(self.penalised).tolist()),
        )
        self.index, self.neighbours = self._graph.index, self._graph.neighbours
        self.cells: NDArray[np.int64] = np.argwhere(region_grid.is_open)
        self.region: Ints = region_grid.region_of[region_grid.is_open].astype(np.int64)
        order = np.argsort(self.region, kind="stable")
        self._members = np.split(order, np.cumsum(np.bincount(self.region))[:-1])

        crosses = self.region[self.neighbours] != self.region[:, None]
        self._entry_cost = move_cost(crosses & self.penalised[self.region[self.neighbours]])
        self.crossings: tuple[Ints, Ints] = (np.nonzero(crosses)[0], self.neighbours[crosses])
        """The nodes before and after each move that changes region."""
        self.borders: Ints = np.unique(self.region[np.stack(self.crossings, axis=1)], axis=0)
        """The sorted pairs (n, 2) of adjacent regions, in both directions."""
        self.adjacent: list[list[int]] = [[] for _ in region_grid.regions]
        for region, other in self.borders.tolist():
            self.adjacent[region].append(other)

        stops = {
            r.id: region_grid.nearest_cell(r.stop, r.id) for r in region_grid.regions if r.stop
        }
        self.stops = {region: int(self.index[cell]) for region, cell in stops.items() if cell}
        """For each region that has a stop pose, the node of that pose."""
        self.border_cells: Ints = np.union1d(
            self.crossings[0], np.array([*self.stops.values()], int)
        )
        self.border_index: Ints = np.full(len(self.region), -1, np.int32)
        self.border_index[self.border_cells] = np.arange(len(self.border_cells))
        self._local = np.full(len(self.region), -1, np.int32)
        self._policies: dict[LabelSet, tuple[PolicyTable, set[tuple[int, int]]]] = {}
        self._holders: dict[LabelSet, list[int]] = {}
        for held in region_grid.regions:
            self._holders.setdefault(held.labels, []).append(held.id)
        self._check_size()

    def _check_size(self) -> None:
        tables = len(self._holders) + sum(map(bool, self.adjacent))
        if tables * (len(self.region) + 16 * len(self.border_cells)) > MAX_BYTES:
            message = (
                f"{self.region_grid.world.name}: {len(self.adjacent):,} regions on "
                f"{len(self.region):,} cells are more than the planner can hold; "
                "use fewer regions or a larger cell_size"
            )
            raise InputError(ErrorCode.BAD_WORLD, message)

    def policy(self, labels: LabelSet) -> tuple[PolicyTable, set[tuple[int, int]]]:
        """The MV policy for a label set, and all borders that some MV-optimal path crosses."""
        if labels not in self._policies:
            cost = self._graph.cost_to(self.region_grid.mask(self._holders[labels]))
            before, after = self.crossings
            entering = move_cost(self.penalised[self.region[after]])
            best = (cost[before] == entering + cost[after]) & (cost[before] < UNREACHABLE)
            borders = zip(*(self.region[n[best]].tolist() for n in self.crossings), strict=True)
            move = np.argmin(self._entry_cost + cost[self.neighbours], axis=1)
            nodes = np.arange(len(cost))
            self._policies[labels] = (self._table(nodes, self.neighbours, move, cost), set(borders))
        return self._policies[labels]

    def pin(self, target: int) -> tuple[PolicyTable, list[int]]:
        """The policy pinned to the region `target`, and the regions in which it can start.

        From an adjacent region, the robot enters the target directly. From any other, it crosses
        exactly one free region. So the step produces the same word from every cell of its start
        region. A neutral region is part of the word, so it never counts as free here.
        """
        touching = self.adjacent[target]
        beyond = np.zeros(len(self.labelled), bool)
        for region in touching:
            if not self.labelled[region]:
                beyond[self.adjacent[region]] = True
        beyond[[target, *touching]] = False
        sources = [*touching, *np.flatnonzero(beyond & self.labelled).tolist()]
        labels = self.region_grid.regions[target].labels
        if not labels or len(self._holders[labels]) > 1 or self.region_grid.neutral:
            return self._approach(target, sources, beyond), sources
        # If only one region has this label set, and no region is neutral, its MV policy equals the
        # pinned policy. The exception is an adjacent labelled region: from there, the MV policy may
        # make a detour through free space.
        table, direct = self.policy(labels)[0], [r for r in touching if self.labelled[r]]
        if not direct:
            return table, sources
        near = self._approach(target, direct, beyond)
        inside = np.isin(self.region, direct)
        return PolicyTable(
            np.where(inside, near.move, table.move),
            np.where(inside[self.border_cells], near.end, table.end),
            np.where(inside[self.border_cells], near.steps, table.steps),
        ), sources

    def _approach(self, target: int, sources: list[int], beyond: Mask) -> PolicyTable:
        rim = self.border_cells[self.region[self.border_cells] == target]
        nodes = np.concatenate([rim, *(self._members[region] for region in sources)])
        neighbours, own = self._within(nodes), self.region[nodes]
        # `rank` is the number of borders between a node and the target. A move stays in its region,
        # or enters a free region or the target and lowers the rank by one.
        rank = (1 + beyond[own] - (own == target)).astype(np.int8)
        gate = ~self.labelled[own] | (own == target)
        same, drop = own[neighbours] == own[:, None], rank[:, None] - rank[neighbours]
        itself = np.arange(len(nodes), dtype=np.int32)[:, None]
        backward = np.where(same | (drop == -1) & gate[:, None], neighbours, itself)
        onward = np.where(same | (drop == 1) & gate[neighbours], neighbours, itself)
        cost = _distances(backward, len(rim))
        return self._table(nodes, onward, np.argmin(cost[onward], axis=1), cost)

    def errands(self) -> tuple[NDArray[np.uint8], Ints]:
        """For each node, the next move and the number of moves to the stop pose of its region."""
        move, steps = np.zeros(len(self.region), np.uint8), np.zeros(len(self.region), np.int32)
        for region, stop in self.stops.items():
            members = self._members[region]
            nodes = np.concatenate([[stop], members[members != stop]])
            neighbours = self._within(nodes)
            cost = _distances(neighbours, 1)
            move[nodes], steps[nodes] = np.argmin(cost[neighbours], axis=1), cost
        return move, steps

    def _within(self, nodes: Ints) -> Ints:
        """The nodes' neighbours, as indices into `nodes`.

        A move that would leave `nodes` leads back to its own start.
        """
        own = np.arange(len(nodes), dtype=np.int32)
        self._local[nodes] = own
        neighbours = self._local[self.neighbours[nodes]]
        self._local[nodes] = -1
        return np.where(neighbours < 0, own[:, None], neighbours)

    def _table(self, nodes: Ints, neighbours: Ints, move: Ints, cost: Floats) -> PolicyTable:
        own, region = np.arange(len(nodes)), self.region[nodes]
        onward = neighbours[own, move]
        last = np.where((region[onward] == region) & (cost[onward] < cost), onward, own)
        while not np.array_equal(last, further := last[last]):
            last = further
        border_cells = np.flatnonzero(self.border_index[nodes] >= 0)
        ends, at = onward[last[border_cells]], self.border_index[nodes[border_cells]]
        moves = np.zeros(len(self.region), np.uint8)
        end, steps = np.zeros((2, len(self.border_cells)), np.int32)
        moves[nodes], end[at], steps[at] = (
            move,
            nodes[ends],
            (cost[border_cells] - cost[ends]) % VIOLATION,
        )
        return PolicyTable(moves, end, steps)


def _distances(neighbours: Ints, sources: int) -> Floats:
    """Each node's distance in moves from the first `sources` nodes.

    This uses breadth-first search, which is several times faster than Dijkstra's algorithm.
    """
    count = len(neighbours)
    indices = np.concatenate([neighbours.ravel(), np.arange(sources)], dtype=np.int32)
    starts = np.append(np.arange(0, 4 * count + 1, 4), len(indices)).astype(np.int32)
    graph = csr_matrix((np.ones(len(indices)), indices, starts), shape=(count + 1, count + 1))
    order, parents = breadth_first_order(graph, count)
    # Breadth-first order lists children in the order of their parents. So each level ends with the
    # last child of the previous level.
    position = np.empty(count + 1, int)
    position[order] = np.arange(len(order))
    children = np.cumsum(np.bincount(position[parents[order[1:]]], minlength=len(order)))
    ends = [0]
    while ends[-1] < len(order) - 1:
        ends.append(int(children[ends[-1]]))
    distances = np.full(count, UNREACHABLE)
    distances[order[1:]] = np.repeat(np.arange(len(ends) - 1), np.diff(ends))
    return distances
