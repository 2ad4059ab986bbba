"""The graph of region entrances, which gives lower bounds on costs, and the successors for A*."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from complt_ros.planning.macro_actions import MacroActions
from complt_ros.world.costs import PIN
from complt_ros.world.geometry import Floats, Ints

_CACHED_SUCCESSORS = 400_000
_FEW_BORDER_CELLS = 64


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


class EntranceGraph:
    """A small graph of entrances, whose costs never exceed the true costs.

    An entrance is a stop pose, or all the cells at which one region is entered from one other
    region. If there are so many regions that the graph of cells is smaller, each cell is an
    entrance.

    Edges are sorted by `source`. `entered` is the region that an edge enters, or -1. When an edge
    is a visit to a goal, it leads to `errand_target` and costs `errand_cost`.
    """

    def __init__(self, macros: MacroActions) -> None:
        self.macros, graph = macros, macros.graph
        self._keys = self._key(*graph.borders.T)
        self._by_cell = sum(len(others) ** 2 for others in graph.adjacent) > 4 * len(graph.region)
        self.region: Ints
        self._stop_entrance = np.full(len(graph.adjacent), -1)
        source, target, steps, to_stop = self._cells() if self._by_cell else self._borders()
        left, entered = self.region[source], self.region[target]
        kept = (left == entered) | np.isin(self._key(left, entered), self._key(*macros.borders.T))
        order = np.flatnonzero(kept)[np.argsort(source[kept], kind="stable")]
        self.source, self.target = source[order], target[order]
        self.entered: Ints = np.where(left == entered, -1, entered)[order]
        self.cost: Floats = steps[order] + np.append(macros.entry_cost, 0.0)[self.entered]
        stop = np.append(self._stop_entrance, -1)[self.entered]
        self.errand_target: Ints = np.where(stop < 0, self.target, stop)
        self.errand_cost: Floats = self.cost + (stop >= 0) * to_stop[self.target]
        self.starts: Ints = np.searchsorted(self.source, np.arange(len(self.region) + 1))
        size = _CACHED_SUCCESSORS // (1 + len(macros.pin_to))
        self.successors = lru_cache(maxsize=size)(self._successors)
        # With few border cells, fill the cache now to save time during planning.
        if len(graph.border_cells) <= _FEW_BORDER_CELLS:
            for border_cell in graph.border_cells.tolist():
                self.successors(border_cell)

    def _key(self, region: Ints, entered: Ints) -> Ints:
        return region * len(self.macros.graph.adjacent) + entered

    def _cells(self) -> tuple[Ints, Ints, Ints, Ints]:
        graph = self.macros.graph
        self.region = graph.region
        self._stop_entrance[list(graph.stops)] = list(graph.stops.values())
        source, move = np.nonzero(graph.neighbours != np.arange(len(graph.region))[:, None])
        return (
            source,
            graph.neighbours[source, move],
            np.ones_like(move),
            self.macros.errand_steps,
        )

    def _borders(self) -> tuple[Ints, Ints, Ints, Ints]:
        macros, graph = self.macros, self.macros.graph
        self.region = np.concatenate([graph.borders[:, 1], np.array(list(graph.stops), int)])
        stop_entrances = np.arange(len(graph.borders), len(self.region))
        self._stop_entrance[list(graph.stops)] = stop_entrances
        before, after = graph.crossings
        crossed = np.searchsorted(self._keys, self._key(graph.region[before], graph.region[after]))
        entrance = np.concatenate([crossed, stop_entrances])
        node = np.concatenate([after, np.array(list(graph.stops.values()), int)])
        order = np.argsort(entrance)
        entrance, node = entrance[order], node[order]
        firsts = np.flatnonzero(np.diff(entrance, prepend=-1))
        steps = np.minimum.reduceat(macros.steps[:, graph.border_index[node]], firsts, axis=1)
        source, target = np.nonzero(self.region[:, None] == graph.borders[:, 0])
        pins = np.array([macros.pin_to[region] for region in graph.borders[:, 1].tolist()], int)
        to_stop = np.minimum.reduceat(macros.errand_steps[node], firsts)
        return source, target, steps[pins[target], source], to_stop

    def _successors(self, node: int) -> list[Successor]:
        """The cheapest macro-action from the node to each cell at which it can enter a region."""
        macros, graph = self.macros, self.macros.graph
        table, via, end, steps = macros.leaving(np.array([node]))
        region = graph.region[end]
        cost = steps + macros.entry_cost[region] + PIN * (table >= len(macros.policies))
        left = np.where(via < 0, graph.region[node], via)
        entrance = end if self._by_cell else np.searchsorted(self._keys, self._key(left, region))
        successors: dict[tuple[bool, int], Successor] = {}
        order = np.argsort(cost, kind="stable")
        columns = (
            column[order].tolist() for column in (table, via >= 0, region, cost, end, entrance)
        )
        for followed, across, entered, price, at, where in zip(*columns, strict=True):
            if (across, at) not in successors:
                plain = errand = (price, at, where)
                if entered in graph.stops:
                    further = price + int(macros.errand_steps[at])
                    errand = (further, graph.stops[entered], int(self._stop_entrance[entered]))
                successors[across, at] = Successor(followed, across, entered, plain, errand)
        return list(successors.values())
