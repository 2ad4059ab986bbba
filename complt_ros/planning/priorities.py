"""What comes before the other goals. Each such stage is a route of its own, which ends.

The order is: leave a forbidden place, keep a leg that signals keep changing, return to a missed
stop, answer what is urgent, and serve the goals that signals have put off for too long.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import eventually
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.polarity import occurrences
from complt_ros.planning.agenda import RULE, Agenda, Progress
from complt_ros.planning.product.problem import Part, Role, required_parts
from complt_ros.planning.route_search import Draft, RouteSearch, Situation
from complt_ros.planning.steps import Step
from complt_ros.world.site import Site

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


def asked_by_signals(agenda: Agenda, site: Site) -> list[Progress]:
    """All that is owed, if signals that are on may be the only cause of a patrol.

    They may well turn off, so each request is first served by the shortest way.
    """
    active = [c for c in agenda.conjuncts if c.is_active and c.is_followed and not c.is_done]
    owing = [c for c in active if c.owes]
    on = agenda.facts & site.signal_names
    is_asked = any(conjunct.formula.labels & on for conjunct in owing)
    return owing if is_asked and not any(c.is_patrol_goal for c in active) else []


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
        wanted = [Part(conjunct, Role.MEET) for conjunct in chosen(situation.agenda)]
        return search.stage([*keeping(situation.agenda), *wanted], situation) if wanted else None

    return stage


def doable_before_waiting(
    search: RouteSearch, situation: Situation, planned: Sequence[Step], site: Site
) -> list[Progress]:
    """The goals that need no wait, if the `planned` steps wait before one of them."""
    agenda = situation.agenda
    limits = [part for part in keeping(agenda) if _may_break(part.progress)]
    pending = [
        conjunct
        for conjunct in agenda.conjuncts
        if conjunct.is_active and conjunct.is_followed and conjunct.owes
        if conjunct.due or not conjunct.is_patrol_goal
    ]
    doable = [c for c in pending if search.may_do([*limits, Part(c, Role.MEET)], situation)]
    after = agenda.only(replace(c, due=True) for c in doable).after(_before_wait(planned), site)
    return doable if any(conjunct.due for conjunct in after.conjuncts) else []


def _before_wait(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        if step.wait_for:
            return
        yield step


def _may_break(conjunct: Progress) -> bool:
    return conjunct.progression.has_next or any(o.held for o in occurrences(conjunct.formula))
