"""The planner, which turns a formula and a start point into a sequence of policies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.alternatives import alternatives, tracking
from complt_ros.logic.automata import Automaton
from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import Formula, quote
from complt_ros.logic.labels import LabelSet, describe
from complt_ros.logic.parser import parse
from complt_ros.logic.spot_translation import translate
from complt_ros.planning.conjunct import Conjunct
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.actions_to_steps import simplified, to_steps
from complt_ros.planning.exact.infeasibility import explain
from complt_ros.planning.exact.product_search import ProductSearch, Solution
from complt_ros.planning.plan import Plan, PlanOptions, PlanRequest
from complt_ros.planning.reactive.planner import ReactivePlanner
from complt_ros.planning.steps import path_of
from complt_ros.planning.timing import with_times
from complt_ros.world.geometry import Mask
from complt_ros.world.grid.region_grid import Region, RegionGrid

Adapt = Callable[[Sequence[Conjunct]], list[Conjunct]]
"""Gives the conjuncts that a plan must satisfy, in place of the formula's own."""


@dataclass(frozen=True)
class _Choice:
    """One alternative of the formula and its solution. It `opens` with the start's own errand."""

    conjuncts: dict[Formula, Conjunct]
    opens: bool
    solution: Solution


class Planner:
    """Plans any formula on one region grid. It computes each policy table when it is first needed.

    The time limit cannot interrupt a call to Spot. `PlanningWorker` runs the planner in a separate
    process, which can be stopped at any time.
    """

    def __init__(self, region_grid: RegionGrid, options: PlanOptions) -> None:
        self.region_grid, self.options = region_grid, options
        self.graph = PolicyGraph(region_grid, options.limits.max_speed)
        self._search = ProductSearch(self.graph, options)
        self._reactive = ReactivePlanner(self.graph, self._search)

    def plan(
        self, request: PlanRequest, deadline: Deadline | None = None, adapt: Adapt = list
    ) -> tuple[Plan, tuple[Automaton, ...]]:
        """A plan, and the automata that a monitor needs to follow it. Raises NoPlanError."""
        deadline = deadline or Deadline(self.options.time_limit)
        if request.agenda:
            return self._plan_agenda(request, deadline)
        began, start = deadline.elapsed, self.region_grid.locate(request.start)
        node, region = self.graph.node(start), self.region_grid.region_at(start)
        lists = alternatives(request.formula)
        fresh, current = _translated(lists, request, region, deadline)
        first = _before_other_goals(request.missed_stop, request.formula, deadline)
        choices: list[_Choice] = []
        is_complete = True
        for index, own in enumerate(lists):
            if choices and deadline.remaining < deadline.elapsed:
                is_complete = False
                break
            opens = request.states is None and _has_errand(region, [fresh[part] for part in own])
            begin = (opens and self.graph.stop(region.id)) or node
            conjuncts = {part: current[part] for part in own}
            if all(conjunct.states for conjunct in conjuncts.values()):
                share = deadline.with_new_soft_limit() if index else deadline
                every = adapt([*conjuncts.values(), *first])
                if solution := self._search.solve(every, begin, request.remaining_goals, share):
                    choices.append(_Choice(conjuncts, opens, solution))
        if not choices:
            failed = [current[part] for part in lists[0]]
            raise self._no_plan(request, failed, len(lists), region, deadline)
        best = min(choices, key=lambda choice: choice.solution.rank)
        plan = self._plan_of(best, node, is_complete and all(c.solution.proven for c in choices))
        spent = 1e3 * (deadline.elapsed - began)
        return replace(plan, formula=str(request.formula), planning_ms=spent), tuple(
            conjunct.automaton if part in best.conjuncts else tracking(conjunct.automaton)
            for part, conjunct in current.items()
        )

    def _plan_agenda(
        self, request: PlanRequest, deadline: Deadline
    ) -> tuple[Plan, tuple[Automaton, ...]]:
        start = self.region_grid.region_at(self.region_grid.locate(request.start))
        lists = alternatives(request.formula)
        current = _translated(lists, request, start, deadline)[1]
        shared = [current[part] for part in lists[0] if all(part in own for own in lists)]
        if not all(conjunct.states for conjunct in shared):
            raise explain(shared, self.graph, start.id, self.options.pins, deadline)
        return self._reactive.plan(request, deadline), tuple(
            c.automaton if c in shared else tracking(c.automaton) for c in current.values()
        )

    def passable(self, request: PlanRequest, deadline: Deadline) -> list[Mask]:
        """The cells that the formula allows now, and if they differ, those that it ever allows."""
        region_grid, lists = self.region_grid, alternatives(request.formula)
        start = region_grid.region_at(region_grid.locate(request.start))
        current = _translated(lists, request, start, deadline)[1]
        choices = [[current[part] for part in own] for own in lists]
        now, ever = [], []
        for region in region_grid.regions:
            labels = _letter(region, request)
            if any(all(c.automaton.read(c.states, labels) for c in own) for own in choices):
                now.append(region.id)
            if any(all(c.may_read(labels) for c in own) for own in choices):
                ever.append(region.id)
        return [region_grid.mask(regions) for regions in ([now] if now == ever else [now, ever])]

    def _no_plan(
        self,
        request: PlanRequest,
        conjuncts: list[Conjunct],
        count: int,
        start: Region,
        deadline: Deadline,
    ) -> NoPlanError:
        if request.remaining_goals or request.missed_stop:
            names = ", ".join(map(describe, request.remaining_goals or [request.missed_stop]))
            return NoPlanError(ErrorCode.CONFLICT, f"the mission cannot go on through {names}")
        deadline.report("finding out why there is no plan")
        rest = deadline.with_new_soft_limit()
        error = explain(conjuncts, self.graph, start.id, self.options.pins, rest)
        lead = f"none of the {count} alternatives has a plan; in the first, " if count > 1 else ""
        return NoPlanError(error.code, f"{lead}{error}")

    def _plan_of(self, choice: _Choice, node: int, proven: bool) -> Plan:
        macros, cycle = choice.solution.macros, choice.solution.cycle
        opening = macros.follow(0, node, 0, errand=True) if choice.opens else None
        actions = [*([opening] if opening else []), *simplified(macros, choice.solution.prefix)]
        lead = to_steps(macros, actions)
        steps = with_times(lead + to_steps(macros, cycle), self.region_grid, self.options.limits)
        prefix_steps, cycle_steps = steps[: len(lead)], steps[len(lead) :]
        row, column = self.graph.cells([node])[0].tolist()
        notes = [] if proven else ["the plan is valid, but not proven shortest"]
        if not actions and not cycle:
            notes.append("no move is needed: staying here satisfies the formula")
        elif not cycle and any(map(_only_by_staying, choice.conjuncts.values())):
            parked = describe(self.region_grid.regions[macros.regions(actions[-1])[-1]].labels)
            notes.append(f"parking in {parked} satisfies the formula")
        return Plan(
            formula="",
            prefix=prefix_steps,
            cycle=cycle_steps,
            length_m=round(sum(step.length_m for step in (*prefix_steps, *cycle_steps)), 9) + 0.0,
            path=path_of(steps, self.region_grid.waypoint((row, column))),
            proven_shortest=proven,
            message="; ".join(notes),
        )


def _letter(region: Region, request: PlanRequest) -> LabelSet:
    return region.labels | request.agenda.facts if request.agenda else region.labels


def _translated(
    lists: Sequence[Sequence[Formula]], request: PlanRequest, start: Region, deadline: Deadline
) -> tuple[dict[Formula, Conjunct], dict[Formula, Conjunct]]:
    """Each conjunct in its initial state, and in the states that it has at the start."""
    parts = list(dict.fromkeys(part for own in lists for part in own))
    fresh = dict(zip(parts, _conjuncts(parts, deadline), strict=True))
    letter = _letter(start, request)
    states = request.states or [c.automaton.read(c.states, letter) for c in fresh.values()]
    return fresh, {
        part: replace(conjunct, states=own & conjunct.automaton.states)
        for (part, conjunct), own in zip(fresh.items(), states, strict=True)
    }


def _conjuncts(parts: Sequence[Formula], deadline: Deadline) -> list[Conjunct]:
    conjuncts = []
    for part in parts:
        deadline.report("translating the formula")
        automaton = translate(part)
        conjuncts.append(Conjunct(part, automaton, goals(part), frozenset([automaton.initial])))
    return conjuncts


def _has_errand(start: Region, conjuncts: Sequence[Conjunct]) -> bool:
    """Whether the robot starts in a goal that has a stop pose or a dwell time."""
    is_goal = any(conjunct.is_errand(conjunct.states, start.labels) for conjunct in conjuncts)
    return is_goal and bool(start.stop or start.dwell)


def _before_other_goals(labels: LabelSet, formula: Formula, deadline: Deadline) -> list[Conjunct]:
    """Conjuncts that make a region with these labels the next goal. None if there are no labels."""
    if not labels:
        return []
    others = " & ".join(f"!{quote(label)}" for label in sorted(goals(formula) - labels)) or "true"
    text = f"({others}) U ({' & '.join(map(quote, sorted(labels)))})"
    return _conjuncts([parse(text, labels | formula.labels)], deadline)


def _only_by_staying(conjunct: Conjunct) -> bool:
    """Whether the conjunct has goals that one visit cannot satisfy, as `GF a` and `FG a` have."""
    automaton = conjunct.automaton
    return bool(conjunct.goals) and not any(
        state in automaton.repeating([frozenset()]) for state in automaton.states
    )
