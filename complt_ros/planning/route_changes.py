"""Changes to a route that keep its cost: where the robot waits, and where a lap ends."""

from collections.abc import Sequence
from dataclasses import replace

from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.planning.agenda import Agenda, Progress
from complt_ros.planning.product.conjunct import Conjunct
from complt_ros.planning.product.tasks import letters_of, marker_of
from complt_ros.planning.steps import DriveStep, Route, Step, WaitStep, word_of
from complt_ros.world.site import Site


def is_accepted(conjuncts: Sequence[Conjunct], route: Route, start: LabelSet) -> bool:
    prefix = list(letters_of(route.prefix))
    lap = list(letters_of(route.cycle)) or [start, *word_of(route.prefix)][-1:]
    return all(conjunct.accepts(prefix, lap) for conjunct in conjuncts)


def with_late_waits(
    route: Route, conjuncts: Sequence[Conjunct], start: LabelSet, risky: frozenset[int]
) -> Route:
    """Each wait comes after all visits and actions that do not depend on it."""
    steps = list(route.steps)
    cut = len(route.prefix)
    for i, wait in reversed(list(enumerate(steps))):
        if not isinstance(wait, WaitStep):
            continue
        readers = [c for c in conjuncts if marker_of(wait) in c.automaton.labels]
        others = steps[:i] + steps[i + 1 :]
        is_exposed = False
        for j in range(i, (cut if i < cut else len(steps)) - 1):
            before = others[j]
            place = before.word[-1] if before.word else before.policy
            moved = [*others[: j + 1], replace(wait, policy=place), *others[j + 1 :]]
            if not is_accepted(readers, Route(tuple(moved[:cut]), tuple(moved[cut:])), start):
                break
            if isinstance(before, DriveStep):
                is_exposed = not risky.isdisjoint(before.stages[-1])
            if (before.errand or before.action) and not is_exposed:
                steps = moved
    return Route(tuple(steps[:cut]), tuple(steps[cut:]))


def with_settled_laps(route: Route, agenda: Agenda, site: Site, resumes_lap: bool) -> Route:
    """Each lap ends where no response is outstanding, and where the robot carries nothing.

    The `agenda` has read the start. If the prefix `resumes_lap`, the same holds for its end.
    """
    flags = FREE_SPACE.union(*(site.action(s.action).flags for s in route.cycle if s.action))
    agenda = agenda.only(filter(_may_be_outstanding, agenda.conjuncts) if route.cycle else ())
    if not (agenda.conjuncts or flags):
        return route
    agenda = agenda.after(route.prefix, site)
    unsettled = []
    for step in route.cycle * 2:
        outstanding = sum(c.is_outstanding(agenda.facts) for c in agenda.conjuncts)
        unsettled.append((outstanding, len(agenda.facts & flags)))
        agenda = agenda.after([step], site)

    def rank(cut: int) -> tuple[int, int, bool]:
        outstanding, carried = unsettled[len(route.cycle) + cut]
        outstanding += unsettled[cut][0] if resumes_lap else 0
        return outstanding, carried, cut > 0 and not _is_drive(route.cycle[cut])

    cut = min(range(len(route.cycle)), key=rank)
    return Route(route.prefix + route.cycle[:cut], route.cycle[cut:] + route.cycle[:cut])


def _may_be_outstanding(conjunct: Progress) -> bool:
    if not (conjunct.is_active and conjunct.is_followed) or conjunct.is_done:
        return False
    subformulas = conjunct.progression.subformulas
    return not (subformulas.is_finite or subformulas.is_invariant or conjunct.is_patrol_goal)


def _is_drive(step: Step) -> bool:
    return isinstance(step, DriveStep)
