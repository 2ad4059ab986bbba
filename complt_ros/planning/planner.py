"""The planner, which turns a formula and a start point into a sequence of policies."""

from collections.abc import Sequence
from dataclasses import replace

import networkx as nx

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.abstraction.pruning import prune
from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.automata import Automaton
from complt_ros.logic.conjuncts import goals, split_conjuncts
from complt_ros.logic.formula import Formula, quote
from complt_ros.logic.labels import LabelSet, describe
from complt_ros.logic.parser import parse
from complt_ros.logic.spot_translation import translate
from complt_ros.planning.actions_to_steps import simplified, to_steps
from complt_ros.planning.astar import Search
from complt_ros.planning.conjunct import Alphabet, Conjunct
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.dfa import ProductDfa, prefix_dfa, sequence_dfa
from complt_ros.planning.entrance_graph import EntranceGraph
from complt_ros.planning.heuristic import Heuristic
from complt_ros.planning.infeasibility import explain
from complt_ros.planning.lasso_search import LassoSearch
from complt_ros.planning.macro_actions import MacroAction, MacroActions
from complt_ros.planning.plan import Plan, PlanOptions, PlanRequest
from complt_ros.world.region_grid import RegionGrid

Solution = tuple[Sequence[MacroAction], Sequence[MacroAction], bool]
"""A prefix, a cycle, and whether they are proven the shortest."""


class Planner:
    """Plans any formula on one region grid. It prunes and computes the policy tables only once.

    The time limit cannot interrupt a call to Spot. `PlanningWorker` runs the planner in a separate
    process, which can be stopped at any time.
    """

    def __init__(self, region_grid: RegionGrid, options: PlanOptions) -> None:
        self.region_grid, self.options = region_grid, options
        self._graph = PolicyGraph(region_grid)
        self.transition_system: nx.DiGraph = prune(self._graph, options.pruning)["pruned"]
        self._macros = MacroActions(self._graph, self.transition_system, options)
        self._entrances = EntranceGraph(self._macros)

    def plan(self, request: PlanRequest) -> tuple[Plan, tuple[Automaton, ...]]:
        """A plan, and the automata that a monitor needs to follow it. Raises NoPlanError."""
        deadline = Deadline(self.options.time_limit)
        formula, states, remaining_goals = request.formula, request.states, request.remaining_goals
        start = self.region_grid.locate(request.start)
        node, region = int(self._graph.index[start]), self.region_grid.region_at(start)
        conjuncts = _conjuncts(formula, deadline)
        opening = []
        if states is None:
            if any(conjunct.is_errand(conjunct.states, region.labels) for conjunct in conjuncts):
                errand = self._macros.follow(0, node, 0, errand=True)
                opening = [errand] if errand and (region.stop or region.dwell) else []
            states = tuple(
                conjunct.automaton.read(conjunct.states, region.labels) for conjunct in conjuncts
            )
        conjuncts = [
            replace(conjunct, states=own) for conjunct, own in zip(conjuncts, states, strict=True)
        ]

        begin = opening[0].end if opening else node
        first = _before_other_goals(request.missed_stop, formula, deadline)
        solution = all(states) and self._solve(
            [*conjuncts, *first], begin, remaining_goals, deadline
        )
        if not solution and (remaining_goals or first):
            names = ", ".join(map(describe, remaining_goals or [request.missed_stop]))
            message = f"the mission cannot go on through {names}"
            raise NoPlanError(ErrorCode.CONFLICT, message)
        if not solution:
            rest = Deadline(self.options.time_limit - deadline.elapsed)
            raise explain(conjuncts, self._graph, region.id, self.options.pins, rest)
        prefix, cycle, proven = solution
        actions = [*opening, *simplified(self._macros, prefix)]
        prefix_steps, lead = to_steps(self._macros, self.transition_system, actions)
        cycle_steps, lap = to_steps(self._macros, self.transition_system, cycle)
        path = self.region_grid.waypoints(self._graph.cells[[node, *lead, *lap]])
        notes = [] if proven else ["the plan is valid, but not proven shortest"]
        if not actions and not cycle:
            notes.append("no move is needed: staying here satisfies the formula")
        elif not cycle and any(_only_by_staying(conjunct) for conjunct in conjuncts):
            parked = describe(
                self.region_grid.regions[self._macros.regions(actions[-1])[-1]].labels
            )
            notes.append(f"parking in {parked} satisfies the formula")
        plan = Plan(
            formula=str(formula),
            prefix=prefix_steps,
            cycle=cycle_steps,
            length_m=round(sum(step.length_m for step in (*prefix_steps, *cycle_steps)), 9) + 0.0,
            path=tuple((x, y) for x, y in path.tolist()),
            proven_shortest=proven,
            message="; ".join(notes),
            planning_ms=1e3 * deadline.elapsed,
        )
        return plan, tuple(conjunct.automaton for conjunct in conjuncts)

    def _solve(
        self,
        conjuncts: Sequence[Conjunct],
        start: int,
        remaining_goals: Sequence[LabelSet],
        deadline: Deadline,
    ) -> Solution | None:
        """A finite plan if there is one, and otherwise a patrol."""
        alphabet = Alphabet(
            [region.labels for region in self.region_grid.regions], conjuncts, bool(remaining_goals)
        )
        parking = [[letter] for letter in range(len(alphabet.letters))]
        here = alphabet.of_region[self._graph.region[start]]
        dfas = [prefix_dfa(conjunct, parking, here, alphabet, deadline) for conjunct in conjuncts]
        product = ProductDfa(
            [*dfas, sequence_dfa(remaining_goals, len(parking), alphabet)]
            if remaining_goals
            else dfas
        )
        if product.endings:
            endings = [1 << letter for letter in alphabet.of_region]
            estimate = Heuristic(product, self._entrances, alphabet, deadline).toward(endings)
            search = Search(self._entrances, alphabet, product, endings, estimate, deadline)
            if found := search.run([start]):
                return found.actions, (), search.proven
        patrol = LassoSearch(self._entrances, conjuncts, alphabet, start, remaining_goals, deadline)
        lasso = patrol.plan()
        return (lasso.prefix, lasso.cycle, patrol.proven) if lasso else None


def _conjuncts(formula: Formula, deadline: Deadline) -> list[Conjunct]:
    conjuncts = []
    for part in split_conjuncts(formula):
        deadline.check()
        automaton = translate(part)
        conjuncts.append(Conjunct(part, automaton, goals(part), frozenset([automaton.initial])))
    return conjuncts


def _before_other_goals(labels: LabelSet, formula: Formula, deadline: Deadline) -> list[Conjunct]:
    """Conjuncts that make a region with these labels the next goal. None if there are no labels."""
    if not labels:
        return []
    others = " & ".join(f"!{quote(label)}" for label in sorted(goals(formula) - labels)) or "true"
    text = f"({others}) U ({' & '.join(map(quote, sorted(labels)))})"
    return _conjuncts(parse(text, labels | formula.labels), deadline)


def _only_by_staying(conjunct: Conjunct) -> bool:
    """Whether the conjunct has goals that one visit cannot satisfy, as `GF a` and `FG a` have."""
    automaton = conjunct.automaton
    return bool(conjunct.goals) and not any(
        state in automaton.repeating([frozenset()]) for state in automaton.states
    )
