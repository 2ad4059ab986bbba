"""The executor's goal, result, feedback and region transitions, as plain data."""

from dataclasses import dataclass

from complt_ros.errors import ErrorCode
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.margins.choice import NO_MARGINS, LabelMargins
from complt_ros.planning.steps import DriveStep
from complt_ros.world.geometry import Point


@dataclass(frozen=True)
class ExecutionGoal:
    """The goal of `complt_msgs/action/FollowPolicies`, which explains the fields."""

    mission_id: str
    prefix: tuple[DriveStep, ...]
    cycle: tuple[DriveStep, ...]
    laps: int
    sequence: int
    start: Point
    revision: str
    obstacles: tuple[Point, ...] = ()
    margins: LabelMargins = NO_MARGINS


@dataclass(frozen=True)
class ExecutionResult:
    """The result of `FollowPolicies`."""

    code: ErrorCode
    message: str = ""
    transitions: int = 0
    position: Point = (0.0, 0.0)
    obstacles: tuple[Point, ...] = ()
    observation: str = ""
    missed_stop: LabelSet = FREE_SPACE
    """A goal that the robot has left before its stop was done."""
    driver: str = ""


@dataclass(frozen=True)
class ExecutionFeedback:
    """The feedback of `FollowPolicies`, or with the numbers of the whole plan, that of a job."""

    policy: LabelSet
    region: LabelSet
    step: int
    steps: int
    distance_left: float
    waiting_for: str = ""
    estimated_s: float = 0.0


@dataclass(frozen=True)
class RegionTransition:
    mission_id: str
    sequence: int
    region: int
    labels: LabelSet
