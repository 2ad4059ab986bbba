"""Searches the product of the conjuncts' automata and the regions, in as few regions as needed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.errors import NoPlanError
from complt_ros.logic.labels import LabelSet
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact import scope
from complt_ros.planning.exact.accepting_scc import is_possible
from complt_ros.planning.exact.dfa import ProductDfa, parking_dfa
from complt_ros.planning.exact.entrance_graph import EntranceGraph
from complt_ros.planning.exact.finite_search import finite_plan
from complt_ros.planning.exact.lasso_search import LassoSearch
from complt_ros.planning.exact.macro_actions import MacroActions
from complt_ros.planning.exact.moves import Actions, KnownLegs, Moves
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.product.alphabet import Alphabet, TaskRules
from complt_ros.planning.product.conjunct import Conjunct
from complt_ros.world.costs import VIOLATION, region_cost

_KEPT_SCOPES = 8
_KEPT_BYTES = 200_000_000


@dataclass(frozen=True)
class Query:
    """Asks for a plan from the node `start`: a finite one if there is one, or else a patrol."""

    conjuncts: Sequence[Conjunct]
    start: int
    rules: TaskRules = TaskRules()
    may_patrol: bool = True
    remaining_goals: Sequence[LabelSet] = ()
    """The letters that a patrol reads in this order, before its first lap."""
    free: frozenset[int] = frozenset()
    risky: frozenset[int] = frozenset()
    """These two are as in `Scope`."""
    is_replan: bool = False
    """The tables of an earlier plan may then serve, although they cover more regions. A first plan
    never depends on earlier ones."""
    expected: frozenset[int] = frozenset()
    """Regions that later plans will need. Their tables are computed now."""


@dataclass(frozen=True)
class Solution:
    moves: Moves
    prefix: Actions
    cycle: Actions
    proven: bool

    @property
    def rank(self) -> tuple[float, float]:
        """A finite plan comes before any patrol."""
        return sum(a.cost for a in self.cycle), sum(a.cost for a in self.prefix)


class _Tables(NamedTuple):
    entrances: EntranceGraph
    size: float
    known_legs: KnownLegs


class ProductSearch:
    """`labels` has those of each region."""

    def __init__(self, graph: PolicyGraph, options: PlanOptions) -> None:
        self.graph = graph
        self.labels = [region.labels for region in graph.region_grid.regions]
        self._options = options
        self._whole = scope.whole_scope(graph, options)
        self._kept: dict[scope.Scope, _Tables] = {}
        if self._whole and len(graph.adjacent) * len(graph.region) <= scope.SMALL:
            self._tables(self._whole, False, Deadline())

    def is_possible(self, query: Query) -> bool:
        """False if the graph of regions shows that there is no plan."""
        region = int(self.graph.region[query.start])
        return is_possible(query.conjuncts, query.rules, self.labels, self.graph.borders, region)

    def solve(self, query: Query, deadline: Deadline) -> Solution | None:
        query = replace(query, conjuncts=[*query.conjuncts, *query.rules.changing])
        region = int(self.graph.region[query.start])
        alphabet = Alphabet(
            self.labels, query.conjuncts, query.rules, region, query.remaining_goals
        )
        here = alphabet.of_region[region]
        finite = ProductDfa([parking_dfa(c, here, alphabet, deadline) for c in query.conjuncts])

        def solve_in(own: scope.Scope, limit: Deadline) -> Solution | None:
            priced = replace(own, free=query.free, risky=query.risky)
            entrances, _, known_legs = self._tables(priced, query.is_replan, limit)
            moves = Moves(entrances, alphabet, known_legs if query.is_replan else {})
            return _solve_with(moves, finite, query, limit)

        if self._whole:
            return solve_in(self._whole, deadline)
        with deadline.not_searching():
            scopes = scope.Scopes(
                self.graph,
                self._options,
                query.conjuncts,
                alphabet,
                query.start,
                query.free | query.risky | query.expected,
            )
        first = solve_in(scopes.first, deadline)
        if scopes.first == scopes.full:
            return first
        if first is None:
            if not self.is_possible(query):
                return None
            return solve_in(scopes.full, deadline.with_new_soft_limit())
        wider = scopes.within(self._most_moves(first, finite, here))
        if wider == scopes.first or not first.proven:
            return first
        first = replace(first, proven=False)
        if scope.size_of(wider, self.graph) > scope.FOR_A_PROOF:
            return first
        try:
            second = solve_in(wider, deadline.with_new_soft_limit(share=0.5))
        except NoPlanError:  # There was not enough time.
            return first
        return second if second and (second.proven or second.rank < first.rank) else first

    def _most_moves(self, solution: Solution, finite: ProductDfa, here: int) -> float:
        """A better plan has fewer moves than this."""
        if solution.cycle:
            return np.inf
        # Each of several landmarks without a common place costs a violation of its own.
        alphabet = solution.moves.alphabet
        is_free = solution.moves.macros.entry_cost == 0
        used = set(np.array(alphabet.of_region)[is_free].tolist())
        fewest = 0
        for dfa in finite.dfas:
            for letters in dfa.landmarks(alphabet)[0]:
                places = alphabet.places_of(letters)
                if used.isdisjoint(places) and letters.isdisjoint(alphabet.tasks_in[here]):
                    used |= places
                    fewest += 1
        cell_size = self.graph.region_grid.grid.resolution
        entry_cost = region_cost(self._options.crossing_cost, cell_size)
        return min(solution.rank[1] - fewest * entry_cost, VIOLATION)

    def _tables(self, own: scope.Scope, may_be_wider: bool, deadline: Deadline) -> _Tables:
        if own not in self._kept and may_be_wider:
            own = next((known for known in reversed(self._kept) if _covers(known, own)), own)
        if own not in self._kept:
            scope.check_size(own, self.graph)
            self._make_room(size := scope.size_of(own, self.graph))
            with deadline.not_searching():
                macros = MacroActions(self.graph, own, self._options, deadline)
                self._kept[own] = _Tables(EntranceGraph(macros), size, {})
        self._kept[own] = self._kept.pop(own)
        return self._kept[own]

    def _make_room(self, size: float) -> None:
        """Forgets the scopes that were used longest ago."""
        while self._kept and (
            len(self._kept) >= _KEPT_SCOPES
            or size + sum(kept.size for kept in self._kept.values()) > _KEPT_BYTES
        ):
            del self._kept[next(iter(self._kept))]


def _covers(wide: scope.Scope, own: scope.Scope) -> bool:
    is_priced_alike = (wide.free, wide.risky) == (own.free, own.risky)
    return is_priced_alike and own.regions <= wide.regions and own.goals <= wide.goals


def _solve_with(
    moves: Moves, finite: ProductDfa, query: Query, deadline: Deadline
) -> Solution | None:
    deadline.report("searching")
    if finite.endings:
        found, proven = finite_plan(moves, finite, query.start, deadline)
        if found:
            return Solution(moves, moves.simplified(found.actions), (), proven)
    if query.may_patrol:
        patrol = LassoSearch(moves, query.conjuncts, query.start, query.remaining_goals, deadline)
        if lasso := patrol.plan():
            return Solution(moves, moves.simplified(lasso.prefix), lasso.cycle, patrol.proven)
    return None
