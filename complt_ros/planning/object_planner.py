"""Plans a formula that names objects: to those that are known, or else to look for them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

from complt_ros.errors import ErrorCode, InputError, NoPlanError
from complt_ros.logic.automata import Automaton
from complt_ros.logic.polarity import has_next, occurrences
from complt_ros.margins.choice import LabelMargins
from complt_ros.objects.model import ObjectMargins
from complt_ros.objects.viewpoints import viewpoints
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exploration import optimistic, safely_to_viewpoint, up_to_first_visit
from complt_ros.planning.plan import Plan, PlanRequest
from complt_ros.planning.planner import Adapt

if TYPE_CHECKING:
    from complt_ros.planning.margin_planner import MarginPlanner

Planned = tuple[Plan, tuple[Automaton, ...], LabelMargins]

_MARGINS = (0.35, 0.1)
"""Metres kept from an avoided object's region, because its far side has not been seen. The second
is used only if the first leaves no way, or no room to drive."""
_EXPLORABLE = (ErrorCode.NO_REGION, ErrorCode.UNREACHABLE, ErrorCode.CONFLICT)
_VIEWPOINTS = 6  # that are tried for one plan


def plan_with_objects(
    planner: "MarginPlanner", request: PlanRequest, deadline: Deadline
) -> Planned:
    choices, failures = _choices(planner, request), []
    for attempt in _attempts(planner, request, choices, deadline):
        try:
            plan, automata, margins = attempt()
        except NoPlanError as error:
            if error.code not in _EXPLORABLE:
                raise
            failures.append(error)
            continue
        if margins.objects and margins.objects.viewpoint:
            plan = up_to_first_visit(plan)
        names = ", ".join(sorted(choices[0].wanted | choices[0].avoided))
        notes = [f"the verdict rests on the perception of {names}", plan.message]
        return replace(plan, message="; ".join(filter(None, notes))), automata, margins
    failure = failures[len(choices) - 1]
    raise NoPlanError(failure.code, f"{failure}, and the robot has looked everywhere that it can")


def _choices(planner: "MarginPlanner", request: PlanRequest) -> list[ObjectMargins]:
    kinds = planner.region_grid.world.objects
    found = [o for o in occurrences(request.formula) if o.label in kinds]
    if request.survey is None:
        cause = "a camera must find it: start the nodes, and use `complt send`"
        raise InputError(ErrorCode.BAD_OPTION, f"`{min(found).label}` is an object, and {cause}")
    if has_next(request.formula):
        cause = "with objects, it is not known which region comes next: use F or U, not X"
        raise InputError(ErrorCode.BAD_FORMULA, cause)
    objects = ObjectMargins(
        wanted=frozenset(o.label for o in found if o.positive),
        avoided=frozenset(o.label for o in found if not o.positive),
        robot=request.start,
    )
    objects = replace(objects, objects=objects.among(request.survey.objects))
    has_avoided = any(seen.label in objects.avoided for seen in objects.objects)
    margins = _MARGINS[request.is_stuck :] if has_avoided else _MARGINS[:1]
    return [replace(objects, margin=margin) for margin in margins]


def _attempts(
    planner: "MarginPlanner", request: PlanRequest, choices: list[ObjectMargins], deadline: Deadline
) -> Iterator[Callable[[], Planned]]:
    for objects in choices:
        yield partial(planner.plan_among, objects, request, deadline)
    if request.remaining_goals or request.missed_stop:  # The mission loop asks again without them.
        return
    assert request.survey is not None
    for objects in choices:
        region_grid, passable_masks = planner.passable(objects, request, deadline)
        for passable in passable_masks:
            deadline.report("choosing where to look")
            found = viewpoints(region_grid, passable, objects, request.survey, request.visited)
            for viewpoint in islice(found, _VIEWPOINTS):
                adapts: list[Adapt] = [safely_to_viewpoint]
                if viewpoint.point != request.start and objects.missing:
                    adapts.insert(0, partial(optimistic, missing=objects.missing))
                for adapt in adapts:
                    chosen = replace(objects, viewpoint=viewpoint)
                    yield partial(planner.plan_among, chosen, request, deadline, adapt)
