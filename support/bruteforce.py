"""Simple reference solutions for testing the planner. They share no code with it."""

import heapq
import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

import networkx as nx
import numpy as np
import shapely
import spot
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

MOVES = ((-1, 0), (0, 1), (1, 0), (0, -1))
"""Up, right, down, left. Of equally good moves, the first is taken."""


def beside(region_grid, cell):
    """The open cells one move away."""
    cells = [(cell[0] + row, cell[1] + column) for row, column in MOVES]
    height, width = region_grid.grid.shape
    return [c for c in cells if 0 <= c[0] < height and 0 <= c[1] < width and region_grid.is_open[c]]


@lru_cache(maxsize=4)
def penalised(region_grid):
    """For each region, whether one of its cells lies in a polygon that is not neutral."""
    if not any(area.neutral for area in region_grid.world.areas):
        return [bool(region.labels) for region in region_grid.regions]
    areas = [shapely.Polygon(a.polygon) for a in region_grid.world.areas if not a.neutral]
    points = (region_grid.waypoints(region_grid.cells(r.id)) for r in region_grid.regions)
    return [bool(shapely.contains_xy(shapely.union_all(areas), p).any()) for p in points]


def crosses(region_grid, cell, other):
    """Whether the move enters a labelled region that is not neutral."""
    entered = region_grid.region_of[other]
    return region_grid.region_of[cell] != entered and penalised(region_grid)[entered]


def cost_of(region_grid, cells):
    """(labelled regions entered, steps)."""
    return sum(crosses(region_grid, *move) for move in itertools.pairwise(cells)), len(cells) - 1


def word_of(region_grid, cells):
    regions = [
        region for region, _ in itertools.groupby(region_grid.region_of[cell] for cell in cells)
    ]
    return [region_grid.regions[region].labels for region in regions]


def mv_exits(region_grid, policy):
    """For each region, the regions that a minimum-violation path from it can enter next."""
    cells = [tuple(cell) for cell in np.argwhere(region_grid.is_open).tolist()]
    cost = {cell: (0, 0) for cell in cells if region_grid.region_at(cell).labels == policy}

    def through(cell, other):
        return (cost[other][0] + crosses(region_grid, cell, other), cost[other][1] + 1)

    todo = list(cost)
    for other in todo:
        for cell in beside(region_grid, other):
            if through(cell, other) < cost.get(cell, (math.inf, 0)):
                cost[cell] = through(cell, other)
                todo.append(cell)
    exits = {region.id: set() for region in region_grid.regions}
    for cell in cost:
        for other in beside(region_grid, cell):
            if (
                cost[cell] == through(cell, other)
                and region_grid.region_of[cell] != region_grid.region_of[other]
            ):
                exits[region_grid.region_of[cell]].add(int(region_grid.region_of[other]))
    return exits


def _costs_to(region_grid, allowed, goal, prices):
    """Each cell's cost to the nearest goal cell: 1 per move, plus each entered region's price."""
    cells = np.argwhere(allowed)
    number = np.full(np.add(allowed.shape, 2), -1)  # with a border, so every cell has 4 neighbours
    number[1:-1, 1:-1][allowed] = np.arange(len(cells))
    neighbours = np.array([number[tuple((cells + 1 + move).T)] for move in MOVES])
    source, target = np.nonzero(neighbours >= 0)[1], neighbours[neighbours >= 0]
    region = region_grid.region_of[allowed]
    price = (region[source] != region[target]) * prices[region[target]]
    backwards = coo_matrix((1.0 + price, (target, source)), shape=(len(cells),) * 2)
    costs = np.full(allowed.shape, math.inf)
    costs[allowed] = dijkstra(backwards, indices=np.flatnonzero(goal[allowed]), min_only=True)
    return costs


def drive(region_grid, steps, cell):
    """The cells that an executor visits, starting with `cell`. Checks every stage."""
    cells = [cell]
    price = region_grid.is_open.size  # more than the moves of any shortest path

    def descend(allowed, goal, pinned=True):
        """A pinned step enters as few regions as it can, whether they are neutral or not."""
        labelled = [bool(region.labels) for region in region_grid.regions]
        prices = price * np.array(labelled if pinned else penalised(region_grid))
        costs = _costs_to(region_grid, allowed, goal, prices)
        assert costs[cells[-1]] < math.inf, "the step's goal cannot be reached"

        def cost_through(other):
            entered = region_grid.region_of[other]
            return prices[entered] * (entered != region_grid.region_of[cells[-1]]) + costs[other]

        while not goal[cells[-1]]:
            cells.append(min(beside(region_grid, cells[-1]), key=cost_through))
            yield int(region_grid.region_of[cells[-1]])

    for step in steps:
        region = int(region_grid.region_of[cells[-1]])
        assert region in step.stages[0]
        if step.pinned:
            regions = descend(region_grid.mask(step.allowed), region_grid.mask(step.stages[-1]))
        else:
            goal = [other.id for other in region_grid.regions if other.labels == step.policy]
            regions = descend(region_grid.is_open, region_grid.mask(goal), pinned=False)
        for stage, letter in zip(step.stages[1:], step.word, strict=True):
            region = next(entered for entered in regions if entered != region)
            assert region in stage and region_grid.regions[region].labels == letter
        if step.errand and region_grid.regions[region].stop:
            stop = np.zeros_like(region_grid.is_open)
            stop[region_grid.nearest_cell(region_grid.regions[region].stop, region)] = True
            list(descend(region_grid.mask([region]), stop))
    return cells


@dataclass(frozen=True)
class Optimum:
    """Whether any plan exists, and the best finite one's (labelled regions entered, steps)."""

    exists: bool
    finite: tuple[int, int] | None


def optimum(region_grid, formula, start, crossing_cost=math.inf):
    """Searches the product of the cells and Spot's Büchi automaton for the whole formula.

    `crossing_cost` is in steps.
    """
    initial, accepting, graphs = _buchi(formula, {region.labels for region in region_grid.regions})
    parks = {
        letter: _reaching_cycle(graph, accepting.__contains__) for letter, graph in graphs.items()
    }
    price = min(crossing_cost, 1e6)
    product = nx.DiGraph()
    heap = [
        (0, 0, 0, start, state) for state in graphs[region_grid.region_at(start).labels][initial]
    ]
    heapq.heapify(heap)
    done = set()
    while heap:
        _, crossings, steps, cell, state = heapq.heappop(heap)
        if (cell, state) in done:
            continue
        done.add((cell, state))
        region = region_grid.region_at(cell)
        if state in parks[region.labels]:
            return Optimum(True, (crossings, steps))
        for other in beside(region_grid, cell):
            entered = region_grid.region_at(other)
            more = crossings + crosses(region_grid, cell, other)
            for target in [state] if entered is region else graphs[entered.labels][state]:
                heapq.heappush(heap, (more * price + steps + 1, more, steps + 1, other, target))
                if entered is not region:
                    product.add_edge((region.id, state), (entered.id, target))
    return Optimum(bool(_reaching_cycle(product, lambda node: node[1] in accepting)), None)


def shortest_lap(region_grid, labels):
    """The lowest (labelled regions entered, steps) of a closed walk through all the labels."""
    best = None
    for root in np.argwhere(
        region_grid.mask([r.id for r in region_grid.regions if labels[0] in r.labels])
    ):
        root = tuple(root.tolist())
        heap = [(0, 0, root, ())]
        done = set()
        while heap and (best is None or heap[0][:2] < best):
            crossings, steps, cell, seen = heapq.heappop(heap)
            if cell == root and len(seen) == len(labels):
                best = (crossings, steps)
            elif (cell, seen) not in done:
                done.add((cell, seen))
                for other in beside(region_grid, cell):
                    now = tuple(sorted({*seen, *region_grid.region_at(other).labels} & set(labels)))
                    heapq.heappush(
                        heap, (crossings + crosses(region_grid, cell, other), steps + 1, other, now)
                    )
    return best


def _reaching_cycle(graph, is_accepting):
    nodes = set()
    for component in nx.strongly_connected_components(graph):
        if any(map(is_accepting, component)) and graph.subgraph(component).number_of_edges():
            nodes |= component | nx.ancestors(graph, next(iter(component)))
    return nodes


def _buchi(formula, letters):
    """The initial state, the accepting states, and a graph of the states for each letter."""
    names = {label: f"v{i}" for i, label in enumerate(sorted(formula.labels))}

    def spell(formula):
        parts = [f"({spell(operand)})" for operand in formula.operands]
        if len(parts) == 1:
            return formula.op + parts[0]
        return f" {formula.op} ".join(parts) or names.get(formula.name, formula.op)

    automaton = spot.translate(spell(formula), "Buchi", "sbacc", "low")
    variables = {label: automaton.register_ap(name) for label, name in names.items()}
    states = range(automaton.num_states())
    graphs = {}
    for letter in letters:
        valuation = spot.buddy.bddtrue
        for label, variable in variables.items():
            valuation &= (spot.buddy.bdd_ithvar if label in letter else spot.buddy.bdd_nithvar)(
                variable
            )
        graphs[letter] = nx.DiGraph()
        graphs[letter].add_nodes_from(states)
        for edge in automaton.edges():
            if edge.cond & valuation != spot.buddy.bddfalse:
                graphs[letter].add_edge(edge.src, edge.dst)
    accepting = {state for state in states if automaton.state_is_accepting(state)}
    return automaton.get_init_state_number(), accepting, graphs
