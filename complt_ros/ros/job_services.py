"""The services that steer the jobs, and the topic that shows them."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from std_srvs.srv import Trigger

from complt_msgs import msg, srv
from complt_ros.logic.labels import tidy_label
from complt_ros.planning.agenda import RULE
from complt_ros.ros import qos
from complt_ros.ros.base_node import CompltNode
from complt_ros.ros.conversions.site import conjuncts_to_ros, job_to_ros
from complt_ros.ros.mission_server import CANCELED, MissionServer
from complt_ros.ros.site_link import SiteLink

_REPEATED_AFTER = 1.0  # seconds
_NO_MISSION = "no mission is running"

_Handler = Callable[[SiteLink, Any], str | None]
"""Returns why it refuses the request, if it does."""


class JobServices:
    """Call `publish` on every heartbeat."""

    def __init__(self, node: CompltNode, server: MissionServer) -> None:
        self._server, self._logger = server, node.get_logger()
        self._jobs = node.create_publisher(msg.Jobs, "jobs", qos.LATCHED)
        self._shown: object = None
        self._shown_at, self._warnings = 0.0, list[str]()
        self._offer(node, Trigger, "pause", partial(_pause, True))
        self._offer(node, Trigger, "resume", partial(_pause, False))
        self._offer(node, srv.CancelJob, "cancel_job", _cancel)
        self._offer(node, srv.Confirm, "confirm", _confirm)
        self._offer(node, srv.SetSignal, "set_signal", _set_signal)

    def _offer(self, node: CompltNode, kind: Any, name: str, handler: _Handler) -> None:
        def answer(request: Any, reply: Any) -> Any:
            site = self._server.site
            refusal = handler(site, request) if site else f"{_NO_MISSION}: there is no world yet"
            reply.success, reply.message = not refusal, refusal or ""
            self._server.publish_status()
            self._server.tick()
            self.publish()
            return reply

        node.create_service(kind, name, answer)

    def publish(self) -> None:
        if (site := self._server.site) is None:
            return
        dispatcher, tracker, unknown = (
            site.dispatcher,
            site.dispatcher.tracker,
            site.signals.unknown,
        )
        running = dispatcher.queue.running
        plan = dispatcher.mission and dispatcher.mission.runner.state.newest_plan
        risks = plan.risks if plan else ()
        warnings = list(filter(None, [dispatcher.note, site.journal.fault]))
        for warning in warnings:
            if warning not in self._warnings:
                self._logger.warning(warning)
        self._warnings = warnings
        facts = tracker.site.signal_names | tracker.site.flags
        fields = {
            "on": sorted(tracker.facts - unknown),
            "off": sorted(facts - tracker.facts - unknown),
            "unknown": sorted(unknown),
            "waiting_for": self._server.waiting_for(running[0]) if running else "",
            "action": dispatcher.action,
            "question": site.question,
            "risks": ["they are not known"] if risks is None else list(map(str, risks)),
            "warnings": warnings,
        }
        state, now = (dispatcher.snapshot, fields), time.monotonic()
        if state != self._shown or now > self._shown_at + _REPEATED_AFTER:
            self._shown, self._shown_at = state, now
            jobs = [job_to_ros(job, tracker.of(job.id)) for job in dispatcher.queue.in_order]
            rules = conjuncts_to_ros(tracker.of(RULE))
            self._jobs.publish(msg.Jobs(jobs=jobs, rules=rules, **fields))


def _pause(paused: bool, site: SiteLink, request: object) -> str | None:
    if not site.dispatcher.queue.running:
        return _NO_MISSION
    site.dispatcher.pause(paused)
    return None


def _cancel(site: SiteLink, request: srv.CancelJob.Request) -> str | None:
    queue = site.dispatcher.queue
    named = [job for job in queue.in_order if request.all or job.id == request.job]
    if not (jobs := named if request.all or request.job else queue.running):
        return f"there is no job {request.job}" if request.job else _NO_MISSION
    site.dispatcher.end(jobs, *CANCELED)
    return None


def _confirm(site: SiteLink, request: srv.Confirm.Request) -> str | None:
    if not site.question:
        return "no action waits for a person"
    if request.action and tidy_label(request.action) != site.dispatcher.action:
        return f"it is {site.dispatcher.action} that waits for a person"
    site.answer(request.done)
    return None


def _set_signal(site: SiteLink, request: srv.SetSignal.Request) -> str | None:
    names = site.world.site.signal_names | site.world.site.flags
    if (name := tidy_label(request.name)) not in names:
        known = f"the signals and flags are {', '.join(sorted(names))}"
        return f"unknown signal {name!r:.100}; {known if names else 'the world has none'}"
    site.signals.set(name, request.value)
    return None
