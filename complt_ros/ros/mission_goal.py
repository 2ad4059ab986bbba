"""One `execute_ltl` goal on its way through the planner, the monitor and the executor."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from complt_msgs.action import ExecuteLtl
from complt_ros.control.watchdog import Outage, Timeouts, Watchdog
from complt_ros.errors import CompltError, ErrorCode, MissionError, NoPlanError
from complt_ros.execution.messages import ExecutionFeedback, ExecutionGoal, ExecutionResult
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE
from complt_ros.logic.parser import parse
from complt_ros.mission.monitor import Mission, MissionState
from complt_ros.mission.replan_policy import Supervisor
from complt_ros.ros.conversions import mission as convert
from complt_ros.ros.inputs.heartbeat import Heartbeat
from complt_ros.ros.inputs.pose import PoseInput
from complt_ros.ros.inputs.world import WorldInput
from complt_ros.ros.planner_client import PlannerClient, Waiting
from complt_ros.world.geometry import Point

_STARTING = 30.0  # seconds that the other nodes get to start
_PREPARING = 120.0  # seconds for a living executor to load its network and prepare a map
_AT_ONCE = (ErrorCode.EMERGENCY_STOP, ErrorCode.SHUTDOWN)

Fault = Callable[[], CompltError | None]


@dataclass(frozen=True)
class Links:
    """The planner node's ends of its topics and actions."""

    worlds: WorldInput
    poses: PoseInput
    desk: PlannerClient
    executor: Heartbeat
    monitor: Heartbeat
    guard: Heartbeat
    follow: ActionClient
    announce: Callable[[Mission], None]
    timeouts: Timeouts
    started: float

    def wait(self, fault_of: Fault, patience: float = 0.0) -> Waiting[None]:
        """Until the fault is gone. Raises it if it lasts, or if waiting cannot help."""
        outage = Outage(max(patience, self.timeouts.abort_after))
        while fault := fault_of():
            if fault.code in _AT_ONCE or fault.code < ErrorCode.CONTRADICTION:
                raise fault
            outage.update(fault)
            yield str(fault)

    @property
    def starting(self) -> float:
        """Seconds that the other nodes may still need to start."""
        return self.started + _STARTING - time.monotonic()

    def read(self, text: str) -> Waiting[Formula]:
        yield from self.wait(self.worlds.fault)
        assert self.worlds.world is not None
        return parse(text, self.worlds.world.labels)

    def position(self) -> Waiting[Point]:
        limit = self.timeouts.stale_after
        never_heard = self.starting if not self.poses.filter else 0.0
        yield from self.wait(lambda: self.poses.watchdog.fault(limit), never_heard)
        return self.poses.filter.newest.point


class Conduct:
    """`steps` does the work. The planner node resumes it until it ends, or closes it."""

    def __init__(self, links: Links, goal: ExecuteLtl.Goal, still_at: float) -> None:
        self._links, self._stale_after = links, links.timeouts.stale_after
        self._supervisor: Supervisor | None = None
        self._outage = Outage(links.timeouts.abort_after)
        self._progress = ExecutionFeedback(FREE_SPACE, FREE_SPACE, 0, 0, 0.0)
        self._result = ExecuteLtl.Result()
        self.mission_id, self.paused = "", False
        self.fault: CompltError | None = None
        """Why the robot must stand still for now."""
        self.steps = self._steps(goal, still_at)

    @property
    def _state(self) -> MissionState:
        state = convert.state_from_ros(self._links.monitor.last)
        return state if state.mission_id == self.mission_id else MissionState()

    def _steps(self, goal: ExecuteLtl.Goal, still_at: float) -> Waiting[None]:
        links = self._links
        formula = yield from links.read(goal.formula)
        self._result.formula = str(formula)
        self._supervisor = supervisor = Supervisor(formula, goal.laps)
        while time.monotonic() < still_at:
            yield "the robot to stop"
        yield from self._others_ready()
        start = yield from links.position()
        while True:
            links.desk.obstacles = supervisor.obstacles
            try:
                plan, automata, revision = yield from links.desk.plan(
                    formula, start, *supervisor.request
                )
            except NoPlanError as error:
                supervisor.no_plan(error)
                continue
            mission = supervisor.brief(plan, automata)
            self._result.message = self._result.message if supervisor.plans > 1 else plan.message
            self.mission_id = mission.id
            links.announce(mission)
            yield from links.wait(partial(self._unconfirmed, mission.plan_number))
            report = yield from self._follow(supervisor.orders(mission, start, revision))
            self._result.observation = report.observation
            yield from links.wait(partial(self._unread, report.transitions))
            if supervisor.judge(report, self._state):
                return
            start = report.position if report.transitions else (yield from links.position())

    def _others_ready(self) -> Waiting[None]:
        links, limit = self._links, self._stale_after
        for peer in (links.guard, links.monitor, links.executor):
            patience = links.starting if math.isinf(peer.watchdog.age) else 0.0
            yield from links.wait(partial(peer.watchdog.fault, limit), patience)
        yield from links.wait(partial(links.executor.fault, limit), _PREPARING)
        yield from links.wait(partial(links.guard.fault, limit), links.starting)

    def _unconfirmed(self, plan_number: int) -> CompltError | None:
        if self._state.plan_number == plan_number:
            return None
        return MissionError(ErrorCode.NO_MONITOR, "the monitor has not confirmed the mission")

    def _unread(self, transitions: int) -> CompltError | None:
        assert self._supervisor is not None
        self._supervisor.check(state := self._state)
        if fault := self._links.monitor.fault(self._stale_after, self.mission_id):
            return fault
        message = f"the monitor missed region transition {state.transitions}"
        behind = state.transitions < transitions
        return MissionError(ErrorCode.TRANSITION_GAP, message) if behind else None

    def _follow(self, orders: ExecutionGoal) -> Waiting[ExecutionResult]:
        follow = self._links.follow
        absent = MissionError(ErrorCode.NO_EXECUTOR, "no executor offers follow_policies")
        yield from self._links.wait(lambda: None if follow.server_is_ready() else absent)
        working = Watchdog(ErrorCode.NO_EXECUTOR, "word from the executor about this mission")
        working.feed()

        def on_feedback(message: Any) -> None:
            self._progress = convert.execution_feedback_from_ros(message.feedback)
            working.feed()

        accepted = follow.send_goal_async(convert.execution_goal_to_ros(orders), on_feedback)
        result = None
        try:
            while result is None or not result.done():
                if result is None and accepted.done():
                    result = accepted.result().get_result_async()
                self._watch(working)
                yield str(self.fault or ("resume" if self.paused else self._progress.waiting_for))
        finally:
            self.fault = None
            if result is None or not result.done():
                accepted.add_done_callback(_withdraw if result else _collect_and_withdraw)
        report = convert.execution_result_from_ros(result.result().result)
        if result.result().status != GoalStatus.STATUS_SUCCEEDED and not report.code:
            raise MissionError(ErrorCode.INTERNAL, "the executor ended its steps without a result")
        return report

    def _watch(self, working: Watchdog) -> None:
        links, limit = self._links, self._stale_after
        assert self._supervisor is not None
        self._supervisor.check(self._state)
        self.fault = links.guard.fault(limit) or links.monitor.fault(limit, self.mission_id)
        if self.fault and self.fault.code in _AT_ONCE:
            raise self.fault
        tolerated = self.paused and self.fault and self.fault.code == ErrorCode.NO_SCAN
        self._outage.update(working.fault(limit) or (None if tolerated else self.fault))

    def feedback(self, waiting_for: str) -> ExecuteLtl.Feedback:
        progress = replace(self._progress, waiting_for=waiting_for)
        feedback = convert.execution_feedback_to_ros(progress, ExecuteLtl.Feedback)
        feedback.laps_done = self._state.laps_done
        return feedback

    def result(self, error: CompltError | None) -> ExecuteLtl.Result:
        result = self._result
        result.error_code, result.error_msg = (int(error.code), error.message) if error else (0, "")
        result.laps_done = self._state.laps_done
        result.replans = max(0, self._supervisor.plans - 1) if self._supervisor else 0
        return result


def _withdraw(accepted: Any) -> None:
    accepted.result().cancel_goal_async()


def _collect_and_withdraw(accepted: Any) -> None:
    accepted.result().get_result_async()  # rclpy keeps a goal's callback until its result is read
    _withdraw(accepted)
