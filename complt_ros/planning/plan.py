"""The planner's options and requests, and the plans that it returns."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from complt_ros.abstraction import Pruning
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.errors import ErrorCode, InputError, NoPlanError
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet, describe
from complt_ros.logic.ltl_monitor import Requirement
from complt_ros.planning.agenda import Agenda, conjuncts_of
from complt_ros.planning.steps import Route, Step, Visit

if TYPE_CHECKING:
    from complt_ros.margins.choice import LabelMargins
    from complt_ros.objects.model import Survey, Viewpoint
    from complt_ros.world.geometry import Point

MAX_POSE_ERROR = 10.0
HOPS_NOTICE = "pruning by hops is unsound: it keeps policies that the robot may not follow"


@dataclass(frozen=True)
class PlanOptions:
    """A robot that `must_brake` needs its braking distance. One on a grid stops at once."""

    pins: bool = True
    crossing_cost: float = math.inf
    pruning: Pruning = "mv"
    time_limit: float = 10.0
    pose_error: float = 0.0
    limits: VelocityLimits = VelocityLimits()
    must_brake: bool = False


@dataclass(frozen=True)
class RunningPlan:
    """What is left of a plan that may still be valid, and what has happened since it was made."""

    route: Route
    changes: frozenset[tuple[str, bool]] = frozenset()
    """The signals and flags that have changed, each with a value that it has taken."""
    keeps_leg: bool = False
    """Signals have turned the robot round so often, that it goes on to its next goal if it can."""


@dataclass(frozen=True)
class PlanRequest:
    """Asks for a plan of the agenda from the map point `start`."""

    agenda: Agenda
    start: Point
    yaw: float | None = None
    """The robot's heading, for the estimate of time."""
    survey: Survey | None = None
    """What the detectors have seen. A formula that names an object needs it."""
    margins: LabelMargins | None = None
    """Those of the mission's first plan. This and the fields below are for its later plans."""
    is_replan: bool = False
    place: LabelSet | None = None
    """The labels of the robot's region, if `start` may lie just outside it."""
    at_stop: bool = False
    """The robot stands at the stop pose of its region, and has waited for the dwell time."""
    running: RunningPlan | None = None
    rest_of_lap: tuple[Visit, ...] | None = None
    """If a lap has begun: its remaining goals, which a patrol visits first, and in order."""
    missed_stop: LabelSet = FREE_SPACE
    """A goal to visit before all others, because the robot has left it before its stop."""
    was_free_of_risk: bool = False
    visited: tuple[Viewpoint, ...] = ()
    """The viewpoints from which the robot has looked in this mission."""
    is_stuck: bool = False
    """Near here, the margins around the avoided objects have left the robot no room."""


def request_for(formula: Formula, start: Point, **fields: Any) -> PlanRequest:
    """The request for one formula, without rules."""
    return PlanRequest(Agenda(tuple(conjuncts_of(formula, owner=1))), start, **fields)


@dataclass(frozen=True)
class Risk:
    """If `signal` turns to `value` while the robot is in `place`, no plan keeps `conjunct`.

    With `braking_m`, the risk is a change while the robot is that near to the place's border.
    """

    signal: str
    value: bool
    place: LabelSet
    conjunct: str
    braking_m: float = 0.0

    def __str__(self) -> str:
        change = f"{self.signal} turns {'on' if self.value else 'off'}"
        where = f"the robot is in {describe(self.place)}"
        if self.braking_m:
            border = f"the border of {describe(self.place)}"
            where = f"the robot is too near to {border} to brake ({self.braking_m:.2f} m)"
        return f"if {change} while {where}, `{self.conjunct}` breaks"


@dataclass(frozen=True)
class Plan:
    """A policy sequence: `prefix` once, then `cycle`, if there is one, for ever.

    `formula` is the formula as it was parsed. `length_m` and `path` cover the prefix and one lap.
    `message` holds notes for the user, for example that no move is needed.
    `risks` is None if the risk check was too large to finish.
    """

    formula: str
    prefix: tuple[Step, ...]
    cycle: tuple[Step, ...] = ()
    length_m: float = 0.0
    path: tuple[Point, ...] = ()
    proven_shortest: bool = True
    message: str = ""
    planning_ms: float = 0.0
    risks: tuple[Risk, ...] | None = ()

    @property
    def estimated_s(self) -> float:
        """The time of the prefix and one lap, without the waits for signals."""
        return sum(step.estimated_s for step in self.prefix + self.cycle) + 0.0


class Planned(NamedTuple):
    """The planner's answer. Only that to a mission's first request has `requirements`."""

    plan: Plan
    requirements: tuple[Requirement, ...]
    margins: LabelMargins
    resumes_lap: bool = False
    """The plan's prefix is the rest of the lap that has begun."""
    is_kept: bool = False
    """The plan is the running one."""


class OwnedNoPlanError(NoPlanError):
    """`owners` are the jobs whose conjuncts together have no plan."""

    def __init__(self, code: ErrorCode, message: str, owners: Iterable[int] = ()) -> None:
        super().__init__(code, message)
        self.owners = frozenset(owners)


def owners_of(error: NoPlanError) -> frozenset[int]:
    return error.owners if isinstance(error, OwnedNoPlanError) else frozenset()


def reworded(error: NoPlanError, message: str) -> NoPlanError:
    return OwnedNoPlanError(error.code, message, owners_of(error))


def check_pose_error(metres: float) -> None:
    if not isinstance(metres, int | float) or not 0 <= metres <= MAX_POSE_ERROR:
        message = f"the pose error must be from 0 to {MAX_POSE_ERROR:g} m, not {metres}"
        raise InputError(ErrorCode.BAD_OPTION, message)


def with_formula(plan: Plan, formula: Formula) -> Plan:
    """The plan under the formula that the user gave."""
    return replace(plan, formula=str(formula))


def with_note(plan: Plan, note: str, first: bool = False) -> Plan:
    notes = [note, plan.message] if first else [plan.message, note]
    return replace(plan, message="; ".join(filter(None, notes)))


def timeout(limit: float) -> NoPlanError:
    message = f"no plan was found within the time limit of {limit:g} s"
    return NoPlanError(ErrorCode.TIMEOUT, message)
