"""Plans for a formula that names objects: which sightings they use, and where the robot looks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.automata import Automaton, Edge
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.polarity import has_next, occurrences
from complt_ros.objects.model import VIEWPOINT, ObjectMargins
from complt_ros.objects.viewpoints import viewpoints
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.plan import Plan, PlanRequest
from complt_ros.planning.product.conjunct import Conjunct
from complt_ros.planning.route_search import Adapt
from complt_ros.planning.steps import DriveStep, Step, path_of
from complt_ros.world.geometry import Mask
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World

_MARGINS = (0.35, 0.1)
"""Metres kept from an avoided object's region, because its far side has not been seen. The second
is used only if the first leaves no way, or no room to drive."""
_VIEWPOINTS = 6  # that are tried for one plan

_AT_VIEWPOINT = frozenset([VIEWPOINT])
_WAITING = 0
_ARRIVED = 1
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


def object_choices(request: PlanRequest, formula: Formula, world: World) -> list[ObjectMargins]:
    """The objects that have been seen, with each of the margins that a plan may keep."""
    found = [o for o in occurrences(formula) if o.label in world.objects]
    if request.survey is None:
        cause = "a camera must find it: start the nodes, and use `complt send`"
        raise InputError(ErrorCode.BAD_OPTION, f"`{min(found).label}` is an object, and {cause}")
    if has_next(formula):
        cause = "with objects, it is not known which region comes next: use F or U, not X"
        raise InputError(ErrorCode.BAD_FORMULA, cause)
    first = request.margins.objects if request.margins else None
    objects = ObjectMargins(
        wanted=first.wanted if first else frozenset(o.label for o in found if o.positive),
        avoided=first.avoided if first else frozenset(o.label for o in found if not o.positive),
        robot=request.start,
    )
    objects = replace(objects, objects=objects.among(request.survey.objects))
    has_avoided = any(seen.label in objects.avoided for seen in objects.objects)
    margins = _MARGINS[request.is_stuck :] if has_avoided else _MARGINS[:1]
    return [replace(objects, margin=margin) for margin in margins]


def attempts(
    request: PlanRequest,
    choices: list[ObjectMargins],
    passable: Callable[[ObjectMargins], tuple[RegionGrid, list[Mask]]],
    deadline: Deadline,
) -> Iterator[tuple[ObjectMargins, Adapt]]:
    """First the mission itself, and then the ways to the best viewpoints."""
    for objects in choices:
        yield objects, list
    assert request.survey is not None
    for objects in choices:
        region_grid, masks = passable(objects)
        for mask in masks:
            deadline.report("choosing where to look")
            found = viewpoints(region_grid, mask, objects, request.survey, request.visited)
            for viewpoint in islice(found, _VIEWPOINTS):
                chosen = replace(objects, viewpoint=viewpoint)
                if viewpoint.point != request.start and objects.missing:
                    yield chosen, partial(optimistic, missing=objects.missing)
                yield chosen, safely_to_viewpoint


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
    return replace(conjunct.safety_part, goals=FREE_SPACE)


def up_to_first_visit(plan: Plan) -> Plan:
    """The plan's steps as far as the viewpoint, or a goal before it."""
    steps: list[Step] = []
    for step in plan.prefix + plan.cycle:
        if not isinstance(step, DriveStep) and VIEWPOINT in step.policy:
            break
        entered = [i for i, letter in enumerate(step.word) if VIEWPOINT in letter]
        if entered and isinstance(step, DriveStep):
            step = replace(
                step, stages=step.stages[: entered[0] + 2], word=step.word[: entered[0] + 1]
            )
        steps.append(step)
        if entered or (step.errand and step.word):
            break
    length = sum(step.length_m for step in steps)
    path = path_of(steps, plan.path[0])
    return replace(plan, prefix=tuple(steps), cycle=(), length_m=length, path=path, message="")
