"""Carries out the mission loop's commands over ROS, for one `execute_ltl` goal."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from complt_msgs import msg
from complt_msgs.action import ExecuteLtl
from complt_ros.control.watchdog import Outage, Timeouts, Watchdog
from complt_ros.errors import CompltError, ErrorCode, MissionError, NoPlanError, error_of
from complt_ros.execution.messages import ExecutionFeedback, ExecutionGoal
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE
from complt_ros.logic.parser import parse
from complt_ros.mission.events_and_commands import (
    AwaitMonitor,
    Command,
    Execute,
    Finish,
    Locate,
    Located,
    MakePlan,
    NoPlan,
    PublishMission,
    Surveyed,
)
from complt_ros.mission.monitor import Mission, MissionState
from complt_ros.mission.runner import MissionRunner
from complt_ros.ros.conversions import mission as convert
from complt_ros.ros.inputs.emergency_stop import EmergencyStop
from complt_ros.ros.inputs.heartbeat import Heartbeat
from complt_ros.ros.inputs.pose import PoseInput
from complt_ros.ros.inputs.survey import LOADING, SILENCE, SurveyInput
from complt_ros.ros.inputs.world import WorldInput
from complt_ros.ros.planner_client import PlannerClient, Waiting
from complt_ros.world.geometry import Point

_STARTING = 30.0  # seconds that the other nodes get to start
_PREPARING = 120.0  # seconds for a living executor to load its network and prepare a map
_DOWNLOADING = 1800.0  # seconds for a living detector to fetch and load its models
_FIRST_FRAME = 10.0  # seconds for its first detections
_AT_ONCE = (ErrorCode.EMERGENCY_STOP, ErrorCode.SHUTDOWN)

FaultCheck = Callable[[], CompltError | None]


@dataclass(frozen=True)
class PlannerLinks:
    """The planner node's inputs, and its connections to the other nodes."""

    worlds: WorldInput
    poses: PoseInput
    planner: PlannerClient
    executor: Heartbeat
    monitor: Heartbeat
    guard: Heartbeat
    detector: SurveyInput
    emergency: EmergencyStop
    follow: ActionClient
    publish_mission: Callable[[Mission], None]
    publish_margins: Callable[[msg.LabelMargins], None]
    missed_stop: deque[msg.LabelSet]
    """The newest message. The executor publishes one just before each of its results."""
    timeouts: Timeouts
    started: float

    def wait(self, fault_of: FaultCheck, patience: float = 0.0) -> Waiting[None]:
        """Waits until the fault is gone. Raises it if it lasts, or if waiting cannot help."""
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

    def read_formula(self, text: str) -> Waiting[Formula]:
        yield from self.wait(self.worlds.fault, self.starting * self.worlds.awaits_world_node)
        assert self.worlds.store.world is not None
        return parse(text, self.worlds.store.world.labels)

    def detector_ready(self, formula: Formula) -> Waiting[None]:
        """Waits for the detector node, if the formula names an object."""
        assert self.worlds.store.world is not None
        if formula.labels.isdisjoint(self.worlds.store.world.objects):
            return
        heartbeat = self.detector.heartbeat
        yield from self.wait(partial(heartbeat.watchdog.fault, SILENCE), self.starting)

        def loading() -> CompltError | None:
            # The import of a large library can hold up the node's heartbeat for seconds.
            is_loading = heartbeat.last.error_msg == LOADING and heartbeat.watchdog.age < _STARTING
            return MissionError(ErrorCode.NO_DETECTOR, LOADING) if is_loading else None

        yield from self.wait(loading, _DOWNLOADING)
        yield from self.wait(self.detector.fault, max(self.starting, _FIRST_FRAME))

    def position(self) -> Waiting[Point]:
        limit = self.timeouts.stale_after
        never_heard = self.starting if not self.poses.filter else 0.0
        yield from self.wait(lambda: self.poses.watchdog.fault(limit), never_heard)
        return self.poses.filter.newest.point


class MissionGoal:
    """The generator `steps` does the work. The server resumes it on every tick, or closes it."""

    def __init__(self, links: PlannerLinks, formula: Formula, laps: int, still_at: float) -> None:
        self._links, self._stale_after = links, links.timeouts.stale_after
        self._runner = MissionRunner.start(formula, laps)
        self._outage = Outage(links.timeouts.abort_after)
        self._progress = ExecutionFeedback(FREE_SPACE, FREE_SPACE, 0, 0, 0.0)
        self.paused = False
        self.fault: CompltError | None = None
        """Why the robot must stand still for now."""
        self.steps = self._steps(still_at)

    @property
    def mission_id(self) -> str:
        """Empty until the mission has been published."""
        mission = self._runner.state.mission
        return mission.id if mission else ""

    @property
    def _state(self) -> MissionState:
        state = convert.state_from_ros(self._links.monitor.last)
        return state if state.mission_id == self.mission_id else MissionState()

    def _steps(self, still_at: float) -> Waiting[None]:
        runner = self._runner
        while time.monotonic() < still_at:
            yield "the robot to stop"
        yield from self._others_ready()
        yield from self._links.detector_ready(runner.state.formula)
        while not isinstance(command := self._pass_on_survey(), Finish):
            yield from self._carry_out(runner, command)
        if command.code:
            raise error_of(command.code, command.message)

    def _pass_on_survey(self) -> Command:
        links, world = self._links, self._links.worlds.store.world
        if not (world and math.isfinite(links.detector.heartbeat.watchdog.age)):
            return self._runner.command
        near = {label: kind.near for label, kind in world.objects.items()}
        point = links.poses.filter.newest.point if links.poses.filter else self._runner.state.start
        return self._runner.handle(Surveyed(links.detector.survey, point, near))

    def _carry_out(self, runner: MissionRunner, command: Command) -> Waiting[None]:
        links = self._links
        match command:
            case Locate():
                runner.handle(Located((yield from links.position())))
            case MakePlan(request, obstacles):
                links.worlds.store.obstacles = obstacles
                try:
                    runner.handle((yield from links.planner.plan(request)))
                except NoPlanError as error:
                    runner.handle(NoPlan(error.code, error.message))
            case PublishMission(mission):
                links.publish_mission(mission)
                yield from links.wait(partial(self._unconfirmed, runner, command))
            case Execute(goal):
                links.publish_margins(convert.margins_to_ros(goal.margins))
                yield from self._execute(runner, goal)
            case AwaitMonitor():
                yield from links.wait(partial(self._unread, runner, command))

    def _others_ready(self) -> Waiting[None]:
        links, limit = self._links, self._stale_after
        for heartbeat in (links.guard, links.monitor, links.executor):
            patience = links.starting if math.isinf(heartbeat.watchdog.age) else 0.0
            yield from links.wait(partial(heartbeat.watchdog.fault, limit), patience)
        yield from links.wait(partial(links.executor.fault, limit), _PREPARING)
        yield from links.wait(partial(links.guard.fault, limit), links.starting)

    def _unconfirmed(self, runner: MissionRunner, command: Command) -> CompltError | None:
        if runner.handle(self._state) is not command:
            return None
        return MissionError(ErrorCode.NO_MONITOR, "the monitor has not confirmed the mission")

    def _unread(self, runner: MissionRunner, command: Command) -> CompltError | None:
        if fault := self._links.monitor.fault(self._stale_after, self.mission_id):
            return fault
        if runner.handle(state := self._state) is not command:
            return None
        message = f"the monitor missed region transition {state.transitions}"
        return MissionError(ErrorCode.TRANSITION_GAP, message)

    def _execute(self, runner: MissionRunner, goal: ExecutionGoal) -> Waiting[None]:
        follow, missed = self._links.follow, self._links.missed_stop
        absent = MissionError(ErrorCode.NO_EXECUTOR, "no executor offers follow_policies")
        yield from self._links.wait(lambda: None if follow.server_is_ready() else absent)
        working = Watchdog(ErrorCode.NO_EXECUTOR, "feedback from the executor on this mission")
        working.feed()

        def on_feedback(message: Any) -> None:
            self._progress = convert.execution_feedback_from_ros(message.feedback)
            working.feed()

        missed.clear()
        accepted = follow.send_goal_async(convert.execution_goal_to_ros(goal), on_feedback)
        result = None
        try:
            while result is None or not result.done():
                if result is None and accepted.done():
                    result = accepted.result().get_result_async()
                runner.handle(self._state)
                if isinstance(self._pass_on_survey(), Finish):
                    return
                self._watch(working)
                yield str(self.fault or ("resume" if self.paused else self._progress.waiting_for))
        finally:
            self.fault = None
            if result is None or not result.done():
                accepted.add_done_callback(_withdraw if result else _collect_and_withdraw)
        outcome = convert.execution_result_from_ros(result.result().result)
        if result.result().status != GoalStatus.STATUS_SUCCEEDED and not outcome.code:
            raise MissionError(ErrorCode.INTERNAL, "the executor ended its steps without a result")
        while not missed and not working.fault(self._stale_after):  # It may come after the result.
            yield ""
        runner.handle(replace(outcome, missed_stop=frozenset(missed[0].labels if missed else ())))

    def _watch(self, working: Watchdog) -> None:
        links, limit = self._links, self._stale_after
        self.fault = links.guard.fault(limit) or links.monitor.fault(limit, self.mission_id)
        if self.fault and self.fault.code in (*_AT_ONCE, ErrorCode.PREEMPTED):
            raise self.fault
        tolerated = self.paused and self.fault and self.fault.code == ErrorCode.NO_SCAN
        self._outage.update(working.fault(limit) or (None if tolerated else self.fault))

    def feedback(self, waiting_for: str) -> ExecuteLtl.Feedback:
        progress = replace(self._progress, waiting_for=waiting_for)
        feedback = convert.execution_feedback_to_ros(progress, ExecuteLtl.Feedback)
        feedback.laps_done = self._state.laps_done
        return feedback

    def result(self, error: CompltError | None) -> ExecuteLtl.Result:
        result = ExecuteLtl.Result(laps_done=self._state.laps_done)
        if error:
            result.error_code, result.error_msg = int(error.code), error.message
        state = self._runner.state
        result.formula = str(state.formula)
        result.message = state.first_plan.message if state.first_plan else ""
        result.observation = state.result.observation if state.result else ""
        result.replans = state.mission.plan_number - 1 if state.mission else 0
        return result


def _withdraw(accepted: Any) -> None:
    accepted.result().cancel_goal_async()


def _collect_and_withdraw(accepted: Any) -> None:
    accepted.result().get_result_async()  # rclpy keeps a goal's callback until its result is read
    _withdraw(accepted)
