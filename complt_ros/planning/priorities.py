"""What comes before the other goals. Each such stage is a route of its own, which ends.

The order is: leave a forbidden place, keep a leg that signals keep changing, return to a missed
stop, answer what is urgent, and serve the goals that signals have put off for too long.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import eventually
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.planning.agenda import RULE, Agenda, Progress
from complt_ros.planning.product.problem import Part, Role, required_parts
from complt_ros.planning.route_search import Draft, RouteSearch, Situation
from complt_ros.planning.steps import Step

Stage = Callable[[RouteSearch, Situation], Draft | None]

_PLANNER = -1  # the owner of a goal that the planner adds


def keeping(agenda: Agenda) -> list[Part]:
    """The parts that make a route break nothing."""
    return [replace(part, role=Role.KEEP) for part in required_parts(agenda)]


def forbidding(agenda: Agenda) -> list[Progress]:
    return [c for c in agenda.conjuncts if c.owner == RULE and c.is_broken]


def urgent(agenda: Agenda) -> list[Progress]:
    return [c for c in agenda.conjuncts if c.urgent and c.is_active]


def overdue(agenda: Agenda) -> list[Progress]:
    """The goals that have been passed over more often than there are goals."""
    active = [c for c in agenda.conjuncts if c.is_active]
    patience = sum(bool(goals(c.formula)) for c in active)
    return [c for c in active if c.passed > patience and c.owes]


def asked_by_signals(search: RouteSearch, situation: Situation, agenda: Agenda) -> list[Progress]:
    """All that is owed, if the signals that are on leave no place to park, and nothing else does.

    The `agenda` is that of the situation, and has read its place.
    """
    active = [c for c in agenda.conjuncts if c.is_active and c.is_followed and not c.is_done]
    on = agenda.facts & search.setting.site.signal_names
    asked = [Part.of(conjunct) for conjunct in active if conjunct.formula.labels & on]
    if not asked or any(conjunct.is_patrol_goal for conjunct in active):
        return []
    return [] if search.may_park(asked, situation) else [c for c in active if c.owes]


def serving(agenda: Agenda, conjuncts: Sequence[Progress]) -> list[Part]:
    """The parts that make a route meet these conjuncts once, and break nothing."""
    unbreakable = {conjunct for conjunct in conjuncts if not _may_break(conjunct)}
    kept = [part for part in keeping(agenda) if part.progress not in unbreakable]
    return [*kept, *(Part(conjunct, Role.MEET) for conjunct in conjuncts)]


def leaving(graph: PolicyGraph) -> Stage:
    """By the shortest way, whichever regions it enters."""

    def stage(search: RouteSearch, situation: Situation) -> Draft | None:
        if not (rules := forbidding(situation.agenda)):
            return None
        inside = search.regions_with(FREE_SPACE.union(*(r.progression.names for r in rules)))
        inside |= {int(graph.region[situation.node])}
        near = inside.union(*(graph.adjacent[region] for region in inside))
        return search.stage(keeping(situation.agenda), situation, near)

    return stage


def returning_to(place: LabelSet) -> Stage:
    def stage(search: RouteSearch, situation: Situation) -> Draft | None:
        goal = Part(Progress(eventually(place), _PLANNER), Role.SATISFY)
        return search.stage([*keeping(situation.agenda), goal], situation) if place else None

    return stage


def meeting(chosen: Callable[[Agenda], Sequence[Progress]]) -> Stage:
    def stage(search: RouteSearch, situation: Situation) -> Draft | None:
        wanted = chosen(situation.agenda)
        return search.stage(serving(situation.agenda, wanted), situation) if wanted else None

    return stage


def doable(search: RouteSearch, situation: Situation) -> Iterator[Progress]:
    """The goals that need no wait. The situation's agenda has read its place."""
    agenda = situation.agenda
    limits = [part for part in keeping(agenda) if _may_break(part.progress)]
    for conjunct in agenda.conjuncts:
        is_pending = conjunct.is_active and conjunct.is_followed and conjunct.owes
        if is_pending and (conjunct.due or not conjunct.is_patrol_goal):
            if search.may_do([*limits, Part(conjunct, Role.MEET)], situation):
                yield conjunct


def doable_before_waiting(
    search: RouteSearch, situation: Situation, planned: Sequence[Step]
) -> list[Progress]:
    """The goals that need no wait, if the `planned` steps wait before one of them."""
    found = list(doable(search, situation))
    before_wait = takewhile(lambda step: not step.wait_for, planned)
    agenda = situation.agenda.only(replace(conjunct, due=True) for conjunct in found)
    return (
        found
        if any(c.due for c in agenda.after(before_wait, search.setting.site).conjuncts)
        else []
    )


def is_worth_waiting(search: RouteSearch, situation: Situation, wait: Step) -> bool:
    """Whether no goal can be met before the wait, and one can after it."""
    agenda = situation.agenda.after([wait], search.setting.site)
    after = replace(situation, agenda=agenda)
    is_blocked = not any(doable(search, situation))
    return (
        is_blocked and not any(c.is_broken for c in agenda.conjuncts) and any(doable(search, after))
    )


def _may_break(conjunct: Progress) -> bool:
    return not conjunct.progression.subformulas.is_liveness
