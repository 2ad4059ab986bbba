"""Measures for how long the robot has made no progress."""

from complt_ros.world.geometry import Point
from complt_ros.world.kinematics import Velocity

_SQUARE = 0.1  # metres


class ProgressChecker:
    """The robot makes progress when it enters a small square in which it has not been before."""

    def __init__(self) -> None:
        self.stuck_for = 0.0
        """Seconds without progress."""
        self.still_for = 0.0
        """Seconds in which the robot has been commanded to stand still."""
        self.detours = 0
        """How often the path has changed for an obstacle since the last progress."""
        self._visited: set[tuple[int, int]] = set()

    def new_path(self, point: Point) -> None:
        """Forgets the squares. `stuck_for` stays, or frequent replans would hide a stall."""
        self._visited = {_square(point)}
        self.still_for = 0.0

    def update(self, point: Point, command: Velocity, seconds: float) -> None:
        self.stuck_for = self.stuck_for + seconds if _square(point) in self._visited else 0.0
        self.detours = self.detours if _square(point) in self._visited else 0
        self._visited.add(_square(point))
        moving = abs(command.linear) > 0.01 or abs(command.angular) > 0.1
        self.still_for = 0.0 if moving else self.still_for + seconds


def _square(point: Point) -> tuple[int, int]:
    return (round(point[0] / _SQUARE), round(point[1] / _SQUARE))
