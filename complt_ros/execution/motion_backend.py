"""The interface between the executor and whatever moves the robot."""

from enum import Enum, auto
from typing import Protocol

from complt_ros.errors import ErrorCode, MissionError
from complt_ros.execution.plan_tracker import Target
from complt_ros.execution.prepared_map import PreparedMap
from complt_ros.world.geometry import Point, Pose


class MotionStatus(Enum):
    MOVING = auto()
    DWELLING = auto()
    STOP_DONE = auto()
    """The robot has waited at the stop pose for the dwell time."""
    IDLE = auto()
    """There is no target, and the robot stands still."""


class BlockedError(MissionError):
    """Obstacles that the map lacks are in the way."""

    def __init__(self, message: str, obstacles: tuple[Point, ...]) -> None:
        super().__init__(ErrorCode.BLOCKED, message)
        self.obstacles = obstacles


class MotionBackend(Protocol):
    """Moves the robot to one target at a time. The region tracker decides where the robot is."""

    def start(self, prepared: PreparedMap, target: Target) -> None:
        """Replaces the current target."""

    def track(self, point: Point) -> int | None:
        """Takes a measured position. Returns the face that the robot is to enter, if the robot
        is now as far inside it as it will go."""

    def update(self, pose: Pose, seconds: float) -> MotionStatus:
        """One control tick, `seconds` after the last. Raises MissionError if it cannot go on."""

    def cancel(self) -> None:
        """Drops the target. Later updates bring the robot to a stop."""
