"""The interface between the executor and whatever moves the robot."""

from enum import Enum, auto
from typing import Protocol

from complt_ros.errors import ErrorCode, MissionError
from complt_ros.execution.plan_tracker import Target
from complt_ros.execution.prepared_map import PreparedMap
from complt_ros.world.geometry import Point, Pose
from complt_ros.world.model import World


class MotionStatus(Enum):
    MOVING = auto()
    WAITING = auto()
    """An obstacle is in the way."""
    LOOKING = auto()
    """The robot turns on the spot, so that the detectors see more."""
    DWELLING = auto()
    STOP_DONE = auto()
    """The robot has waited at the stop pose for the dwell time."""
    IDLE = auto()
    """There is no target, and the robot stands still."""


class GaveUpError(MissionError):
    """An obstacle has been in the way for too long. The mission ends, and is not planned again."""

    def __init__(self, message: str) -> None:
        super().__init__(ErrorCode.BLOCKED, message)


class MotionBackend(Protocol):
    """Moves the robot to one target at a time. The region tracker decides where the robot is."""

    driver: str
    """Who steers, for the result of a mission."""

    def set_map(self, prepared: PreparedMap, newest: World) -> None:
        """The map of the plan, and the newest world, whose walls the robot must avoid too."""

    def start(self, target: Target) -> None:
        """Replaces the current target."""

    def track(self, point: Point) -> int | None:
        """Takes a measured position. Returns the face that the robot is to enter, if the robot
        is now as far inside it as it will go."""

    def update(self, pose: Pose, seconds: float) -> MotionStatus:
        """One control tick, `seconds` after the last. Raises MissionError if it cannot go on."""

    def cancel(self) -> None:
        """Drops the target. Later updates bring the robot to a stop."""

    def obstacles_to_plan_for(self) -> tuple[Point, ...]:
        """Points of the lasting obstacles that the map lacks."""
