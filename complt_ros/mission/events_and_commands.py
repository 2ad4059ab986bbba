"""The events that the mission loop takes, and the commands that it returns."""

from collections.abc import Mapping
from dataclasses import dataclass

from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.execution.messages import ExecutionGoal, ExecutionResult
from complt_ros.mission.monitor import MissionState
from complt_ros.objects.model import Survey
from complt_ros.planning.plan import Planned, PlanRequest, owners_of
from complt_ros.world.geometry import Point


@dataclass(frozen=True)
class Locate:
    """Find the robot's position. The answer is `Located`."""


@dataclass(frozen=True)
class MakePlan:
    """Plan on the newest map with these obstacles added. The answer is `PlanReady` or `NoPlan`."""

    request: PlanRequest
    obstacles: tuple[Point, ...]


@dataclass(frozen=True)
class Execute:
    """Run the steps. The answer is an `ExecutionResult`.

    While it runs, the loop may replace it. Another `goal` then takes over, without a stop.
    """

    goal: ExecutionGoal
    check: PlanRequest | None = None
    """Plan this while the robot drives on, and answer as for `MakePlan`."""


@dataclass(frozen=True)
class Act:
    """Run the action. The answer is `ActionEnded`."""

    action: str


@dataclass(frozen=True)
class Wait:
    """Stand still until a fact changes. Without a `signal`, the robot is on standby."""

    signal: str = ""

    @property
    def in_words(self) -> str:
        return f"the signal {self.signal}" if self.signal else "a signal"


@dataclass(frozen=True)
class AwaitMonitor:
    """The answer is a `MissionState` that has the mission, and has read all its letters."""


@dataclass(frozen=True)
class Finish:
    """The mission has ended. Stop the robot if it still moves.

    `owners` are those of the conjuncts that have caused a failure, if they are known.
    """

    code: ErrorCode = ErrorCode.NONE
    message: str = ""
    owners: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Located:
    point: Point
    yaw: float | None = None


@dataclass(frozen=True)
class Surveyed:
    """The detector node's newest survey, and where the robot is. It may come at any time.

    `near` is that of each kind of object.
    """

    survey: Survey
    point: Point
    near: Mapping[str, float]


@dataclass(frozen=True)
class PlanReady:
    """`revision` is that of the map for which the plan was made, without the obstacles."""

    revision: str
    planned: Planned


@dataclass(frozen=True)
class NoPlan:
    code: ErrorCode
    message: str
    owners: frozenset[int] = frozenset()

    @classmethod
    def of(cls, error: NoPlanError) -> "NoPlan":
        return cls(error.code, error.message, owners_of(error))


@dataclass(frozen=True)
class ActionEnded:
    """The code is NONE, ACTION_FAILED or CANCELED."""

    action: str
    code: ErrorCode = ErrorCode.NONE
    message: str = ""


Command = Locate | MakePlan | Execute | AwaitMonitor | Act | Wait | Finish
Event = Located | Surveyed | PlanReady | NoPlan | MissionState | ExecutionResult | ActionEnded
