"""The services that steer the jobs, and the topic that shows them."""

import time
from collections.abc import Callable
from typing import Any

from std_srvs.srv import Trigger

from complt_msgs import msg, srv
from complt_ros.english.vocabulary import Vocabulary
from complt_ros.errors import CompltError, InputError
from complt_ros.jobs.status import status_of
from complt_ros.logic.labels import tidy_label
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.common.robot_kind import shared_namespace
from complt_ros.ros.conversions.site import jobs_to_ros, vocabulary_to_ros
from complt_ros.ros.planner.mission_server import MissionServer
from complt_ros.ros.planner.site_link import SiteLink

_REPEATED_AFTER = 1.0  # seconds
_NO_MISSION = "no mission is running"

_Handler = Callable[[SiteLink, Any], str | None]
"""Returns why it refuses the request, if it does."""


class JobServices:
    """Call `publish` on every heartbeat."""

    def __init__(self, node: CompltNode, server: MissionServer) -> None:
        self._server = server
        self._logger = node.get_logger()
        self._jobs = node.create_publisher(msg.Jobs, "jobs", qos.LATCHED)
        self._names = node.create_publisher(msg.Names, "names", qos.LATCHED)
        self._world: object = None
        self._shown: object = None
        self._shown_at = 0.0
        self._warnings = list[str]()
        self._offer(node, Trigger, "pause", _pause)
        self._offer(node, Trigger, "resume", _resume)
        self._offer(node, srv.CancelJob, "cancel_job", _cancel)
        self._offer(node, srv.Confirm, "confirm", _confirm)
        self._offer(node, srv.SetSignal, "set_signal", _set_signal)

    def _offer(self, node: CompltNode, kind: Any, name: str, handler: _Handler) -> None:
        def answer(request: Any, reply: Any) -> Any:
            site = self._server.site
            if handler is not _pause and (shared := shared_namespace(node)):
                refusal: str | None = shared.message
            elif site is None:
                refusal = str(self._server.refusal or f"{_NO_MISSION}: there is no world yet")
            else:
                refusal = handler(site, request)
            reply.success = not refusal
            reply.message = refusal or ""
            self._server.publish_status()
            self._server.tick()
            self.publish()
            return reply

        node.create_service(kind, name, answer)

    def publish(self) -> None:
        if (site := self._server.site) is None:
            if self._server.refusal:
                self._show(msg.Jobs(warnings=[self._server.refusal.message]))
            return
        if site.world is not self._world:
            self._world = site.world
            self._names.publish(vocabulary_to_ros(Vocabulary.of(site.world)))
        dispatcher = site.dispatcher
        unknown = site.signals.unknown
        now = time.monotonic()
        running = dispatcher.queue.running
        mission = dispatcher.mission
        own: dict[str, Any] = {
            "waiting_for": self._server.waiting_for(running[0]) if running else "",
            "question": site.question,
        }
        state = (dispatcher.snapshot, own, unknown, mission and mission.plan)
        if state != self._shown or now > self._shown_at + _REPEATED_AFTER:
            self._shown = state
            self._shown_at = now
            self._show(jobs_to_ros(status_of(dispatcher, unknown, site.warnings) | own))

    def _show(self, status: msg.Jobs) -> None:
        self._jobs.publish(status)
        for warning in set(status.warnings) - set(self._warnings):
            self._logger.warning(warning)
        self._warnings = list(status.warnings)


def _pause(site: SiteLink, request: object) -> None:
    site.dispatcher.pause()


def _resume(site: SiteLink, request: object) -> str | None:
    try:
        site.dispatcher.resume()
    except CompltError as error:
        return error.message
    return None


def _cancel(site: SiteLink, request: srv.CancelJob.Request) -> str | None:
    queue = site.dispatcher.queue
    named = [job for job in queue.in_order if request.all or job.id == request.job]
    if not (jobs := named if request.all or request.job else queue.running):
        return f"there is no job {request.job}" if request.job else _NO_MISSION
    site.dispatcher.cancel(*(job.id for job in jobs))
    return None


def _confirm(site: SiteLink, request: srv.Confirm.Request) -> str | None:
    if not site.question:
        return "no action waits for a person"
    if request.action and tidy_label(request.action) != site.dispatcher.action:
        return f"it is {site.dispatcher.action} that waits for a person"
    site.answer(request.done)
    return None


def _set_signal(site: SiteLink, request: srv.SetSignal.Request) -> str | None:
    try:
        site.world.site.check_settable(name := tidy_label(request.name))
    except InputError as error:
        return error.message
    site.signals.set(name, request.value)
    return None
