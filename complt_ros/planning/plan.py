"""The planner's options and requests, and the plans that it returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from complt_ros.abstraction import Pruning
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet, describe
from complt_ros.logic.ltl_monitor import States
from complt_ros.planning.steps import Step

if TYPE_CHECKING:
    from complt_ros.margins.choice import LabelMargins
    from complt_ros.objects.model import Survey, Viewpoint
    from complt_ros.planning.agenda import Agenda
    from complt_ros.world.geometry import Point

MAX_POSE_ERROR = 10.0
HOPS_NOTICE = "pruning by hops is unsound: it keeps policies that the robot may not follow"


@dataclass(frozen=True)
class PlanOptions:
    pins: bool = True
    crossing_cost: float = math.inf
    pruning: Pruning = "mv"
    time_limit: float = 10.0
    pose_error: float = 0.0
    limits: VelocityLimits = VelocityLimits()


@dataclass(frozen=True)
class PlanRequest:
    """Asks for a plan of `formula` from the map point `start`.

    To replan, give the monitor's `states`, which have already read the labels at the start.
    The plan first visits `remaining_goals` in order: the goals that are left in the current lap.
    """

    formula: Formula
    start: Point
    states: States | None = None
    remaining_goals: tuple[LabelSet, ...] = ()
    margins: LabelMargins | None = None
    """Those of the mission's first plan."""
    missed_stop: LabelSet = frozenset()
    """A goal to visit before all others, because the robot has left it before its stop."""
    survey: Survey | None = None
    """What the detectors have seen. A formula that names an object needs it."""
    visited: tuple[Viewpoint, ...] = ()
    """The viewpoints from which the robot has looked in this mission."""
    agenda: Agenda | None = None
    """If it is given, the plan is for it, and `formula` gives only the margins and the automata."""
    is_stuck: bool = False
    """Near here, the margins around the avoided objects have left the robot no room."""


@dataclass(frozen=True)
class Risk:
    """If `signal` turns to `value` while the robot is in `place`, no plan keeps `conjunct`."""

    signal: str
    value: bool
    place: LabelSet
    conjunct: str

    def __str__(self) -> str:
        change = f"{self.signal} turns {'on' if self.value else 'off'}"
        return f"if {change} while the robot is in {describe(self.place)}, `{self.conjunct}` breaks"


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


def with_formula(plan: Plan, formula: Formula) -> Plan:
    """The plan under the formula that the user gave, without the rules that were added to it."""
    return replace(plan, formula=str(formula))


def timeout(limit: float) -> NoPlanError:
    message = f"no plan was found within the time limit of {limit:g} s"
    return NoPlanError(ErrorCode.TIMEOUT, message)
