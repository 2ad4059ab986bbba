"""Decides whether a mission ends or is planned again, and what is left of an interrupted lap."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from complt_ros.errors import ErrorCode
from complt_ros.execution.messages import ExecutionResult
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet, describe
from complt_ros.mission.events_and_commands import Finish
from complt_ros.mission.monitor import Mission, MissionState, Verdict
from complt_ros.world.geometry import Point

_REPLANNED_FOR = (ErrorCode.OFF_PLAN, ErrorCode.MAP_MISMATCH, ErrorCode.BLOCKED)
_TRIES = 4  # replans from one place and one state of the automata, on one map
_TRIES_ON_ANY_MAP = 1000  # The robot may replan many times while it dwells or waits.
_NEAR = 3.5  # metres


class Attempt(NamedTuple):
    """A plan that ended early: where, to half a metre, on which map, and why."""

    place: tuple[int, ...]
    revision: str
    code: ErrorCode


def attempt_of(result: ExecutionResult, revision: str) -> Attempt:
    return Attempt(tuple(round(2 * x) for x in result.position), revision, result.code)


def cause_of(result: ExecutionResult) -> str:
    return result.message or "the steps are done, but the monitor is not satisfied"


def monitor_failure(formula: Formula, state: MissionState, pose_error: float) -> Finish | None:
    """The end of the mission, if the monitor has found a violation or missed a transition."""
    if state.verdict == Verdict.VIOLATED:
        where = f"in `{describe(state.labels)}`"
        message = f"being {where} broke `{formula}`"
        if pose_error:
            message = f"with a pose_error of {pose_error:g} m, being {where} may break `{formula}`"
        return Finish(ErrorCode.VIOLATION, message)
    if state.verdict == Verdict.GAP:
        message = f"the monitor missed region transition {state.transitions}"
        return Finish(ErrorCode.TRANSITION_GAP, message)
    return None


def evaluate(
    result: ExecutionResult, state: MissionState, laps: int, attempts: Sequence[Attempt]
) -> Finish | None:
    """The end of the mission, or None to plan again.

    `attempts` are those since the automata last advanced. The last one is that of `result`.
    """
    if result.code not in (ErrorCode.NONE, *_REPLANNED_FOR):
        return Finish(result.code, cause_of(result))
    if result.code == ErrorCode.BLOCKED and not result.obstacles:  # The executor has given up.
        return Finish(result.code, cause_of(result))
    laps_are_done = 0 < laps <= state.laps_done and not result.missed_stop
    if state.verdict == Verdict.SATISFIED and (not result.code or laps_are_done):
        return Finish()
    here = [attempt for attempt in attempts if attempt.place == attempts[-1].place]
    repeated = here.count(attempts[-1]) > _TRIES and result.code != ErrorCode.BLOCKED
    if repeated or len(here) > _TRIES_ON_ANY_MAP:
        message = f"replanning does not help: {cause_of(result)}"
        return Finish(result.code or ErrorCode.OFF_PLAN, message)
    return None


def fewer_obstacles(obstacles: tuple[Point, ...], robot: Point) -> tuple[Point, ...]:
    """Drops the obstacles near the robot, so that it waits where it is; or else all of them."""
    far = tuple(point for point in obstacles if math.dist(point, robot) > _NEAR)
    return far if len(far) < len(obstacles) else ()


def remaining_goals_of_lap(mission: Mission, followed: int) -> tuple[LabelSet, ...]:
    """The goals that are left in the current lap, and then the lap's last region."""
    steps = mission.plan.prefix
    beyond = followed - sum(len(step.word) for step in steps)
    if beyond >= 0 and mission.plan.cycle:
        steps = mission.plan.cycle
        followed = beyond % sum(len(step.word) for step in steps)
        if not followed:
            return ()
    elif not mission.resumes_lap:
        return ()
    ends = zip(steps, accumulate(len(step.word) for step in steps), strict=True)
    ahead = [step for step, end in ends if end > followed and step.word]
    return tuple(step.word[-1] for step in ahead if step.errand or step is ahead[-1])
