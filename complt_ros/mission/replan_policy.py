"""Decides whether a mission whose steps have ended early is planned again."""

import math
from typing import NamedTuple

from complt_ros.errors import ErrorCode
from complt_ros.execution.messages import ExecutionResult
from complt_ros.mission.events_and_commands import Finish
from complt_ros.world.geometry import Point

_REPLANNED_FOR = (ErrorCode.OFF_PLAN, ErrorCode.MAP_MISMATCH, ErrorCode.BLOCKED)
_TRIES = 4  # replans from one place and one state of the conjuncts, on one map
_TRIES_ON_ANY_MAP = 1000  # The robot may replan many times while it dwells or waits.
_NEAR = 3.5  # metres


class _EarlyEnd(NamedTuple):
    """A plan that ended early: where, to half a metre, on which map, and why."""

    place: tuple[int, ...]
    map: object
    code: ErrorCode


class Attempts:
    """The plans that have ended early since the mission last advanced."""

    def __init__(self) -> None:
        self._progress: object = None
        self._attempts: list[_EarlyEnd] = []

    def give_up(self, result: ExecutionResult, on_map: object, progress: object) -> Finish | None:
        """Counts one more. `progress` is any value that changes when the mission advances."""
        if progress != self._progress:
            self._progress = progress
            self._attempts.clear()
        last = _EarlyEnd(tuple(round(2 * x) for x in result.position), on_map, result.code)
        self._attempts.append(last)
        here = [attempt for attempt in self._attempts if attempt.place == last.place]
        is_repeated = here.count(last) > _TRIES and result.code != ErrorCode.BLOCKED
        if is_repeated or len(here) > _TRIES_ON_ANY_MAP:
            message = f"replanning does not help: {cause_of(result)}"
            return Finish(result.code or ErrorCode.OFF_PLAN, message)
        return None


def cause_of(result: ExecutionResult) -> str:
    return result.message or "the steps are done, but the monitor is not satisfied"


def is_final(result: ExecutionResult) -> bool:
    """Whether no new plan can help. BLOCKED without obstacles means that the executor gave up."""
    has_given_up = result.code == ErrorCode.BLOCKED and not result.obstacles
    return has_given_up or result.code not in (ErrorCode.NONE, *_REPLANNED_FOR)


def fewer_obstacles(obstacles: tuple[Point, ...], robot: Point) -> tuple[Point, ...]:
    """Drops the obstacles near the robot, so that it waits where it is; or else all of them."""
    far = tuple(point for point in obstacles if math.dist(point, robot) > _NEAR)
    return far if len(far) < len(obstacles) else ()
