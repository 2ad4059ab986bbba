"""Finds the best route for an agenda. The order of preference is: no risk, no wait, least cost."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.planning.agenda import Agenda, Progress
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.product_search import ProductSearch, Query, Solution
from complt_ros.planning.product.conjunct import Conjunct
from complt_ros.planning.product.problem import (
    Part,
    Problem,
    Setting,
    required_parts,
    with_each_visit_answered,
)
from complt_ros.planning.product.tasks import TASK, marker_of
from complt_ros.planning.risk.risk_check import RiskCheck
from complt_ros.planning.route_changes import is_accepted, with_late_waits
from complt_ros.planning.steps import Route, Step, Visit, word_of
from complt_ros.world.costs import STEP

Adapt = Callable[[Sequence[Conjunct]], list[Conjunct]]
"""Gives the conjuncts that a plan must satisfy, in place of the agenda's own."""

_FEW_WAITS = 3
_FEW_PREFERENCES = 4  # Every subset of so many is tried.


@dataclass(frozen=True)
class Situation:
    """The robot is at the node, in a region with the labels `place`.

    Each conjunct has read that place last, or has read nothing. `risks` is the check from here.
    """

    agenda: Agenda
    node: int
    place: LabelSet
    risks: RiskCheck
    at_stop: bool = False
    stops_first: bool = False
    """The mission begins in a goal, so the robot first drives to the stop pose."""


@dataclass(frozen=True)
class Draft:
    """A route, before it gets its times and risks. It ends its prefix at the node `end`."""

    route: Route
    end: int
    rank: tuple[float, float]
    is_proven: bool
    conjuncts: Sequence[Conjunct]
    resumes_lap: bool = False


class _Attempt(NamedTuple):
    """With `is_guarded`, the route has no risk. Without, each risky region has a high price."""

    is_guarded: bool
    awaitable: LabelSet = FREE_SPACE
    parks_outside: bool = False
    may_patrol: bool = True
    free: frozenset[int] = frozenset()
    rest_of_lap: tuple[Visit, ...] | None = None
    adapt: Adapt = list


class RouteSearch:
    """Serves one request."""

    def __init__(
        self, search: ProductSearch, setting: Setting, is_replan: bool, deadline: Deadline
    ) -> None:
        self._search = search
        self.setting = setting
        self._is_replan = is_replan
        self._deadline = deadline

    def complete(
        self, situation: Situation, rest_of_lap: tuple[Visit, ...] | None, adapt: Adapt
    ) -> Draft | None:
        """A route that satisfies the agenda."""
        parts = required_parts(situation.agenda)
        wishes = [c for c in situation.agenda.conjuncts if c.price is not None and not c.passive]
        wishes = [wish for wish in wishes if not wish.is_done]
        free = self.regions_with(FREE_SPACE.union(*(wish.progression.names for wish in wishes)))
        wishes = [wish for wish in wishes if not wish.is_broken]
        for attempt in self._attempts(parts, situation):
            attempt = attempt._replace(free=free, rest_of_lap=rest_of_lap, adapt=adapt)
            if draft := self._solve(parts, situation, attempt):
                return self._with_wishes(draft, wishes, parts, situation, attempt)
        return None

    def stage(
        self, parts: Sequence[Part], situation: Situation, free: frozenset[int] = frozenset()
    ) -> Draft | None:
        """A route that ends, and has no wait."""
        attempt = _Attempt(situation.risks.stays_safe, may_patrol=False, free=free)
        return self._solve(parts, situation, attempt)

    def may_do(self, parts: Sequence[Part], situation: Situation) -> bool:
        """False if the graph of regions shows that there is no such `stage`."""
        problem = self.problem(parts, situation)
        guards = situation.risks.guards(problem.rules.tasks) if situation.risks.stays_safe else []
        queries = (
            Query([*conjuncts, *guards], situation.node, problem.rules)
            for conjuncts in problem.alternatives
        )
        return any(map(self._search.is_possible, queries))

    def may_park(self, parts: Sequence[Part], situation: Situation) -> bool:
        """False if standing still satisfies the parts in no place, whatever comes before."""
        return any(
            all(c.resting_in(place) for c in conjuncts)
            for conjuncts in self.problem(parts, situation).alternatives
            for place in set(self.setting.places)
        )

    def allows(self, parts: Sequence[Part], situation: Situation, route: Route) -> bool:
        """Whether a route without waits satisfies the parts, and takes no needless risk."""
        setting = with_each_visit_answered(self.setting, parts)
        problem = self.problem(parts, situation, setting=setting)
        rules = problem.rules
        tasks = {task.marker: task for task in rules.tasks}
        for step in route.steps:
            if marker := marker_of(step):
                if marker not in tasks or not rules.allows(tasks[marker], step.policy):
                    return False
        guards = situation.risks.guards(rules.tasks) if situation.risks.stays_safe else []
        return any(
            is_accepted([*conjuncts, *rules.changing, *guards], route, situation.place)
            for conjuncts in problem.alternatives
        )

    def regions_with(self, names: LabelSet) -> frozenset[int]:
        places = enumerate(self.setting.places) if names else ()
        return frozenset(region for region, labels in places if labels & names)

    def problem(
        self,
        parts: Sequence[Part],
        situation: Situation,
        awaitable: LabelSet = FREE_SPACE,
        setting: Setting | None = None,
        simplified: bool = True,
    ) -> Problem:
        with self._deadline.not_searching():
            return Problem(
                parts,
                situation.agenda,
                situation.place,
                setting or self.setting,
                self._deadline,
                awaitable,
                simplified,
            )

    def _called_to(self, agenda: Agenda) -> frozenset[int]:
        """The regions to which signals may call a robot on standby."""
        formulas = (conjunct.formula for conjunct in agenda.conjuncts if agenda.standby)
        return self.regions_with(self.setting.site.names_for(formulas))

    def _attempts(self, parts: Sequence[Part], situation: Situation) -> Iterator[_Attempt]:
        risks = situation.risks
        if risks.stays_safe:
            yield from (_Attempt(True, signals) for signals in self._waits(parts, situation))
        if risks.has_exposure:
            for signals in self._waits(parts, situation):
                if situation.agenda.standby:
                    yield _Attempt(False, signals, parks_outside=True)
                yield _Attempt(False, signals)

    def _waits(self, parts: Sequence[Part], situation: Situation) -> Iterator[LabelSet]:
        """The sets of signals that a route may wait for: none, then few, and then all."""
        yield FREE_SPACE
        named = self.setting.site.names_for(part.progress.formula for part in parts)
        if signals := named & self.setting.site.signal_names:
            awaited = self.problem(parts, situation, signals).awaited
            if len(awaited) > _FEW_WAITS:
                if (fewer := self._fewest_waits(parts, situation, awaited)) != awaited:
                    yield fewer
            if awaited:
                yield awaited

    def _fewest_waits(
        self, parts: Sequence[Part], situation: Situation, signals: LabelSet
    ) -> LabelSet:
        """Signals that would open a way if they changed now. The product doubles with each."""

        def are_enough(changed: LabelSet) -> bool:
            agenda = replace(situation.agenda, facts=situation.agenda.facts ^ changed)
            return self.may_do(parts, replace(situation, agenda=agenda))

        size = len(signals) if are_enough(signals) else 0
        while size := size // 2:
            names = sorted(signals)
            for first in range(0, len(names), size):
                if are_enough(fewer := signals.difference(names[first : first + size])):
                    signals = fewer
        return signals

    def _with_wishes(
        self,
        plain: Draft,
        wishes: Sequence[Progress],
        parts: Sequence[Part],
        situation: Situation,
        attempt: _Attempt,
    ) -> Draft:
        """The best of the routes that also satisfy some of the preferences."""
        cell_size = self._search.graph.region_grid.grid.resolution
        drafts: dict[tuple[Progress, ...], Draft] = {(): plain}
        is_proven = len(wishes) <= _FEW_PREFERENCES

        def rank(met: tuple[Progress, ...]) -> tuple[bool, float]:
            metres = sum(wish.price or 0.0 for wish in wishes if wish not in met)
            draft = drafts[met]
            return bool(draft.route.cycle), sum(draft.rank) + STEP * metres / cell_size

        def subsets() -> Iterator[tuple[Progress, ...]]:
            if len(wishes) <= _FEW_PREFERENCES:
                for count in range(1, len(wishes) + 1):
                    yield from combinations(wishes, count)
            else:
                for wish in sorted(wishes, key=lambda wish: -(wish.price or 0.0)):
                    yield (*min(drafts, key=rank), wish)

        for met in subsets():
            if self._deadline.remaining < self._deadline.elapsed:
                is_proven = False
                break
            if draft := self._solve([*parts, *map(Part.of, met)], situation, attempt):
                drafts[met] = draft
        is_proven &= all(draft.is_proven for draft in drafts.values())
        return replace(drafts[min(drafts, key=rank)], is_proven=is_proven)

    def _solve(
        self, parts: Sequence[Part], situation: Situation, attempt: _Attempt
    ) -> Draft | None:
        """An action that answers a visit is done in that visit, if any route allows that."""
        for setting in filter(None, [with_each_visit_answered(self.setting, parts), self.setting]):
            problem = self.problem(parts, situation, attempt.awaitable, setting)
            drafts: list[Draft] = []
            is_proven = True
            for conjuncts in problem.alternatives:
                if drafts and self._deadline.remaining < self._deadline.elapsed:
                    is_proven = False
                    break
                if draft := self._solve_one(conjuncts, problem, situation, attempt):
                    drafts.append(draft)
                    is_proven &= draft.is_proven
            if drafts:
                return replace(min(drafts, key=lambda draft: draft.rank), is_proven=is_proven)
        return None

    def _solve_one(
        self, own: list[Conjunct], problem: Problem, situation: Situation, attempt: _Attempt
    ) -> Draft | None:
        if not all(conjunct.states for conjunct in own):
            return None
        risks = situation.risks
        conjuncts = attempt.adapt(own)
        conjuncts += risks.guards(problem.rules.tasks) if attempt.is_guarded else []
        conjuncts += [risks.parking_outside()] if attempt.parks_outside else []
        graph = self._search.graph
        stop = graph.stop(int(graph.region[situation.node])) if situation.stops_first else None
        query = Query(
            conjuncts,
            stop or situation.node,
            problem.rules,
            attempt.may_patrol,
            _goals_of_lap(attempt.rest_of_lap or (), own),
            attempt.free | graph.region_grid.beside_forbidden,
            frozenset() if attempt.is_guarded else risks.risky,
            self._is_replan,
            self._called_to(situation.agenda),
        )
        resumes_lap = attempt.rest_of_lap is not None
        solution = self._search.solve(query, self._deadline.with_new_soft_limit())
        if solution is None and query.remaining_goals:
            resumes_lap = False
            query = replace(query, remaining_goals=())
            solution = self._search.solve(query, self._deadline.with_new_soft_limit())
        if solution is None:
            return None
        route = _route_of(solution, situation)
        every = [*conjuncts, *problem.rules.changing]
        route = with_late_waits(route, every, situation.place, risks.risky)
        end = solution.prefix[-1].end if solution.prefix else query.start
        resumes_lap &= bool(route.cycle)
        return Draft(route, end, solution.rank, solution.proven, own, resumes_lap)


def _goals_of_lap(visits: Sequence[Visit], conjuncts: Sequence[Conjunct]) -> list[LabelSet]:
    """The letters of the visits that the conjuncts still ask for, and that of the lap's end."""
    if not visits:
        return []
    places = FREE_SPACE.union(*(conjunct.goals for conjunct in conjuncts))
    names = FREE_SPACE.union(*(conjunct.formula.labels for conjunct in conjuncts))
    letters = []
    for number, (place, action) in enumerate(visits, 1):
        if action in names:
            letters.append(place | {TASK, action})
        elif not action and (place & places or number == len(visits)):
            letters.append(place)
    return letters


def _route_of(solution: Solution, situation: Situation) -> Route:
    moves = solution.moves
    opening: tuple[Step, ...] = moves.stop_first(situation.node) if situation.stops_first else ()
    at_stop = situation.at_stop or situation.stops_first
    prefix = opening + moves.steps(solution.prefix, solution.cycle, at_stop)
    is_there = at_stop or bool(word_of(prefix)) or any(step.errand for step in prefix)
    cycle = moves.steps(solution.cycle, solution.cycle, is_there)
    if cycle and not cycle[0].word and cycle[0].errand:  # Only the first lap needs this step.
        return Route(prefix + cycle[:1], cycle[1:])
    return Route(prefix, cycle)
