"""Orders many goals as a tour, and makes a DFA that lets the search follow only that order."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.dfa import DEAD, Dfa, ProductDfa
from complt_ros.planning.exact.entrance_graph import EntranceGraph
from complt_ros.planning.exact.moves import Moves
from complt_ros.planning.product.alphabet import Alphabet
from complt_ros.planning.tours.goal_constraints import GoalConstraints, GoalLetters
from complt_ros.planning.tours.tour import TourProblem, shortest_tour
from complt_ros.world.geometry import Floats, Ints, Mask

MANY_GOALS = 13
"""With fewer goals, A* alone proves a plan the shortest in good time."""
_PROVABLE_GOALS = 40  # A* has no chance to improve on a tour of more goals.
_MAX_PLACES = 1_000


def guided(
    product: ProductDfa, moves: Moves, start: int, endings: Sequence[int], deadline: Deadline
) -> ProductDfa | None:
    """The product with one more DFA, for a short order of its goals from the node `start`.

    None if A* needs no such help, or if no tour was found. `endings` is as for `AStar`.
    """
    alphabet = moves.alphabet
    if alphabet.places <= MANY_GOALS or product.complete(sum(len(d.next) for d in product.dfas)):
        return None
    constraints = GoalConstraints(product.dfas, alphabet)
    if len(constraints.goals) < MANY_GOALS:
        return None
    deadline.report("ordering the goals")
    letter_of = np.array(alphabet.of_region)
    is_final = np.array([bool(ending & product.endings) for ending in endings])
    regions = np.unique(moves.region)
    regions = regions[~np.isin(letter_of[regions], list(product.fatal))]
    final = frozenset(letter_of[regions[is_final[regions]]].tolist())
    last = [goal for goal in constraints.goals if final <= alphabet.places_of(goal)]
    # A task that can be done in free space needs no place in the tour.
    anywhere = [goal for goal in constraints.goals if 0 in alphabet.places_of(goal)]
    goals = [i for i, goal in enumerate(constraints.goals) if goal not in last + anywhere]
    wanted = [constraints.goals[i] for i in goals]
    places = [
        (number, region)
        for number, goal in enumerate(wanted)
        for region in regions[np.isin(letter_of[regions], list(alphabet.places_of(goal)))].tolist()
    ]
    if len(places) > _MAX_PLACES or len(dict(places)) < max(len(goals), 1):
        return None
    goal_of, region_of = np.array(places).T
    ways = _Ways(moves.entrances, alphabet, product, start, region_of)
    precedence = constraints.precedence(last)[np.ix_(goals, goals)]
    costs = ways.costs(is_final)
    is_task = np.array([min(goal) >= alphabet.places for goal in wanted])[goal_of]
    costs[-1, :-1][is_task & (region_of == moves.graph.region[start])] = 0.0
    tour = shortest_tour(TourProblem(costs, goal_of, precedence), deadline)
    if tour is None:
        return None
    legs = []
    for source, place in zip([-1, *tour], tour, strict=False):
        goal = wanted[goal_of[place]]
        there = int(letter_of[region_of[place]])
        if there not in goal or source < 0 or region_of[source] != region_of[place]:
            passed = letter_of[ways.regions(source, place)].tolist()
            ends = [there] if there in goal else list(goal.intersection(alphabet.tasks_in[there]))
            legs.append(([*passed, there], ends))
    order = _order_dfa(legs, _always_allowed(product, alphabet, wanted), product, alphabet)
    return ProductDfa([order, *product.dfas])


def _always_allowed(
    product: ProductDfa, alphabet: Alphabet, goals: Sequence[GoalLetters]
) -> list[int]:
    """Free space, and the tasks that the tour leaves out, such as loading, with their places."""
    in_tour = frozenset().union(*goals)
    ordered = {alphabet.task_of[letter] for letter in in_tour if letter in alphabet.task_of}
    others = [
        letter
        for letter, task in alphabet.task_of.items()
        if task not in ordered and letter not in product.fatal
    ]
    places = {alphabet.place_of[letter] for letter in others} - in_tour
    return [0, *others, *places]


def _order_dfa(
    legs: Sequence[tuple[list[int], list[int]]],
    always: Sequence[int],
    product: ProductDfa,
    alphabet: Alphabet,
) -> Dfa:
    """Each leg has the letters on its way, and those that end it."""
    rows: list[list[int]] = []
    for passed, ends in legs:
        row = [DEAD] * len(alphabet.letters)
        for letter in (*always, *passed):
            row[letter] = len(rows)
        for letter in ends:
            row[letter] = len(rows) + 1
        rows.append(row)
    # The search is free after the last goal, to do whatever the tour has left out.
    accepts = [0] * len(rows) + [product.endings]
    rows.append([len(rows)] * len(alphabet.letters))
    no_errands = [[False] * len(alphabet.letters)] * len(rows)
    return Dfa(frozenset(), rows, no_errands, accepts)


def is_provable(guided_product: ProductDfa | None, deadline: Deadline) -> bool:
    """Whether it is worth trying to beat the plan of a `guided` product, or to prove it best."""
    assert guided_product is not None
    visits = len(guided_product.dfas[0].next) - 1
    return visits <= _PROVABLE_GOALS and not deadline.past_soft_limit(0.7)


class _Ways:
    """The cheapest ways in the entrance graph, from the start and from each place to the others.

    A place is an index into `region_of`. The start has the index -1.
    """

    def __init__(
        self,
        entrances: EntranceGraph,
        alphabet: Alphabet,
        product: ProductDfa,
        start: int,
        region_of: Ints,
    ) -> None:
        self._entrances = entrances
        self._region_of = region_of
        count = len(entrances.region)
        fatal = product.fatal
        kept = np.flatnonzero(~np.isin(alphabet.of(entrances.entered), list(fatal)))
        # The graph has two more nodes for each place: one to leave it from, and one to arrive at.
        self._leave = count + np.arange(len(region_of) + 1)
        self._arrive = self._leave[-1] + 1 + np.arange(len(region_of))
        edges: list[tuple[ArrayLike, ArrayLike, ArrayLike]]
        edges = [(entrances.source[kept], entrances.target[kept], entrances.cost[kept])]
        first = [
            s for s in entrances.successors(start) if alphabet.of_region[s.region] not in fatal
        ]
        edges += [([self._leave[-1]], [s.plain[2]], [s.plain[0]]) for s in first]
        for place, region in enumerate(region_of.tolist()):
            into = np.flatnonzero(entrances.entered == region)
            ends = np.unique(entrances.errand_target[into])
            edges.append(([self._leave[place]] * len(ends), ends, np.ones(len(ends))))
            arrive = [self._arrive[place]]
            edges.append((entrances.source[into], arrive * len(into), entrances.errand_cost[into]))
            direct = [s.errand[0] for s in first if s.region == region]
            edges += [([self._leave[-1]], arrive, [cost]) for cost in direct]
        source, target, cost = (np.concatenate(column) for column in zip(*edges, strict=True))
        size = int(self._arrive[-1]) + 1
        order = np.argsort(source, kind="stable")
        starts = source[order].searchsorted(np.arange(size + 1))
        graph = csr_matrix(
            (cost[order], target[order].astype(np.int32), starts.astype(np.int32)), (size, size)
        )
        self._cost, self._previous = dijkstra(graph, indices=self._leave, return_predecessors=True)

    def costs(self, is_final: Mask) -> Floats:
        """The matrix of a `TourProblem`. The tour ends in a region that `is_final`."""
        region_of = self._region_of
        final = is_final[self._entrances.region]
        to_end = self._cost[:, : len(final)][:, final].min(axis=1, initial=np.inf)
        costs = np.column_stack([self._cost[:, self._arrive], to_end])
        costs[:-1, :-1][region_of[:, None] == region_of] = 0.0
        return costs

    def regions(self, source: int, place: int) -> list[int]:
        """The regions on the way."""
        found = []
        node = self._previous[source, self._arrive[place]]
        while 0 <= node < len(self._entrances.region):
            found.append(int(self._entrances.region[node]))
            node = self._previous[source, node]
        return found
