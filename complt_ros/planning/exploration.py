"""Changes a formula's conjuncts so that a plan leads to a viewpoint, and keeps the safety part."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from complt_ros.logic.automata import Automaton, Edge
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.objects.model import VIEWPOINT
from complt_ros.planning.conjunct import Conjunct
from complt_ros.planning.plan import Plan

_AT_VIEWPOINT = frozenset([VIEWPOINT])
_WAITING, _ARRIVED = 0, 1
_VISIT = Conjunct(
    Formula("F", (Formula("label", name=VIEWPOINT),)),
    Automaton(
        _WAITING,
        (
            Edge(_WAITING, _WAITING, FREE_SPACE, _AT_VIEWPOINT, 0),
            Edge(_WAITING, _ARRIVED, _AT_VIEWPOINT, FREE_SPACE, 0),
            Edge(_ARRIVED, _ARRIVED, FREE_SPACE, FREE_SPACE, 1),
        ),
        marks=1,
    ),
    _AT_VIEWPOINT,
    frozenset([_WAITING]),
)


def safely_to_viewpoint(conjuncts: Sequence[Conjunct]) -> list[Conjunct]:
    """Visit the viewpoint, and break none of the conjuncts on the way."""
    return [*map(_safety_part, conjuncts), _VISIT]


def optimistic(conjuncts: Sequence[Conjunct], missing: LabelSet) -> list[Conjunct]:
    """Satisfy the conjuncts as if the missing objects were at the viewpoint.

    Such a plan visits the goals that are known in a good order. Only its first visit is driven.
    """
    changed = [_VISIT]
    for conjunct in conjuncts:
        edges = conjunct.automaton.edges
        added = tuple(
            replace(edge, required=(edge.required - missing) | _AT_VIEWPOINT)
            for edge in edges
            if edge.required & missing
        )
        if added:
            automaton = replace(conjunct.automaton, edges=edges + added)
            changed += [replace(conjunct, automaton=automaton), _safety_part(conjunct)]
        else:
            changed.append(conjunct)
    return changed


def _safety_part(conjunct: Conjunct) -> Conjunct:
    """It accepts every word on which the conjunct can still be satisfied later."""
    edges = tuple(replace(edge, marks=0) for edge in conjunct.automaton.edges)
    automaton = Automaton(conjunct.automaton.initial, edges, 0)
    return replace(conjunct, automaton=automaton, goals=FREE_SPACE)


def up_to_first_visit(plan: Plan) -> Plan:
    """The plan's steps as far as the viewpoint, or a goal before it."""
    steps = []
    for step in plan.prefix + plan.cycle:
        entered = [i for i, letter in enumerate(step.word) if VIEWPOINT in letter]
        if entered:
            step = replace(
                step, stages=step.stages[: entered[0] + 2], word=step.word[: entered[0] + 1]
            )
        steps.append(step)
        if entered or (step.errand and step.word):
            break
    length, path = sum(step.length_m for step in steps), np.reshape(plan.path, (-1, 2))
    metres = np.cumsum(np.linalg.norm(np.diff(path, axis=0, prepend=path[:1]), axis=1))
    kept = plan.path[: np.searchsorted(metres, length + 1e-6)]
    return replace(plan, prefix=tuple(steps), cycle=(), length_m=length, path=kept, message="")
