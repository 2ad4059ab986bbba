"""Counts how long the robot has waited for obstacles, at each place where it had to."""

import math
from dataclasses import dataclass

from complt_ros.world.geometry import Point

_SAME_PLACE = 2.0  # metres
_ASK_EVERY = 15.0  # seconds


@dataclass
class ObstacleWait:
    point: Point
    seconds: float = 0.0
    asked_at: float = -math.inf
    """The value of `seconds` when the robot last asked for a new plan."""
    has_forgotten: bool = False
    """Whether it has forgotten the obstacles on other ways, in order to try these again."""

    @property
    def may_ask(self) -> bool:
        return self.seconds - self.asked_at >= _ASK_EVERY


class ObstacleWaits:
    """The times stay while the robot tries other ways, so that it gives up in the end."""

    def __init__(self) -> None:
        self._waits: list[ObstacleWait] = []

    def at(self, point: Point) -> ObstacleWait:
        for wait in self._waits:
            if math.dist(wait.point, point) < _SAME_PLACE:
                return wait
        self._waits.append(ObstacleWait(point))
        return self._waits[-1]
