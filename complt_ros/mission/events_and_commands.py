"""The events that the mission loop takes, and the commands that it returns."""

from collections.abc import Mapping
from dataclasses import dataclass

from complt_ros.errors import ErrorCode
from complt_ros.execution.messages import ExecutionGoal, ExecutionResult
from complt_ros.logic.automata import Automaton
from complt_ros.margins.choice import NO_MARGINS, LabelMargins
from complt_ros.mission.monitor import Mission, MissionState
from complt_ros.objects.model import Survey
from complt_ros.planning.agenda import Agenda
from complt_ros.planning.plan import Plan, PlanRequest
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
class PublishMission:
    """Give the mission to the monitor. The answer is a `MissionState` with its plan number."""

    mission: Mission


@dataclass(frozen=True)
class Execute:
    """Run the steps, and pass on each `MissionState`. The answer is an `ExecutionResult`.

    While it runs, the loop may replace it by one with the same goal and other fields.
    """

    goal: ExecutionGoal
    check: PlanRequest | None = None
    """Plan this while the robot drives on, and answer as for `MakePlan`."""
    halt: bool = False
    """Cancel the steps."""


@dataclass(frozen=True)
class Act:
    """Run the action. The answer is `ActionEnded`."""

    action: str


@dataclass(frozen=True)
class Wait:
    """Stand still until the `Agenda` changes. Without a `signal`, the robot is on standby."""

    signal: str = ""

    @property
    def in_words(self) -> str:
        return f"the signal {self.signal}" if self.signal else "a signal"


@dataclass(frozen=True)
class AwaitMonitor:
    """The answer is a `MissionState` that has read all the region transitions of the result."""

    result: ExecutionResult


@dataclass(frozen=True)
class Finish:
    """The mission has ended. Stop the robot if it still moves."""

    code: ErrorCode = ErrorCode.NONE
    message: str = ""


@dataclass(frozen=True)
class Located:
    point: Point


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
    plan: Plan
    automata: tuple[Automaton, ...]
    margins: LabelMargins = NO_MARGINS


@dataclass(frozen=True)
class NoPlan:
    code: ErrorCode
    message: str


@dataclass(frozen=True)
class ActionEnded:
    """The code is NONE, ACTION_FAILED or CANCELED."""

    action: str
    code: ErrorCode = ErrorCode.NONE
    message: str = ""


Command = Locate | MakePlan | PublishMission | Execute | AwaitMonitor | Act | Wait | Finish
Event = (
    Located | Surveyed | PlanReady | NoPlan | MissionState | ExecutionResult | ActionEnded | Agenda
)
