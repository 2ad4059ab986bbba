"""Lower bounds on the remaining cost, for A*.

If the product DFA is small, the bound is the exact cost in its product with the entrance graph.
Otherwise that cost is computed for each group of DFAs, and the bound is the maximum of these costs
and of a minimum spanning tree over the goals that must still be visited.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.dfa import DEAD, ProductDfa
from complt_ros.planning.exact.moves import Moves
from complt_ros.planning.product.conjunct import linked
from complt_ros.world.geometry import Floats, Ints, Mask

MAX_STATES = 7_000
MAX_EDGES = 4_000_000
"""A product within these limits is solved exactly, without splitting it into groups."""

_FEW_STATES = 16
_UNREACHED = 4  # combinations of the DFAs' states for each one that a word can reach
_FEW_EDGES = 2_000  # up to this many, Bellman-Ford takes less time than building a sparse matrix

Estimate = Callable[[int], list[float]]
"""Maps a state of the product DFA to the lower bound at each entrance."""


class Heuristic:
    def __init__(self, product: ProductDfa, moves: Moves, deadline: Deadline) -> None:
        self._product = product
        self._moves = moves
        self._deadline = deadline
        limit = int(deadline.effort * min(MAX_STATES, MAX_EDGES // (1 + len(moves.source))))
        # A hurried search does not try a product that is likely to be too large.
        is_likely = math.prod(len(dfa.next) for dfa in product.dfas) <= _UNREACHED * limit
        self._exact = (is_likely or deadline.effort == 1) and product.complete(limit)
        everything = list(range(len(product.dfas)))
        groups = [(everything, product)] if self._exact else []
        todo = [] if self._exact else linked([dfa.labels for dfa in product.dfas])
        for members in todo:
            group = ProductDfa([product.dfas[i] for i in members], product.fatal)
            is_tried = len(members) == 1 or (members != everything and deadline.effort == 1)
            if is_tried and group.complete(max(limit // len(todo), _FEW_STATES)):
                groups.append((members, group))
            elif len(members) > 1:
                todo += [[member] for member in members]
        self._groups = [(members, group, self._cost_to(group)) for members, group in groups]

    def toward(self, endings: Sequence[int]) -> Estimate:
        """The bound for words that end in a region with one of its `endings`, a bit mask."""
        possible = [ending & self._product.endings for ending in endings]
        at_entrance = [possible[region] for region in self._moves.region.tolist()]
        tables = []
        for members, group, cost_to in self._groups:
            self._deadline.check()
            rows = {
                mask: [bool(mask & ending) for ending in at_entrance] for mask in set(group.accepts)
            }
            costs = cost_to(np.array([rows[mask] for mask in group.accepts], bool).ravel())
            tables.append((members, group, costs.reshape(len(group.states), -1)))
        if self._exact:
            return cache(lambda state: tables[0][2][state].tolist())
        tour = self._tour(np.array([bool(ending) for ending in at_entrance], bool))

        @cache
        def estimate(state: int) -> list[float]:
            own = self._product.states[state]
            bounds = [
                costs[g.number[tuple(own[i] for i in members)]] for members, g, costs in tables
            ]
            return list(np.max([tour(own), *bounds], axis=0).tolist())

        return estimate

    def _cost_to(self, product: ProductDfa) -> Callable[[Mask], Floats]:
        """A function from a mask of goal nodes to every node's cost to reach one.

        A node is a pair of a state of `product` and an entrance.
        """
        moves = self._moves
        count = len(product.states)
        rows = [product.row(state) for state in range(count)]
        # The last column is for edges that stay in their region, and so read no letter.
        next_state = np.array([[*row[0], state] for state, row in enumerate(rows)], np.int32)
        target = moves.target
        cost = np.broadcast_to(moves.cost, (count, len(moves.cost)))
        if moves.macros.stops:
            errand = np.array([[*row[1], False] for row in rows])[:, moves.letter]
            target = np.where(errand, moves.errand_target, target)
            cost = np.where(errand, moves.errand_cost, cost)
        size = len(moves.region)
        state = np.arange(count, dtype=np.int32)[:, None]
        reached = next_state[:, moves.letter]
        columns = reached * size + target.astype(np.int32)
        if (next_state == DEAD).any():
            columns = np.where(reached == DEAD, state * size + moves.source, columns)
        if columns.size <= _FEW_EDGES:
            sources = state * size + moves.source
            return partial(_swept, sources.ravel(), columns.ravel(), cost.ravel())
        starts = np.append(state * len(moves.source) + moves.starts[:-1], columns.size)
        matrix = (cost.ravel(), columns.ravel().astype(np.int32), starts.astype(np.int32))
        return partial(_costs, csr_matrix(matrix, shape=(count * size,) * 2).T.tocsr())

    @cached_property
    def _landmarks(self) -> tuple[list[list[int]], Mask, Floats, csr_matrix]:
        """The tables for `_tour`. A landmark is a set of letters of which one must be read.

        Returns the landmarks of each DFA and state as bit masks, the entrances of each landmark,
        the cost from each entrance to each landmark, and the reversed entrance graph.
        """
        moves = self._moves
        bits: dict[frozenset[int], int] = {}
        needed = [
            [
                sum({1 << bits.setdefault(letters, len(bits)) for letters in of_state})
                for of_state in dfa.landmarks(moves.alphabet)
            ]
            for dfa in self._product.dfas
        ]
        kept = ~np.isin(moves.letter, list(self._product.fatal))
        kept &= moves.letter < moves.alphabet.places
        ends = (moves.target[kept].astype(np.int32), moves.source[kept].astype(np.int32))
        backward = csr_matrix((moves.cost[kept], ends), shape=(len(moves.region),) * 2)
        letter = moves.alphabet.of(moves.region)
        shape = (len(bits), len(moves.region))
        places = map(moves.alphabet.places_of, bits)
        holds = np.array([np.isin(letter, list(own)) for own in places], bool).reshape(shape)
        return needed, holds, np.reshape([_costs(backward, row) for row in holds], shape), backward

    def _tour(self, final: Mask) -> Callable[[tuple[int, ...]], Floats]:
        """A lower bound from the landmarks that must still be visited.

        It adds the cost to the nearest landmark, a minimum spanning tree over all of them, and the
        lowest cost from one of them to a `final` entrance.
        """
        needed, holds, to_landmark, backward = self._landmarks
        to_end = _costs(backward, final)
        onward = np.array([to_end[row].min(initial=np.inf) for row in holds])
        between = np.array([to_landmark[:, row].min(axis=1, initial=np.inf) for row in holds])
        between = np.minimum(between, between.T)
        on_the_way = [i for i, row in enumerate(holds) if (final & ~row).any()]

        @cache
        def bound(mask: int) -> Floats:
            left = [i for i in on_the_way if mask >> i & 1]
            if not left:
                return to_end
            rest = _spanning_tree(between[left][:, left]) + onward[left].min()
            return np.asarray(to_landmark[left].min(axis=0) + rest)

        def tour(states: tuple[int, ...]) -> Floats:
            mask = 0
            for masks, state in zip(needed, states, strict=True):
                mask |= masks[state]
            return bound(mask)

        return tour


def _costs(backward: csr_matrix, goal: Mask) -> Floats:
    if not goal.any():
        return np.full(len(goal), np.inf)
    return np.asarray(dijkstra(backward, indices=np.flatnonzero(goal), min_only=True))


def _swept(sources: Ints, targets: Ints, cost: Floats, goal: Mask) -> Floats:
    """The same costs as `_costs`, by the Bellman-Ford algorithm."""
    costs = np.where(goal, 0.0, np.inf)
    while (better := (through := cost + costs[targets]) < costs[sources]).any():
        np.minimum.at(costs, sources[better], through[better])
    return costs


def _spanning_tree(distances: Floats) -> float:
    """The weight of a minimum spanning tree, by Prim's algorithm.

    SciPy's function does not work here, because it treats a distance of 0 as a missing edge.
    """
    rows = distances.tolist()
    total = 0.0
    outside = list(range(1, len(rows)))
    nearest = rows[0][1:]
    while outside:
        i = nearest.index(min(nearest))
        total += nearest.pop(i)
        row = rows[outside.pop(i)]
        nearest = [d if d < row[j] else row[j] for d, j in zip(nearest, outside, strict=True)]
    return total
