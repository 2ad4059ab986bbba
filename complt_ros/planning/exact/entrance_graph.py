"""The graph of region entrances, which gives lower bounds on costs, and the successors for A*."""

from typing import NamedTuple

import numpy as np

from complt_ros.planning.exact.macro_actions import MacroActions
from complt_ros.world.costs import GRAIN, PIN
from complt_ros.world.geometry import Floats, Ints, ranges

_CACHED_SUCCESSORS = 400_000
_FEW_BORDER_CELLS = 64
# Straight and diagonal moves at these costs never cost more than the line that they follow.
_STRAIGHT, _DIAGONAL = 59 * GRAIN, 83 * GRAIN


class Successor(NamedTuple):
    """A macro-action into `region`. For a visit to a goal, `errand` is used instead of `plain`.

    `errand` includes the path to the region's stop pose, if it has one.
    """

    table: int
    across: bool
    region: int
    plain: tuple[float, int, int]
    """(cost, end node, entrance)"""
    errand: tuple[float, int, int]
    via: int
    """The free region that it crosses, or -1."""


class EntranceGraph:
    """A small graph of entrances, whose costs never exceed the true costs.

    An entrance is a stop pose, or all the cells at which one region is entered from one other
    region. If there are so many regions that the graph of cells is smaller, each cell is an
    entrance.

    Edges are sorted by `source`. `entered` is the region that an edge enters, or -1. When an edge
    is a visit to a goal, it leads to `errand_target` and costs `errand_cost`.
    """

    def __init__(self, macros: MacroActions) -> None:
        self.macros = macros
        graph = macros.graph
        self._borders = graph.borders[macros.crossed]
        self._keys = graph.key(*self._borders.T)
        self._cells: Ints | None = None
        pairs = np.sum(np.bincount(self._borders[:, 0]) ** 2)
        if pairs > 4 * len(macros.border_cells):  # Otherwise there is no need to count the cells.
            cells = np.flatnonzero(np.append(macros.in_scope, False)[graph.region])
            self._cells = cells if pairs > 4 * len(cells) else None
        self.region: Ints
        self.stop_entrance = np.full(len(graph.adjacent), -1)
        source, target, steps, to_stop = (
            self._by_borders() if self._cells is None else self._by_cells(self._cells)
        )
        left, entered = self.region[source], self.region[target]
        kept = (left == entered) | np.isin(graph.key(left, entered), graph.key(*macros.borders.T))
        order = np.flatnonzero(kept)[np.argsort(source[kept], kind="stable")]
        self.source, self.target = source[order], target[order]
        self.entered: Ints = np.where(left == entered, -1, entered)[order]
        self.cost: Floats = steps[order] + np.append(macros.entry_cost, 0.0)[self.entered]
        stop = np.append(self.stop_entrance, -1)[self.entered]
        self.to_stop: Floats = to_stop.astype(float)
        """For each entrance, a lower bound on the cost to its region's stop pose."""
        self.errand_target: Ints = np.where(stop < 0, self.target, stop)
        self.errand_cost: Floats = self.cost + (stop >= 0) * to_stop[self.target]
        self.starts: Ints = np.searchsorted(self.source, np.arange(len(self.region) + 1))
        self._known: dict[int, list[Successor]] = {}
        # With few border cells, fill the cache now to save time during planning.
        if len(macros.border_cells) <= _FEW_BORDER_CELLS:
            for border_cell in macros.border_cells.tolist():
                self.successors(border_cell)

    def _by_cells(self, cells: Ints) -> tuple[Ints, Ints, Floats, Floats]:
        macros, graph = self.macros, self.macros.graph
        self.region = graph.region[cells]
        self.stop_entrance[list(macros.stops)] = cells.searchsorted(list(macros.stops.values()))
        beside = cells[:, None] + graph.offsets
        source, move = np.nonzero(np.append(macros.in_scope, False)[graph.region[beside]])
        target = cells.searchsorted(beside[source, move])
        if not graph.is_any_angle:
            return source, target, np.ones(len(move)), self._errand_steps(cells)
        across = beside + np.roll(graph.offsets, 1)
        is_inside = graph.region[beside] == self.region[:, None]
        is_inside &= np.roll(is_inside, 1, axis=1) & (graph.region[across] == self.region[:, None])
        corner, turn = np.nonzero(is_inside)
        stop = self.stop_entrance[self.region]
        to_stop = graph.roadmap.sight.lengths(cells, np.where(stop < 0, cells, cells[stop]))
        return (
            np.append(source, corner),
            np.append(target, cells.searchsorted(across[corner, turn])),
            np.repeat([_STRAIGHT, _DIAGONAL], [len(move), len(turn)]),
            to_stop // GRAIN * GRAIN,
        )

    def _by_borders(self) -> tuple[Ints, Ints, Floats, Floats]:
        macros, graph = self.macros, self.macros.graph
        borders = self._borders
        self.region = np.concatenate([borders[:, 1], np.array(list(macros.stops), int)])
        stop_entrances = np.arange(len(borders), len(self.region))
        self.stop_entrance[list(macros.stops)] = stop_entrances
        before, after, _ = graph.crossings.where(macros.crossed[graph.border_of])
        crossed = self._keys.searchsorted(graph.key(graph.region[before], graph.region[after]))
        entrance = np.concatenate([crossed, stop_entrances])
        node = np.concatenate([after, np.array(list(macros.stops.values()), int)])
        firsts = np.flatnonzero(np.diff(entrance, prepend=-1))
        to_stop = np.minimum.reduceat(self._errand_steps(node), firsts)

        # Each entrance has an edge for each border of its region.
        exits = borders[:, 0].searchsorted(np.arange(len(graph.adjacent) + 1))
        lowest, count = exits[self.region], np.diff(exits)[self.region]
        source, target = np.repeat(np.arange(len(count)), count), ranges(lowest, lowest + count)
        start, entered, moves = macros.pinned_steps()
        order = np.lexsort((entered, start))
        first_hop = start[order].searchsorted(node)
        hops = order[ranges(first_hop, first_hop + count[entrance])]
        first_edge = (np.cumsum(count) - count)[entrance]
        steps = np.full(len(source), np.inf)
        np.minimum.at(steps, ranges(first_edge, first_edge + count[entrance]), moves[hops])
        return source, target, steps, to_stop

    def _errand_steps(self, nodes: Ints) -> Floats:
        steps = np.zeros(len(nodes))
        has_stop = np.isin(self.macros.graph.region[nodes], list(self.macros.stops))
        steps[has_stop] = [self.macros.errand_steps(node) for node in nodes[has_stop].tolist()]
        return steps

    def successors(self, node: int) -> list[Successor]:
        """The cheapest macro-action from the node to each cell at which it can enter a region."""
        if node not in self._known:
            if len(self._known) * (1 + len(self.macros.pin_to)) > _CACHED_SUCCESSORS:
                self._known.clear()
            self._known[node] = self._successors(node)
        return self._known[node]

    def _successors(self, node: int) -> list[Successor]:
        macros, graph = self.macros, self.macros.graph
        table, via, end, steps = macros.leaving(node)
        region = graph.region[end]
        cost = steps + macros.entry_cost[region] + PIN * (table >= len(macros.policies))
        left = np.where(via < 0, graph.region[node], via)
        if self._cells is None:
            entrance = self._keys.searchsorted(graph.key(left, region))
        else:
            entrance = self._cells.searchsorted(end)
        successors: dict[tuple[bool, int], Successor] = {}
        order = np.argsort(cost, kind="stable")
        columns = (column[order].tolist() for column in (table, via, region, cost, end, entrance))
        for followed, free, entered, price, at, where in zip(*columns, strict=True):
            if (across := free >= 0, at) not in successors:
                plain = errand = (price, at, where)
                if entered in macros.stops:
                    further = price + macros.errand_steps(at)
                    errand = (further, macros.stops[entered], int(self.stop_entrance[entered]))
                successors[across, at] = Successor(followed, across, entered, plain, errand, free)
        return list(successors.values())
