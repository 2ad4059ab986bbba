"""Plans an agenda on one region grid, which already has the mission's margins."""

from collections.abc import Sequence
from dataclasses import replace

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.errors import NoPlanError
from complt_ros.logic.labels import FREE_SPACE, LabelSet, describe
from complt_ros.logic.remainder import Wording
from complt_ros.logic.spot_translation import translate
from complt_ros.margins.choice import LabelMargins
from complt_ros.objects.model import VIEWPOINT
from complt_ros.planning import priorities, running_plan
from complt_ros.planning.agenda import RULE, Agenda, Progress
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.product_search import ProductSearch
from complt_ros.planning.infeasibility import explain, start_violates
from complt_ros.planning.plan import Plan, Planned, PlanOptions, PlanRequest, RunningPlan, reworded
from complt_ros.planning.product.conjunct import Conjunct
from complt_ros.planning.product.problem import Setting, required_parts, requirements_of
from complt_ros.planning.risk.risk_check import Games, RiskCheck
from complt_ros.planning.route_changes import with_settled_laps
from complt_ros.planning.route_search import Adapt, Draft, RouteSearch, Situation
from complt_ros.planning.steps import DriveStep, Route, Step, Visit, first_leg, path_of, visits_in
from complt_ros.planning.timing import KnownTimes, with_times
from complt_ros.world.geometry import Cell, Mask, Point
from complt_ros.world.grid.region_grid import RegionGrid

_MANY_GOALS = 20  # With so many, a hurried search would give a poor order.


class GridPlanner:
    """Keeps the tables and the games of one region grid from one plan to the next."""

    def __init__(self, region_grid: RegionGrid, options: PlanOptions) -> None:
        self.region_grid = region_grid
        self.options = options
        self.graph = PolicyGraph(region_grid, options.limits.max_speed)
        self.search = ProductSearch(self.graph, options)
        self.games: Games = {}
        self.times: KnownTimes = {}

    def plan(
        self, request: PlanRequest, margins: LabelMargins, deadline: Deadline, adapt: Adapt = list
    ) -> Planned:
        return _Planning(self, request, margins, deadline).plan(adapt)

    def passable(
        self, request: PlanRequest, margins: LabelMargins, deadline: Deadline
    ) -> list[Mask]:
        """The cells that the agenda allows now, and if they differ, those that it ever allows."""
        choices = _Planning(self, request, margins, deadline).safety_parts()
        now = []
        ever = []
        for region in self.region_grid.regions:
            if any(all(c.after([region.labels]) for c in own) for own in choices):
                now.append(region.id)
            if any(all(c.may_read(region.labels) for c in own) for own in choices):
                ever.append(region.id)
        return [self.region_grid.mask(own) for own in ([now] if now == ever else [now, ever])]

    def locate(self, point: Point, place: LabelSet | None) -> Cell:
        """Near a border, the robot is on the side that has the labels `place`."""
        cell = self.region_grid.locate(point)
        here = self.region_grid.region_at(cell).id
        for region in (here, *self.graph.adjacent[here]) if place is not None else ():
            if self.search.labels[region] - {VIEWPOINT} == (place or FREE_SPACE) - {VIEWPOINT}:
                if near := cell if region == here else self.region_grid.nearest_cell(point, region):
                    return near
        return cell


class _Planning:
    """The work for one request."""

    def __init__(
        self, planner: GridPlanner, request: PlanRequest, margins: LabelMargins, deadline: Deadline
    ) -> None:
        self._planner = planner
        self._graph = planner.graph
        self._site = planner.region_grid.world.site
        self._request = request
        self._margins = margins
        owing = sum(c.is_active and c.owes for c in request.agenda.conjuncts)
        self._deadline = deadline.hurried() if request.running and owing < _MANY_GOALS else deadline
        wording = Wording(margins.grown_names, bool(margins.shrunk), forbidden=margins.forbidden)
        setting = Setting(self._site, planner.search.labels, wording)
        self._search = RouteSearch(planner.search, setting, request.is_replan, self._deadline)
        self._cell = planner.locate(request.start, request.place)
        self._start = self._first_situation()

    def _first_situation(self) -> Situation:
        """A new job's conjuncts stay as the user gave them. All others read the start."""
        region = self._planner.region_grid.region_at(self._cell)
        agenda = self._request.agenda
        conjuncts = []
        stops_first = False
        for conjunct in agenda.conjuncts:
            if not conjunct.has_begun and (region.stop or region.dwell):
                stops_first |= conjunct.is_errand(region.labels, agenda.facts)
            is_new = not conjunct.has_begun and conjunct.owner != RULE and conjunct.price is None
            if not is_new:
                conjunct = conjunct.starting_in(region.labels, agenda.facts, self._site)
            if conjunct.is_broken and conjunct.owner != RULE and conjunct.price is None:
                if conjunct.passive:
                    continue
                formula = conjunct.formula
                broken = Conjunct(formula, translate(formula), FREE_SPACE, frozenset())
                raise start_violates(replace(broken, owner=conjunct.owner), region.labels)
            conjuncts.append(conjunct)
        node = self._graph.node(self._cell)
        situation = self._situation(agenda.only(conjuncts), node, self._request.at_stop)
        return replace(situation, stops_first=stops_first)

    def _situation(self, agenda: Agenda, node: int, at_stop: bool) -> Situation:
        """A mission that began free of risk keeps clear of the risks of braking too."""
        risks = self._risk_check(agenda, node, self._request.was_free_of_risk)
        place = self._planner.search.labels[self._graph.region[node]]
        return Situation(agenda, node, place, risks, at_stop)

    def _risk_check(self, agenda: Agenda, node: int, with_braking: bool) -> RiskCheck:
        options = self._planner.options
        metres = options.limits.stopping_distance if with_braking and options.must_brake else 0.0
        region = int(self._graph.region[node])
        return RiskCheck(agenda, region, self._graph, metres, self._planner.games, self._deadline)

    def _begun(self, situation: Situation) -> Agenda:
        return situation.agenda.starting_in(situation.place, self._site)

    def safety_parts(self) -> list[list[Conjunct]]:
        parts = priorities.keeping(self._start.agenda)
        return self._search.problem(parts, self._start).alternatives

    def plan(self, adapt: Adapt) -> Planned:
        running = self._request.running
        if running and self._goes_on_waiting(running):
            return self._kept(running.route)
        is_valid = running is not None and self._is_valid(running.route)
        if running and is_valid:
            if not running_plan.may_be_beaten(running, self._start, self._site):
                return self._kept(running.route)
        draft = self._with_priorities(adapt) or self._complete(self._start, (), adapt)
        if draft is None:
            raise self._no_plan()
        route = draft.route
        if route.cycle:
            route = with_settled_laps(
                route, self._begun(self._start), self._site, draft.resumes_lap
            )
        if running and self._goes_on(running.route, route, is_valid):
            return self._kept(running.route)
        wording = self._search.setting.wording
        is_first = not self._request.is_replan
        requirements = requirements_of(self._start.agenda, wording) if is_first else ()
        plan = self._plan_of(replace(draft, route=route))
        return Planned(plan, requirements, self._margins, draft.resumes_lap)

    def _goes_on_waiting(self, running: RunningPlan) -> bool:
        """What follows the wait is checked when the wait is over."""
        wait = next(iter(running.route.steps), None)
        if not (wait and wait.wait_for) or any(name == wait.signal for name, _ in running.changes):
            return False
        return priorities.is_worth_waiting(self._search, self._start, wait)

    def _is_valid(self, route: Route) -> bool:
        """Whether the running route satisfies the agenda, and nothing must come before it."""
        agenda = self._start.agenda
        if priorities.forbidding(agenda) or priorities.urgent(agenda) or priorities.overdue(agenda):
            return False
        resumes_lap = self._request.rest_of_lap is not None
        requests = [] if route.cycle else self._requests(self._start)
        parts = priorities.serving(agenda, requests) if requests else required_parts(agenda)
        is_allowed = self._search.allows(parts, self._start, route)
        return is_allowed and with_settled_laps(route, agenda, self._site, resumes_lap) == route

    def _goes_on(self, old: Route, new: Route, is_valid: bool) -> bool:
        if running_plan.is_same(new, old):
            return True
        if not is_valid or any(c.price is not None for c in self._start.agenda.conjuncts):
            return False
        return not running_plan.is_better(
            new, old, self._graph, self._planner.options.crossing_cost
        )

    def _kept(self, route: Route) -> Planned:
        return Planned(Plan("", route.prefix, route.cycle), (), self._margins, is_kept=True)

    def _with_priorities(self, adapt: Adapt) -> Draft | None:
        """None if nothing comes first, or if no route is left afterwards."""
        stages: list[priorities.Stage] = [
            priorities.leaving(self._graph),
            self._running_leg,
            priorities.returning_to(self._request.missed_stop),
            priorities.meeting(priorities.urgent),
            priorities.meeting(priorities.overdue),
        ]
        situation = self._start
        done: tuple[Step, ...] = ()
        for stage in stages:
            if (draft := stage(self._search, situation)) and draft.route.prefix:
                situation = self._after(situation, draft)
                done += draft.route.prefix
        if done and priorities.urgent(self._start.agenda) and self._may_end_in(situation):
            return Draft(Route(done), situation.node, (0.0, 0.0), False, ())
        return self._complete(situation, done, adapt) if done else None

    def _may_end_in(self, situation: Situation) -> bool:
        """The answer to a change need not reach further than what the change asks for, if the risk
        check shows that a plan is left. The mission loop asks for the rest when it gets there."""
        risks = situation.risks
        is_answer = self._request.running is not None and self._request.rest_of_lap is None
        return is_answer and risks.stays_safe and risks.is_complete

    def _running_leg(self, search: RouteSearch, situation: Situation) -> Draft | None:
        running = self._request.running
        is_calm = situation is self._start and not priorities.urgent(situation.agenda)
        leg = first_leg(running.route.steps) if running and running.keeps_leg and is_calm else ()
        if not (leg and isinstance(last := leg[-1], DriveStep) and last.word):
            return None
        if not search.allows(priorities.keeping(situation.agenda), situation, Route(leg)):
            return None
        end = self._graph.node(self._planner.locate(last.path[-1], last.word[-1]))
        return Draft(Route(leg), end, (0.0, 0.0), False, ())

    def _after(self, situation: Situation, draft: Draft) -> Situation:
        steps = draft.route.prefix
        agenda = self._begun(situation).after(steps, self._site)
        return self._situation(agenda, draft.end, steps[-1].errand or bool(steps[-1].action))

    def _complete(self, situation: Situation, done: tuple[Step, ...], adapt: Adapt) -> Draft | None:
        """The steps `done`, and the rest. The goals that need no wait come before any wait."""
        if adapt is not list:
            return self._rest(situation, done, adapt)
        draft = self._serving_requests(situation, done) or self._rest(situation, done, adapt)
        if draft and any(step.wait_for for step in draft.route.steps):
            begun = replace(situation, agenda=self._begun(situation))
            planned = draft.route.steps[len(done) :]
            goals = priorities.doable_before_waiting(self._search, begun, planned)
            first = priorities.meeting(lambda agenda: goals)(self._search, begun)
            if first and first.route.prefix:
                after = self._after(begun, first)
                return self._rest(after, done + first.route.prefix, adapt) or draft
        return draft

    def _requests(self, situation: Situation) -> list[Progress]:
        if situation.agenda.facts.isdisjoint(self._site.signal_names):
            return []
        return priorities.asked_by_signals(self._search, situation, self._begun(situation))

    def _serving_requests(self, situation: Situation, done: tuple[Step, ...]) -> Draft | None:
        """Where only signals cause a patrol, all that is owed comes first, by the shortest way."""
        if not (requests := self._requests(situation)):
            return None
        begun = replace(situation, agenda=self._begun(situation))
        first = priorities.meeting(lambda agenda: requests)(self._search, begun)
        if not (first and first.route.prefix):
            return None
        after = self._after(begun, first)
        done += first.route.prefix
        if self._may_end_in(after):
            return replace(first, route=Route(done), is_proven=False, conjuncts=())
        return self._rest(after, done, list)

    def _rest(self, situation: Situation, done: tuple[Step, ...], adapt: Adapt) -> Draft | None:
        visits = self._request.rest_of_lap
        visits = None if visits is None or adapt is not list else _without(visits, done)
        draft = self._search.complete(situation, visits, adapt)
        if draft is None or not done:
            return draft
        route = Route(done + draft.route.prefix, draft.route.cycle)
        return replace(draft, route=route, is_proven=False)

    def _no_plan(self) -> NoPlanError:
        self._deadline.report("finding out why there is no plan")
        start = self._start
        parts = required_parts(start.agenda)
        problem = self._search.problem(parts, start, self._site.signal_names, simplified=False)
        error = explain(
            problem.alternatives[0],
            problem.rules,
            self._graph,
            int(self._graph.region[start.node]),
            self._planner.options.pins,
            self._deadline.with_new_soft_limit(),
        )
        if (count := len(problem.alternatives)) > 1:
            lead = f"none of the {count} alternatives has a plan; in the first"
            return reworded(error, f"{lead}, {error}")
        return error

    def _plan_of(self, draft: Draft) -> Plan:
        region_grid = self._planner.region_grid
        options = self._planner.options
        risks = self._start.risks
        if options.must_brake and not self._request.was_free_of_risk:
            risks = self._risk_check(self._start.agenda, self._start.node, with_braking=True)
        steps = with_times(
            draft.route.steps, region_grid, options.limits, self._request.yaw, self._planner.times
        )
        cut = len(draft.route.prefix)
        return Plan(
            formula="",
            prefix=steps[:cut],
            cycle=steps[cut:],
            length_m=round(sum(step.length_m for step in steps), 9) + 0.0,
            path=path_of(steps, region_grid.waypoint(self._cell)),
            proven_shortest=draft.is_proven,
            message=_notes(draft, self._request.agenda.standby),
            risks=risks.risks(draft.route),
        )


def _without(visits: Sequence[Visit], steps: Sequence[Step]) -> tuple[Visit, ...]:
    left = list(visits)
    for visit in visits_in(steps):
        if visit in left:
            left.remove(visit)
    return tuple(left)


def _notes(draft: Draft, standby: bool) -> str:
    route = draft.route
    notes = [] if draft.is_proven else ["the plan is valid, but not proven shortest"]
    if waits := dict.fromkeys(step.wait_for for step in route.steps if step.wait_for):
        notes.append(f"the robot will wait for {' and '.join(waits)}")
    if not route.steps:
        reason = " yet" if standby else ": staying here satisfies the formula"
        notes.append(f"no move is needed{reason}")
    elif not route.cycle and any(map(_only_by_staying, draft.conjuncts)):
        last = route.prefix[-1]
        parked = describe(last.word[-1] if last.word else last.policy)
        notes.append(f"parking in {parked} satisfies the formula")
    return "; ".join(notes)


def _only_by_staying(conjunct: Conjunct) -> bool:
    """Whether the conjunct has goals that one visit cannot satisfy, as `GF a` and `FG a` have."""
    return bool(conjunct.goals) and not conjunct.resting_in(FREE_SPACE)
