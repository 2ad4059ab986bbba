"""Serves the planner's actions: one mission at a time, and any number of requests for a plan."""

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from complt_msgs import msg
from complt_msgs.action import ExecuteLtl, PlanLtl
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.planning.plan import PlanRequest
from complt_ros.ros.action_server import Goal
from complt_ros.ros.conversions.mission import plan_to_ros
from complt_ros.ros.inputs.heartbeat import status_to_ros
from complt_ros.ros.mission_commands import MissionGoal, PlannerLinks
from complt_ros.ros.planner_client import Waiting

_CANCELED = (ErrorCode.CANCELED, "the goal was cancelled")
_SHUTDOWN = (ErrorCode.SHUTDOWN, "the planner was shut down")


@dataclass
class _Request:
    """A goal that does not have the robot: a preview, or a mission whose formula is not read."""

    action: Any
    steps: Waiting[None]
    waiting_for: str = ""


class MissionServer:
    """Call `tick` often, and `publish_progress` on every heartbeat."""

    def __init__(
        self,
        links: PlannerLinks,
        limits: VelocityLimits,
        publish_status: Callable[[msg.Status], None],
        logger: Any,
    ) -> None:
        self._links, self._publish, self._logger = links, publish_status, logger
        self._braking_time = limits.reaction_time + limits.max_speed / limits.max_acceleration
        self._still_at, self._waiting_for, self._closing = 0.0, "", False
        self._running: tuple[Goal, MissionGoal] | None = None
        self._requests: dict[Goal, _Request] = {}

    def start_mission(self, goal: Goal) -> None:
        self._logger.info(f"goal: {goal.request.formula!r:.300}")
        self._requests[goal] = _Request(ExecuteLtl, self._take_over(goal))
        self.tick()

    def start_preview(self, goal: Goal) -> None:
        self._requests[goal] = _Request(PlanLtl, self._preview(goal))
        self.tick()

    def pause(self, paused: bool, reply: Any) -> Any:
        reply.success = self._running is not None
        if self._running:
            self._running[1].paused = paused
            self._publish_status()
        else:
            reply.message = "no mission is running"
        return reply

    def tick(self) -> None:
        links = self._links
        links.poses.poll()
        if not links.executor.fault(links.timeouts.stale_after):
            links.planner.can_pin = links.executor.last.can_pin
        links.planner.update()
        for goal, request in list(self._requests.items()):
            try:
                request.waiting_for = self._resume(goal, request.steps)
            except StopIteration:
                del self._requests[goal]
            except CompltError as error:
                self._requests.pop(goal).steps.close()
                self._logger.info(f"{goal.request.formula!r:.300} failed: {error}")
                result = request.action.Result(error_code=int(error.code), error_msg=error.message)
                goal.finish(result)
        if stop := links.emergency.fault():
            self._end(stop)
        if self._running:
            goal, mission = self._running
            before = mission.mission_id
            try:
                self._waiting_for = self._resume(goal, mission.steps)
            except StopIteration:
                self._end(None)
            except CompltError as error:
                self._end(error)
            if mission.mission_id != before:
                self._publish_status()

    def publish_progress(self) -> None:
        """Feedback never pauses, so that a client can tell a slow goal from a dead planner."""
        self._publish_status()
        if self._running:
            self._running[0].feedback(self._running[1].feedback(self._waiting_for))
        for goal, request in self._requests.items():
            feedback = request.action.Feedback()
            if request.action is ExecuteLtl:
                feedback.waiting_for = request.waiting_for
            goal.feedback(feedback)

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        links, limit = self._links, self._links.timeouts.stale_after
        fault = links.emergency.fault() or links.worlds.problem()
        fault = fault or links.poses.watchdog.fault(limit)
        for heartbeat in (links.executor, links.monitor, links.guard):
            fault = fault or heartbeat.fault(limit)
        return fault, {"goal": self._running[0].request.formula[:300] if self._running else ""}

    def close(self) -> None:
        self._closing = True
        self.tick()
        self._links.planner.worker.close()

    def _end(self, error: CompltError | None) -> None:
        if self._running is None:
            return
        (goal, mission), self._running = self._running, None
        mission.steps.close()
        if error and mission.mission_id:
            self._still_at = time.monotonic() + self._braking_time
        self._links.worlds.store.obstacles = ()
        self._publish_status()
        self._logger.info(f"{error.code.name}: {error}" if error else "satisfied")
        goal.finish(mission.result(error))

    def _take_over(self, goal: Goal) -> Waiting[None]:
        """Only a goal that can be read replaces the running one."""
        formula = yield from self._links.read_formula(goal.request.formula)
        self._end(MissionError(ErrorCode.PREEMPTED, "a new goal replaced this one"))
        self._running = (goal, MissionGoal(self._links, formula, goal.request.laps, self._still_at))

    def _preview(self, goal: Goal) -> Waiting[None]:
        formula = yield from self._links.read_formula(goal.request.formula)
        start = yield from self._links.position()
        yield from self._links.detector_ready(formula)
        request = PlanRequest(formula, start, survey=self._links.detector.survey)
        ready = yield from self._links.planner.plan(request)
        goal.finish(PlanLtl.Result(plan=plan_to_ros(ready.plan)))

    def _resume(self, goal: Goal, steps: Waiting[None]) -> str:
        if self._closing or goal.is_cancelled:
            raise MissionError(*(_SHUTDOWN if self._closing else _CANCELED))
        try:
            return next(steps)
        except (CompltError, StopIteration):
            raise
        except Exception as error:
            self._logger.error(traceback.format_exc())
            raise MissionError(ErrorCode.INTERNAL, f"the planner met {error!r}") from error

    def _publish_status(self) -> None:
        status = msg.Status()
        if self._running:
            mission = self._running[1]
            status = status_to_ros(mission.mission_id, mission.fault, paused=mission.paused)
        self._publish(status)
