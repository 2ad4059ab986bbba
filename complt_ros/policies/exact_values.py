"""Computes the exact extended values of every primitive from a semantic grid."""

import numpy as np

from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.policies.primitives import Pin, SemanticGrid, Values, View
from complt_ros.world.costs import MOVES, UNREACHABLE, CellGraph
from complt_ros.world.geometry import Cell, Floats
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.tiles.cell_contents import Layout, layout_of

WRONG_GOAL = 100 * UNREACHABLE
"""The cost of ending in a goal that the task does not accept. Sums of these stay exact."""

_CACHED_CELLS = 2_000_000
_CACHED_COST_MAPS = (4, 128)


def semantic_grid_of(region_grid: RegionGrid | Layout) -> SemanticGrid:
    """The semantic grid according to the map, which a perfect cell classifier would also give."""
    layout = layout_of(region_grid) if isinstance(region_grid, RegionGrid) else region_grid
    penalised = layout.label > 0
    if isinstance(region_grid, RegionGrid) and region_grid.neutral:
        penalised &= ~region_grid.mask(region_grid.neutral)
    return SemanticGrid(layout.blocked, penalised, layout.label, layout.label_sets, layout.markers)


class MapPrimitives:
    """The primitives for one semantic grid. Each goal's values are computed on first use."""

    pixels_per_cell = 1

    def __init__(self, percept: SemanticGrid) -> None:
        self.percept = percept
        self.label_sets = percept.label_sets[1:]
        self._names = dict.fromkeys(sorted(FREE_SPACE.union(*self.label_sets)))
        self._unpinned: CellGraph | None = None
        self._cost_maps: dict[tuple[LabelSet, Pin | None], tuple[CellGraph, Floats]] = {}
        self._capacity = np.clip(_CACHED_CELLS // (1 + percept.blocked.size), *_CACHED_COST_MAPS)

    def observe(self, view: View) -> None:
        """Does nothing, because the semantic grid is fixed."""

    def values(self, cell: Cell) -> Values:
        costs = [self._move_costs(cell, goal, None) for goal in self.label_sets]
        top = -np.array(costs).reshape(-1, len(MOVES))
        bottom = top - WRONG_GOAL
        primitives = {
            name: np.where([[name in goal] for goal in self.label_sets], top, bottom)
            for name in self._names
        }
        return Values(primitives, top, bottom)

    def values_for(self, cell: Cell, goal: LabelSet, pin: Pin | None) -> Values:
        """The values for one goal only, so each array has the shape (1, 4).

        A step's task accepts exactly one label set, so the other goals cannot give the best move
        and are not computed. This shortcut is exact: a test compares it with `values`, which
        covers all goals. As a result, composing these values does not change the move. With the
        DQN and with other `Primitives` that have only `values`, the composition decides the move.
        """
        top = -self._move_costs(cell, goal, pin)[None]
        bottom = top - WRONG_GOAL
        primitives = dict.fromkeys(self._names, bottom)
        primitives.update(dict.fromkeys(goal, top))
        return Values(primitives, top, bottom)

    def _move_costs(self, cell: Cell, goal: LabelSet, pin: Pin | None) -> Floats:
        key = (goal, pin)
        graph, cost = (
            self._cost_maps.pop(key) if key in self._cost_maps else self._value_iteration(goal, pin)
        )
        self._cost_maps[key] = graph, cost  # The most recently used comes last.
        if len(self._cost_maps) > self._capacity:
            del self._cost_maps[next(iter(self._cost_maps))]
        rows, columns = graph.index.shape
        if not (0 <= cell[0] < rows and 0 <= cell[1] < columns) or graph.index[cell] < 0:
            return np.full(len(MOVES), UNREACHABLE)
        return graph.move_costs(graph.index[cell], cost)

    def _value_iteration(self, goal: LabelSet, pin: Pin | None) -> tuple[CellGraph, Floats]:
        """The graph of cells, and each cell's cost to the goal.

        A pinned goal counts only if the semantic grid shows the goal's label set there. So if the
        grid is wrong, the robot stops.
        """
        percept = self.percept
        is_goal = np.array([labels == goal for labels in percept.label_sets])[percept.label]
        if pin is not None:
            # A pinned step enters each of its regions once. Without a penalty, the robot could
            # leave a neutral region and enter it again, which would change the step's word.
            penalised = percept.penalised | (percept.label > 0)
            graph = CellGraph(~(percept.blocked | pin.keep_out), percept.label, penalised)
            return graph, graph.cost_to(is_goal & pin.goal)
        if self._unpinned is None:
            self._unpinned = CellGraph(~percept.blocked, percept.label, percept.penalised)
        return self._unpinned, self._unpinned.cost_to(is_goal & (goal != FREE_SPACE))
