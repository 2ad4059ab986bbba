"""The console's live robot: a reader of the nodes' topics, and a client of their actions."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Path
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from complt_msgs import msg
from complt_ros.console.camera_feed import CameraFeed
from complt_ros.errors import ErrorCode, InputError, error_of
from complt_ros.jobs.queue import Mode
from complt_ros.planning.plan import Plan
from complt_ros.policies.primitives import Image
from complt_ros.ros.client.mission_client import MissionClient
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import HEARTBEAT, CompltNode
from complt_ros.ros.common.rclpy_versions import PublisherEventCallbacks
from complt_ros.ros.conversions.plan import plan_from_ros
from complt_ros.ros.conversions.site import as_plain_data
from complt_ros.ros.inputs.emergency_stop import EmergencyStop
from complt_ros.ros.inputs.frames import Frames
from complt_ros.ros.inputs.heartbeat import Heartbeat
from complt_ros.ros.inputs.laser import LaserInput
from complt_ros.ros.inputs.pose import PoseInput
from complt_ros.ros.inputs.survey import SurveyInput
from complt_ros.ros.inputs.world import WorldInput
from complt_ros.ros.planner.site_link import journal_of
from complt_ros.world.model import Occupancy, World

_SILENT_AFTER = 3.0  # seconds
_GUARD_SILENT_AFTER = 0.5  # seconds
_NODES = ("planner", "executor", "monitor", "guard")
_MOST_POINTS = 1000


class LiveRobot:
    """The node's thread puts `state` together, so that other threads read none of its inputs."""

    is_live = True

    def __init__(self, node: CompltNode, world_file: str) -> None:
        self._node = node
        frames = Frames(node)
        self.journal = journal_of(node, world_file)
        self._worlds = WorldInput(node, frames.map)
        self._poses = PoseInput(node, frames, timely=False)
        self._laser = LaserInput(node, frames, self._worlds.robot_radius, timely=False)
        self._survey = SurveyInput(node)
        self._camera = CameraFeed(node)
        self._emergency = EmergencyStop(node)
        quiet = PublisherEventCallbacks(use_default_callbacks=False)
        self._stops = node.create_publisher(
            Bool, "emergency_stop", qos.RELIABLE, event_callbacks=quiet
        )
        self._guard = Heartbeat(node, "guard")
        self._wants_stop = False
        self._released_at = -math.inf
        self._reload = node.create_client(Trigger, "reload_world")
        self._status: tuple[float, Any] = (-_SILENT_AFTER, None)
        self._route: list[tuple[float, float]] = []
        self._health = dict.fromkeys(_NODES, (-_SILENT_AFTER, False, ""))
        node.create_subscription(msg.Jobs, "jobs", self._on_jobs, qos.LATCHED)
        node.create_subscription(Path, "mission_path", self._on_route, qos.LATCHED)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        # A preview may take seconds, and must not hold up a pause.
        self._clients = {
            use: (threading.Lock(), MissionClient(node.get_namespace(), _SILENT_AFTER))
            for use in ("preview", "submit", "steer")
        }
        self._update()
        node.every(HEARTBEAT, self._update)

    def _on_jobs(self, message: msg.Jobs) -> None:
        self._status = (time.monotonic(), as_plain_data(message))

    def _on_route(self, message: Path) -> None:
        self._route = [(p.pose.position.x, p.pose.position.y) for p in message.poses]

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for own in message.status:
            if own.hardware_id == self._node.get_namespace() and own.name.startswith("complt_ros"):
                health = (time.monotonic(), own.level == DiagnosticStatus.OK, own.message)
                self._health[own.name.rpartition("/")[2]] = health

    def _update(self) -> None:
        self._poses.poll()
        self._camera.update()
        since = time.monotonic() - _SILENT_AFTER
        survey = self._survey.survey
        pose = None if self._poses.watchdog.fault(1.0) else self._poses.filter.newest
        status = self._status[1] if self._status[0] > since else None
        points = np.vstack([survey.obstacles, *([pose.apply(self._laser.points)] if pose else [])])
        is_stopped = self._repeat_stop()
        self._state = {
            "status": status,
            "pose": pose,
            "route": self._route if status and status["jobs"] else (),
            "obstacles": points[:: 1 + len(points) // _MOST_POINTS].round(2).tolist(),
            "objects": [
                {"label": s.label, "footprint": s.footprint} for s in survey.objects if s.confirmed
            ],
            "nodes": [
                {"name": name, "ok": ok and at > since, "text": text if at > since else "silent"}
                for name, (at, ok, text) in self._health.items()
            ],
            "stopped": is_stopped,
            "stopping": not is_stopped and (self._wants_stop or bool(self._emergency.fault())),
            "has_camera": self._camera.is_offered,
        }

    def _repeat_stop(self) -> bool:
        """Whether the guard holds the stop. Just after a release, its word may be out of date."""
        fault = self._guard.fault(_GUARD_SILENT_AFTER)
        is_held = fault is not None and fault.code == ErrorCode.EMERGENCY_STOP
        is_held &= time.monotonic() > self._released_at + _GUARD_SILENT_AFTER
        self._wants_stop &= not is_held
        if self._wants_stop:
            self._stops.publish(Bool(data=True))
        return is_held

    def state(self) -> dict[str, Any]:
        return self._state

    def occupancy(self) -> Occupancy | None:
        return world.occupancy if (world := self._worlds.store.world) else None

    def set_world(self, world: World, is_saved: bool) -> None:
        if not is_saved:
            return
        reply = self._reload.call_async(Trigger.Request())
        answered = threading.Event()
        reply.add_done_callback(lambda _: answered.set())
        answered.wait(2 * _SILENT_AFTER)
        cause = reply.result().message if reply.done() else "the world node has not answered"
        if cause:
            raise InputError(ErrorCode.BAD_WORLD, cause)

    def preview(self, formula: str) -> Plan:
        lock, client = self._clients["preview"]
        with lock:
            return plan_from_ros(_unless_failed(client.plan(formula)).plan)

    def submit(self, formula: str, laps: int, mode: Mode, priority: int, standby: bool) -> int:
        lock, client = self._clients["submit"]
        with lock:
            job = client.submit(formula, laps, mode=mode, priority=priority, standby=standby)
            return job or int(_unless_failed(client.result()).job)

    def _steer(self, request: Callable[[MissionClient], bool]) -> None:
        lock, client = self._clients["steer"]
        with lock:
            if not request(client):
                raise InputError(ErrorCode.BAD_OPTION, client.refusal)

    def pause(self, paused: bool) -> None:
        self._steer(MissionClient.pause if paused else MissionClient.resume)

    def cancel(self, job: int) -> None:
        self._steer(lambda client: client.cancel_job(job))

    def confirm(self, action: str, done: bool) -> None:
        self._steer(lambda client: client.confirm(action, done=done))

    def set_signal(self, name: str, value: bool) -> None:
        self._steer(lambda client: client.set_signal(name, value))

    def stop(self, engaged: bool) -> None:
        self._wants_stop = engaged
        if not engaged:
            self._released_at = time.monotonic()
            self._state = self._state | {"stopped": False}
        self._stops.publish(Bool(data=engaged))

    def set_speed(self, factor: float) -> None:
        raise InputError(ErrorCode.BAD_OPTION, "only a rehearsal can run faster than real time")

    def camera(self) -> Image | None:
        return self._camera.newest()


def _unless_failed(result: Any) -> Any:
    if result.error_code:
        raise error_of(ErrorCode(result.error_code), result.error_msg)
    return result
