"""Searches the product of the conjuncts' automata and the regions, in as few regions as needed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.errors import NoPlanError
from complt_ros.logic.labels import LabelSet
from complt_ros.planning.conjunct import Alphabet, Conjunct
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact import scope
from complt_ros.planning.exact.dfa import ProductDfa, parking_dfa, sequence_dfa
from complt_ros.planning.exact.entrance_graph import EntranceGraph
from complt_ros.planning.exact.finite_search import finite_plan
from complt_ros.planning.exact.infeasibility import is_possible
from complt_ros.planning.exact.lasso_search import Actions, LassoSearch
from complt_ros.planning.exact.macro_actions import MacroActions
from complt_ros.planning.plan import PlanOptions
from complt_ros.world.costs import VIOLATION


@dataclass(frozen=True)
class Solution:
    macros: MacroActions
    prefix: Actions
    cycle: Actions
    proven: bool

    @property
    def rank(self) -> tuple[float, float]:
        """A finite plan comes before any patrol."""
        return sum(a.cost for a in self.cycle), sum(a.cost for a in self.prefix)


@dataclass(frozen=True)
class _Problem:
    conjuncts: Sequence[Conjunct]
    alphabet: Alphabet
    finite: ProductDfa
    start: int
    remaining_goals: Sequence[LabelSet]


class ProductSearch:
    def __init__(self, graph: PolicyGraph, options: PlanOptions) -> None:
        self._graph, self._options = graph, options
        self._labels = [region.labels for region in graph.region_grid.regions]
        self._whole = scope.whole_scope(graph, options)
        self._last: tuple[scope.Scope, EntranceGraph] | None = None
        if self._whole and len(graph.adjacent) * len(graph.region) <= scope.SMALL:
            self._entrances(self._whole, Deadline())

    def solve(
        self,
        conjuncts: Sequence[Conjunct],
        start: int,
        remaining_goals: Sequence[LabelSet],
        deadline: Deadline,
    ) -> Solution | None:
        """A finite plan from the node `start` if there is one, and otherwise a patrol."""
        graph, alphabet = self._graph, Alphabet(self._labels, conjuncts, remaining_goals)
        here = alphabet.of_region[graph.region[start]]
        dfas = [parking_dfa(conjunct, here, alphabet, deadline) for conjunct in conjuncts]
        if remaining_goals:
            dfas.append(sequence_dfa(remaining_goals, len(alphabet.letters), alphabet))
        problem = _Problem(conjuncts, alphabet, ProductDfa(dfas), start, remaining_goals)
        if self._whole:
            return self._solve_in(self._whole, problem, deadline)
        with deadline.not_searching():
            scopes = scope.Scopes(graph, self._options, conjuncts, alphabet, start)
        first = self._solve_in(scopes.first, problem, deadline)
        if scopes.first == scopes.full:
            return first
        if first is None:
            if not is_possible(conjuncts, self._labels, graph.borders, int(graph.region[start])):
                return None
            return self._solve_in(scopes.full, problem, deadline.with_new_soft_limit())
        wider = scopes.within(self._most_moves(first, problem))
        if wider == scopes.first or not first.proven:
            return first
        first = replace(first, proven=False)
        if scope.size_of(wider, graph) > scope.FOR_A_PROOF:
            return first
        try:
            second = self._solve_in(wider, problem, deadline.with_new_soft_limit(share=0.5))
        except NoPlanError:  # There was not enough time.
            return first
        return second if second and (second.proven or second.rank < first.rank) else first

    def everywhere(self, names: LabelSet, deadline: Deadline) -> EntranceGraph:
        """The entrances of all regions, for formulas with these names."""
        return self._entrances(self._whole or scope.every_region(self._graph, names), deadline)

    def _most_moves(self, solution: Solution, problem: _Problem) -> float:
        """A better plan has fewer moves than this."""
        if solution.cycle:
            return np.inf
        # Each of several landmarks without a common letter costs a violation of its own.
        letter = np.array(problem.alphabet.of_region)
        used, fewest = set(letter[~self._graph.penalised].tolist()), 0
        for dfa in problem.finite.dfas:
            for letters in dfa.landmarks(problem.alphabet.letters)[0]:
                if used.isdisjoint(letters):
                    used, fewest = used | letters, fewest + 1
        entry_cost = float(solution.macros.entry_cost.max())
        return min(solution.rank[1] - fewest * entry_cost, VIOLATION)

    def _solve_in(self, own: scope.Scope, problem: _Problem, deadline: Deadline) -> Solution | None:
        entrances, alphabet, start = self._entrances(own, deadline), problem.alphabet, problem.start
        deadline.report("searching")
        if problem.finite.endings:
            found, proven = finite_plan(entrances, alphabet, problem.finite, start, deadline)
            if found:
                return Solution(entrances.macros, found.actions, (), proven)
        patrol = LassoSearch(
            entrances, problem.conjuncts, alphabet, start, problem.remaining_goals, deadline
        )
        if lasso := patrol.plan():
            return Solution(entrances.macros, lasso.prefix, lasso.cycle, patrol.proven)
        return None

    def _entrances(self, own: scope.Scope, deadline: Deadline) -> EntranceGraph:
        if self._last is None or self._last[0] != own:
            self._last = None  # Its memory may be needed.
            scope.check_size(own, self._graph)
            with deadline.not_searching():
                macros = MacroActions(self._graph, own, self._options, deadline)
                self._last = (own, EntranceGraph(macros))
        return self._last[1]
