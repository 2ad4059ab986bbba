"""Carries out the mission loop's commands over ROS, for one mission of the dispatcher."""

import math
import time
from contextlib import closing
from dataclasses import replace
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
    PublishMission,
    Surveyed,
    Wait,
)
from complt_ros.mission.monitor import MissionState
from complt_ros.mission.running_mission import RunningMission
from complt_ros.ros.conversions import mission as convert
from complt_ros.ros.planner.planner_client import Waiting
from complt_ros.ros.planner.planner_links import AT_ONCE, PlannerLinks
from complt_ros.ros.planner.site_link import SiteLink


class MissionDriver:
    """The generator `steps` does the work. The server resumes it on every tick, or closes it."""

    def __init__(self, links: PlannerLinks, site: SiteLink, still_at: float) -> None:
        self._links, self._site, self._stale_after = links, site, links.timeouts.stale_after
        self._dispatcher = site.dispatcher
        self._jobs = [job.id for job in self._dispatcher.queue.running]
        self._mission: RunningMission | None = None
        self._outage = Outage(links.timeouts.abort_after)
        self.progress = ExecutionFeedback(FREE_SPACE, FREE_SPACE, 0, 0, 0.0)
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
        mission = self._mission and self._mission.runner.state.mission
        return mission.id if mission else ""

    @property
    def _command(self) -> Command:
        return self._mission.runner.command if self._mission and not self.is_over else Finish()

    @property
    def _state(self) -> MissionState:
        state = convert.state_from_ros(self._links.monitor.last)
        return state if state.mission_id == self.mission_id else MissionState()

    def _steps(self, still_at: float) -> Waiting[None]:
        links, names = self._links, self._dispatcher.names
        while time.monotonic() < still_at:
            yield "the robot to stop"
        yield from links.others_ready()
        yield from links.detector_ready(names)
        yield from links.wait(partial(self._site.signals.fault, names), links.starting)
        self._mission = self._dispatcher.begin()
        while self._pass_on_survey():
            yield from self._carry_out(self._command)

    def _pass_on_survey(self) -> bool:
        """Whether the mission goes on."""
        links, world = self._links, self._site.world
        if (
            self._mission
            and not self.is_over
            and math.isfinite(links.detector.heartbeat.watchdog.age)
        ):
            near = {label: kind.near for label, kind in world.objects.items()}
            point = self._dispatcher.point or self._mission.runner.state.start
            self._dispatcher.handle(Surveyed(links.detector.survey, point, near))
        return not self.is_over

    def _carry_out(self, command: Command) -> Waiting[None]:
        links, handle = self._links, self._dispatcher.handle
        match command:
            case Locate():
                handle(Located((yield from links.position())))
            case MakePlan(request, obstacles):
                links.worlds.store.obstacles = obstacles
                handle((yield from links.plan(request)))
            case PublishMission(mission):
                links.publish_mission(mission)
                yield from links.wait(partial(self._unconfirmed, command))
            case Execute(goal):
                links.publish_margins(convert.margins_to_ros(goal.margins))
                yield from self._execute(goal)
            case AwaitMonitor():
                yield from links.wait(partial(self._unread, command))
            case Wait():
                while self._stands_for(command):
                    yield self._held or command.in_words
            case Act(action):
                yield from self._act(command, action)

    def _unconfirmed(self, command: Command) -> CompltError | None:
        self._dispatcher.handle(self._state)
        if self._command is not command:
            return None
        return MissionError(ErrorCode.NO_MONITOR, "the monitor has not confirmed the mission")

    def _unread(self, command: Command) -> CompltError | None:
        if fault := self._links.monitor.fault(self._stale_after, self.mission_id):
            return fault
        self._dispatcher.handle(state := self._state)
        if self._command is not command:
            return None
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
        site = self._site
        while self._stands_for(command):
            if site.actions.running:
                yield (
                    f"a person to confirm: {site.question}"
                    if site.question
                    else f"the action {name}"
                )
            elif self._held:
                yield self._held
            else:
                site.start_action(name)

    def _execute(self, goal: ExecutionGoal) -> Waiting[None]:
        follow, missed = self._links.follow, self._links.missed_stop
        absent = MissionError(ErrorCode.NO_EXECUTOR, "no executor offers follow_policies")
        yield from self._links.wait(lambda: None if follow.server_is_ready() else absent)
        working = Watchdog(ErrorCode.NO_EXECUTOR, "feedback from the executor on this mission")
        working.feed()

        def on_feedback(message: Any) -> None:
            self.progress = convert.execution_feedback_from_ros(message.feedback)
            working.feed()

        missed.clear()
        self.may_move = True
        accepted = follow.send_goal_async(convert.execution_goal_to_ros(goal), on_feedback)
        result, reactions = None, self._react(accepted)
        try:
            while result is None or not result.done():
                if result is None and accepted.done():
                    result = accepted.result().get_result_async()
                self._dispatcher.handle(self._state)
                if not self._pass_on_survey():
                    return
                next(reactions, None)
                self._watch(working)
                yield self._held or self.progress.waiting_for
        finally:
            self.fault = None
            reactions.close()
            if result is None or not result.done():
                accepted.add_done_callback(_withdraw if result else _collect_and_withdraw)
        outcome = convert.execution_result_from_ros(result.result().result)
        if result.result().status != GoalStatus.STATUS_SUCCEEDED and not outcome.code:
            raise MissionError(ErrorCode.INTERNAL, "the executor ended its steps without a result")
        self.may_move = bool(outcome.code)
        while not missed and not working.fault(self._stale_after):  # It may come after the result.
            yield ""
        labels = frozenset(missed[0].labels if missed else ())
        self._dispatcher.handle(replace(outcome, missed_stop=labels))

    def _react(self, accepted: Any) -> Waiting[None]:
        """Makes the plans that the loop asks for while the robot drives, until it says to halt."""
        while isinstance(command := self._command, Execute) and not command.halt:
            if command.check is None:
                yield ""
                continue
            with closing(self._links.plan(command.check)) as planning:
                try:
                    while self._command is command:
                        yield next(planning)
                except StopIteration as end:
                    self._dispatcher.handle(end.value)
        accepted.add_done_callback(_withdraw)

    @property
    def _held(self) -> str:
        return str(self.fault or ("resume" if self._dispatcher.is_paused else ""))

    def _watch(self, executor: Watchdog) -> None:
        links, limit = self._links, self._stale_after
        self.fault = links.guard.fault(limit) or links.monitor.fault(limit, self.mission_id)
        if self._mission:
            self.fault = self.fault or self._site.signals.fault(self._mission.names)
        if self.fault and self.fault.code in (*AT_ONCE, ErrorCode.PREEMPTED):
            raise self.fault
        is_input = self.fault and self.fault.code in (ErrorCode.NO_SCAN, ErrorCode.NO_SIGNAL)
        tolerated = self._dispatcher.is_paused and is_input
        self._outage.update(executor.fault(limit) or (None if tolerated else self.fault))


def _withdraw(accepted: Any) -> None:
    accepted.result().cancel_goal_async()


def _collect_and_withdraw(accepted: Any) -> None:
    accepted.result().get_result_async()  # rclpy keeps a goal's callback until its result is read
    _withdraw(accepted)
