"""Carries out the mission loop's commands over ROS, for one mission of the dispatcher."""

import math
import time
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus

from complt_ros.control.watchdog import Outage, Watchdog
from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.execution.messages import ExecutionFeedback, ExecutionGoal
from complt_ros.logic.labels import FREE_SPACE
from complt_ros.mission.events_and_commands import (
    Act,
    AwaitMonitor,
    Command,
    Execute,
    Finish,
    Locate,
    Located,
    MakePlan,
    NoPlan,
    PlanReady,
    Surveyed,
    Wait,
)
from complt_ros.mission.monitor import MissionState
from complt_ros.mission.runner import MissionRunner
from complt_ros.planning.plan import PlanRequest
from complt_ros.ros.conversions import mission as convert
from complt_ros.ros.planner.planner_client import Waiting
from complt_ros.ros.planner.planner_links import AT_ONCE, PlannerLinks
from complt_ros.ros.planner.site_link import SiteLink
from complt_ros.world.signal_value import TooManyChangesError


class MissionDriver:
    """The generator `steps` does the work. The server resumes it on every tick, or closes it."""

    def __init__(self, links: PlannerLinks, site: SiteLink, still_at: float) -> None:
        self._links = links
        self._site = site
        self._stale_after = links.timeouts.stale_after
        self._dispatcher = site.dispatcher
        self._jobs = [job.id for job in self._dispatcher.queue.running]
        self._mission: MissionRunner | None = None
        self._outage = Outage(links.timeouts.abort_after)
        self._feedback: ExecutionFeedback | None = None
        self._check: tuple[PlanRequest, Waiting[PlanReady | NoPlan]] | None = None
        """The plan that is made while the robot drives."""
        self.fault: CompltError | None = None
        """Why the robot must stand still for now."""
        self.may_move = False
        self.steps = self._steps(still_at)

    @property
    def is_over(self) -> bool:
        """Whether the dispatcher has ended the mission, or wants one for other jobs."""
        if self._mission:
            return self._dispatcher.mission is not self._mission
        return self._jobs != [job.id for job in self._dispatcher.queue.running]

    @property
    def mission_id(self) -> str:
        """Empty until the mission has been published."""
        return self._mission.id if self._mission and self._mission.mission else ""

    @property
    def progress(self) -> ExecutionFeedback:
        if self._mission is None:
            return ExecutionFeedback(FREE_SPACE, FREE_SPACE, 0, 0, 0.0)
        return self._mission.progress(self._feedback)

    @property
    def _command(self) -> Command:
        return self._mission.command if self._mission and not self.is_over else Finish()

    @property
    def _state(self) -> MissionState:
        state = convert.state_from_ros(self._links.monitor.last)
        return state if state.mission_id == self.mission_id else MissionState()

    def _steps(self, still_at: float) -> Waiting[None]:
        links = self._links
        names = self._dispatcher.names
        while time.monotonic() < still_at:
            yield "the robot to stop"
        yield from links.world()
        yield from links.others_ready()
        yield from links.detector_ready(names)
        yield from links.wait(partial(self._site.signals.fault, names), links.starting)
        self._mission = self._dispatcher.begin()
        while self._pass_on_survey():
            yield from self._carry_out(self._command)

    def _pass_on_survey(self) -> bool:
        """Whether the mission goes on."""
        links = self._links
        world = self._site.world
        if (
            self._mission
            and not self.is_over
            and math.isfinite(links.detector.heartbeat.watchdog.age)
        ):
            near = {label: kind.near for label, kind in world.objects.items()}
            point = self._dispatcher.point or self._mission.point
            self._dispatcher.handle(Surveyed(links.detector.survey, point, near))
        return not self.is_over

    def _carry_out(self, command: Command) -> Waiting[None]:
        links = self._links
        match command:
            case Locate():
                pose = yield from links.pose()
                self._dispatcher.handle(Located(pose.point, pose.yaw))
            case MakePlan(request, obstacles):
                links.worlds.store.obstacles = obstacles
                self._dispatcher.handle((yield from links.plan(request)))
            case Execute(goal):
                yield from self._execute(goal)
            case AwaitMonitor():
                yield from links.wait(partial(self._unread, command))
            case Wait():
                while self._stands_for(command):
                    yield self._held or self._dispatcher.waiting_for
            case Act(action):
                yield from self._act(command, action)

    def _unread(self, command: Command) -> CompltError | None:
        is_confirmed = self._mission is not None and self._mission.monitor.plan_number > 0
        if is_confirmed and (
            fault := self._links.monitor.fault(self._stale_after, self.mission_id)
        ):
            return fault
        self._dispatcher.handle(state := self._state)
        if self._command is not command:
            return None
        if not state.plan_number:
            return MissionError(ErrorCode.NO_MONITOR, "the monitor has not confirmed the mission")
        message = f"the monitor missed region transition {state.transitions}"
        return MissionError(ErrorCode.TRANSITION_GAP, message)

    def _stands_for(self, command: Command) -> bool:
        """Watches the other nodes, and says whether this is still the command."""
        if not self.is_over:
            self._dispatcher.handle(self._state)
        if self._pass_on_survey() and self._command is command:
            self._watch(self._links.executor.watchdog)
            return True
        self.fault = None
        return False

    def _act(self, command: Command, name: str) -> Waiting[None]:
        while self._stands_for(command):
            if self._site.actions.running:
                yield self._dispatcher.waiting_for
            elif self._held:
                yield self._held
            else:
                self._site.start_action(name)

    def _execute(self, goal: ExecutionGoal) -> Waiting[None]:
        """Returns at the result, or as soon as another goal is to take over."""
        follow = self._links.follow
        absent = MissionError(ErrorCode.NO_EXECUTOR, "no executor offers follow_policies")
        yield from self._links.wait(lambda: None if follow.server_is_ready() else absent)
        working = Watchdog(ErrorCode.NO_EXECUTOR, "feedback from the executor on this mission")
        working.feed()

        def on_feedback(message: Any) -> None:
            if self._is_running(goal):
                self._feedback = convert.execution_feedback_from_ros(message.feedback)
            working.feed()

        self.may_move = True
        self._links.worlds.store.obstacles = goal.obstacles
        accepted = follow.send_goal_async(convert.execution_goal_to_ros(goal), on_feedback)
        result = None
        try:
            while result is None or not result.done():
                if result is None and accepted.done():
                    result = accepted.result().get_result_async()
                self._dispatcher.handle(self._state)
                self._plan_while_driving()
                if not (self._pass_on_survey() and self._is_running(goal)):
                    return
                self._watch(working)
                yield self._held or (self._feedback.waiting_for if self._feedback else "")
        finally:
            self.fault = self._feedback = None
            if result is None:  # rclpy keeps a goal's callback until its result is read.
                accepted.add_done_callback(lambda done: done.result().get_result_async())
            is_replaced = isinstance(self._command, Execute) and not self._is_running(goal)
            if not is_replaced:
                self._drop_check()
                if result is None or not result.done():
                    accepted.add_done_callback(lambda done: done.result().cancel_goal_async())
        outcome = convert.execution_result_from_ros(result.result().result)
        if result.result().status != GoalStatus.STATUS_SUCCEEDED and not outcome.code:
            raise MissionError(ErrorCode.INTERNAL, "the executor ended its steps without a result")
        self.may_move = bool(outcome.code)
        self._dispatcher.handle(outcome)

    def _is_running(self, goal: ExecutionGoal) -> bool:
        return isinstance(command := self._command, Execute) and command.goal is goal

    def _plan_while_driving(self) -> None:
        request = command.check if isinstance(command := self._command, Execute) else None
        if self._check and self._check[0] is not request:
            self._drop_check()
        if request:
            self._check = self._check or (request, self._links.plan(request))
            try:
                next(self._check[1])
            except StopIteration as end:
                self._check = None
                self._dispatcher.handle(end.value)

    def _drop_check(self) -> None:
        if self._check:
            self._check[1].close()
        self._check = None

    @property
    def _held(self) -> str:
        return str(self.fault or ("resume" if self._dispatcher.is_paused else ""))

    def _watch(self, executor: Watchdog) -> None:
        links = self._links
        limit = self._stale_after
        self.fault = links.guard.fault(limit) or links.monitor.fault(limit, self.mission_id)
        if (
            self.fault
            and self.fault.code == ErrorCode.NO_SCAN
            and isinstance(self._command, Act | Wait)
        ):
            self.fault = None  # A robot may turn its laser off in its dock.
        signal = self._site.signals.fault(self._mission.names) if self._mission else None
        if isinstance(signal, TooManyChangesError):
            raise signal
        self.fault = self.fault or signal
        if self.fault and self.fault.code in (*AT_ONCE, ErrorCode.PREEMPTED):
            raise self.fault
        is_input = self.fault and self.fault.code in (ErrorCode.NO_SCAN, ErrorCode.NO_SIGNAL)
        tolerated = self._dispatcher.is_paused and is_input
        self._outage.update(executor.fault(limit) or (None if tolerated else self.fault))
