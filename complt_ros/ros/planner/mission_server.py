"""Serves the planner's actions: turns goals into jobs, and runs one mission at a time."""

import math
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from complt_msgs import msg
from complt_msgs.action import PlanLtl
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.errors import CompltError, ErrorCode, InputError, MissionError
from complt_ros.execution.messages import ExecutionFeedback
from complt_ros.jobs.dispatcher import Dispatcher
from complt_ros.jobs.job_request import read_job
from complt_ros.jobs.preview import preview_request
from complt_ros.jobs.queue import Job
from complt_ros.logic.labels import FREE_SPACE
from complt_ros.mission.events_and_commands import NoPlan
from complt_ros.objects.model import Survey
from complt_ros.planning.plan import with_formula
from complt_ros.ros.common.action_server import Goal
from complt_ros.ros.conversions.mission import transition_from_ros
from complt_ros.ros.conversions.plan import plan_to_ros
from complt_ros.ros.inputs.heartbeat import status_to_ros
from complt_ros.ros.planner.job_goals import JobGoal
from complt_ros.ros.planner.mission_commands import MissionDriver
from complt_ros.ros.planner.planner_client import Waiting
from complt_ros.ros.planner.planner_links import PlannerLinks
from complt_ros.ros.planner.site_link import SiteLink
from complt_ros.world.model import World

_CANCELED = (ErrorCode.CANCELED, "the goal was cancelled")
_SHUTDOWN = (ErrorCode.SHUTDOWN, "the planner was shut down")
_NEW_SITE = (ErrorCode.SHUTDOWN, "the world's signals, actions or rules have changed")
_RETRY = 3.0  # seconds
_STANDING = ExecutionFeedback(FREE_SPACE, FREE_SPACE, 0, 0, 0.0)


@dataclass
class _Request:
    """A goal that is no job: a preview, or one whose formula has not been read."""

    action: Any
    steps: Waiting[None]
    waiting_for: str = ""


class MissionServer:
    """Call `tick` often, and `publish_progress` on every heartbeat.

    `site` is None until there is a world. `link_site` makes it from the world and its path.
    """

    def __init__(
        self,
        links: PlannerLinks,
        limits: VelocityLimits,
        link_site: Callable[[World, str], SiteLink],
        publish_status: Callable[[msg.Status], None],
        logger: Any,
    ) -> None:
        self._links = links
        self._publish = publish_status
        self._logger = logger
        self._braking_time = limits.reaction_time + limits.max_speed / limits.max_acceleration
        self._still_at = 0.0
        self._waiting_for = ""
        self._closing = False
        self._published = msg.Status()
        self._link_site = link_site
        self._linked = ("", object())
        self.site: SiteLink | None = None
        self.refusal: InputError | None = None
        """Why there is no site for the newest world."""
        self._retry_at = math.inf
        self._driver: MissionDriver | None = None
        self._joins: Waiting[None] | None = None
        self._goals: dict[int, JobGoal] = {}
        self._requests: dict[Goal, _Request] = {}

    def start_job(self, action: Any, goal: Goal) -> None:
        self._logger.info(f"goal: {goal.request.formula!r:.300}")
        self._requests[goal] = _Request(action, self._submit(JobGoal(goal, action)))
        self.tick()

    def start_preview(self, goal: Goal) -> None:
        self._requests[goal] = _Request(PlanLtl, self._preview(goal))
        self.tick()

    def on_transition(self, message: msg.RegionTransition) -> None:
        if self.site:
            self.site.dispatcher.on_transition(transition_from_ros(message))

    def tick(self) -> None:
        links = self._links
        links.poses.poll()
        if not links.executor.fault(links.timeouts.stale_after):
            links.planner.can_pin = links.executor.last.can_pin
        links.planner.update()
        self._update_site()
        for goal, request in list(self._requests.items()):
            try:
                request.waiting_for = self._resume(request.steps, goal.is_cancelled)
            except StopIteration:
                del self._requests[goal]
            except CompltError as error:
                self._requests.pop(goal).steps.close()
                self._logger.info(f"{goal.request.formula!r:.300} failed: {error}")
                result = request.action.Result(error_code=int(error.code), error_msg=error.message)
                goal.finish(result)
        if self.site:
            self._run_jobs(self.site)
            self.site.save()

    def _update_site(self) -> None:
        worlds = self._links.worlds
        poses = self._links.poses
        if (world := worlds.store.world) is None or worlds.awaits_world_node:
            return
        is_due = self._linked != (worlds.path, world.site) or time.monotonic() > self._retry_at
        if is_due and not self._closing:
            self._close_site(MissionError(*_NEW_SITE))
            self._linked = (worlds.path, world.site)
            self.refusal = None
            self._retry_at = math.inf
            try:
                self.site = self._link_site(world, worlds.path)
            except InputError as error:
                self.refusal = error
                self._retry_at = time.monotonic() + _RETRY
        if self.site:
            self.site.dispatcher.set_emergency_stop(self._links.emergency.fault())
            is_stale = poses.watchdog.fault(self._links.timeouts.stale_after)
            self.site.update(world, None if is_stale else poses.filter.newest.point)

    def _run_jobs(self, site: SiteLink) -> None:
        dispatcher = site.dispatcher
        dispatcher.cancel(*(n for n, own in self._goals.items() if own.goal.is_cancelled))
        if self._joins is None and dispatcher.joining:
            self._joins = self._ask_about_joins(dispatcher)
        if self._joins and next(self._joins, None) is None:
            self._joins = None
        self._finish_jobs(site)
        if self._driver is None and dispatcher.is_ready and not self._closing:
            self._driver = MissionDriver(self._links, site, self._still_at)
        if self._driver:
            try:
                self._waiting_for = self._resume(self._driver.steps, False)
            except StopIteration:
                pass
            except CompltError as error:
                dispatcher.fail(error)
                self._stop_driver()
        self._finish_jobs(site)
        if self._status() != self._published:
            self.publish_status()

    def _finish_jobs(self, site: SiteLink) -> None:
        """The guard hears that the mission is over before any client does."""
        if self._driver and self._driver.is_over:
            self._stop_driver()
        while site.dispatcher.outcomes:
            outcome = site.dispatcher.outcomes.popleft()
            self._logger.info(
                f"{outcome.code.name}: {outcome.message}" if outcome.code else "satisfied"
            )
            if goal := self._goals.pop(outcome.job.id, None):
                goal.finish(outcome)

    def _stop_driver(self) -> None:
        driver = self._driver
        self._driver = None
        if driver:
            driver.steps.close()
            if driver.may_move:
                self._still_at = time.monotonic() + self._braking_time
            self._links.worlds.store.obstacles = ()
            self.publish_status()

    def waiting_for(self, job: Job) -> str:
        assert self.site is not None
        dispatcher = self.site.dispatcher
        if job.state != "running":
            if job.id in dispatcher.joining:
                return "a plan"
            return (
                "resume" if dispatcher.is_paused else f"job {dispatcher.queue.running[0].id} to end"
            )
        is_driven = self._driver and not dispatcher.is_paused
        return self._waiting_for if is_driven else dispatcher.waiting_for

    def publish_progress(self) -> None:
        """Feedback never pauses, so that a client can tell a slow goal from a dead planner."""
        self.publish_status()
        for job in self.site.dispatcher.queue.jobs.values() if self.site else ():
            if own := self._goals.get(job.id):
                progress = self._driver.progress if self._driver else _STANDING
                progress = progress if job.state == "running" else _STANDING
                is_stored = self.site is not None and self.site.journal.has_job(job.id)
                own.show(job, replace(progress, waiting_for=self.waiting_for(job)), is_stored)
        for goal, request in self._requests.items():
            feedback = request.action.Feedback()
            if request.action is not PlanLtl:
                feedback.waiting_for = request.waiting_for
            goal.feedback(feedback)

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        links = self._links
        limit = self._links.timeouts.stale_after
        site = self.site
        fault: CompltError | None = links.emergency.fault() or links.worlds.problem()
        fault = fault or self.refusal or links.shared_namespace()
        fault = fault or links.poses.watchdog.fault(limit)
        for heartbeat in (links.executor, links.monitor, links.guard):
            fault = fault or heartbeat.fault(limit)
        if site and site.journal.fault:
            fault = fault or MissionError(ErrorCode.INTERNAL, site.journal.fault)
        running = site.dispatcher.queue.running if site else []
        return fault, {"goal": str(running[0].formula)[:300] if running else ""}

    def close(self) -> None:
        self._closing = True
        self._close_site(MissionError(*_SHUTDOWN))
        self.tick()
        self._links.planner.worker.close()

    def _close_site(self, cause: MissionError) -> None:
        if site := self.site:
            site.dispatcher.fail(cause)
            self._joins = None
            self._stop_driver()
            self._finish_jobs(site)
            site.close()
            self.site = None

    def _linked_site(self) -> Waiting[SiteLink]:
        yield from self._links.world()
        if refusal := self._links.shared_namespace():
            raise refusal
        self._update_site()
        if self.site is None:
            raise self.refusal or MissionError(*_SHUTDOWN)
        return self.site

    def _submit(self, goal: JobGoal) -> Waiting[None]:
        """Only a goal that can be read replaces the running one."""
        site = yield from self._linked_site()
        self._goals[site.dispatcher.submit(*goal.read(site.world))] = goal

    def _preview(self, goal: Goal) -> Waiting[None]:
        links = self._links
        site = yield from self._linked_site()
        job = read_job(site.world, goal.request.formula)
        names = site.world.site.names_for([job.formula, *site.world.site.rules])
        start = yield from links.pose()
        yield from links.detector_ready(names)
        yield from links.wait(partial(site.signals.fault, names))
        request = preview_request(site.world.site, job, start, site.dispatcher.snapshot)
        request = replace(request, survey=Survey(links.detector.survey.objects))
        plan = (yield from links.planner.plan(request)).planned.plan
        goal.finish(PlanLtl.Result(plan=plan_to_ros(with_formula(plan, job.formula))))

    def _ask_about_joins(self, dispatcher: Dispatcher) -> Waiting[None]:
        """The running jobs go on meanwhile."""
        while request := dispatcher.join_request():
            number = dispatcher.joining[0]
            request = replace(request, survey=self._links.detector.survey)
            try:
                answer = yield from self._links.plan(request)
            except CompltError as error:
                answer = NoPlan(error.code, error.message)
            dispatcher.decide_join(number, answer)

    def _resume(self, steps: Waiting[None], is_cancelled: bool) -> str:
        if self._closing or is_cancelled:
            raise MissionError(*(_SHUTDOWN if self._closing else _CANCELED))
        try:
            return next(steps)
        except (CompltError, StopIteration):
            raise
        except Exception as error:
            self._logger.error(traceback.format_exc())
            raise MissionError(ErrorCode.INTERNAL, f"the planner met {error!r}") from error

    @property
    def _mission_id(self) -> str:
        return self._driver.mission_id if self._driver else ""

    def _status(self) -> msg.Status:
        if self.site is None:
            return msg.Status()
        paused = self.site.dispatcher.is_paused
        fault = self._driver.fault if self._driver else None
        action = self.site.actions.heartbeat_fields(paused)
        return status_to_ros(self._mission_id, fault, paused=paused, **action)

    def publish_status(self) -> None:
        self._published = self._status()
        self._publish(self._published)
