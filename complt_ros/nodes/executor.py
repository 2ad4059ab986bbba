"""The executor node: runs the composed policies on camera images, and drives."""

import time
import traceback
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import Image, PointCloud2

from complt_msgs import msg
from complt_msgs.action import FollowPolicies
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.control.watchdog import Outage, Timeouts
from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.execution.messages import (
    ExecutionFeedback,
    ExecutionGoal,
    ExecutionResult,
    RegionTransition,
)
from complt_ros.execution.prepared_map import MapPreparer, PreparedMap
from complt_ros.execution.wheeled_backend import Driving, Pilot
from complt_ros.logic.labels import FREE_SPACE
from complt_ros.perception.policy_input import OBSERVATIONS, PolicySelector
from complt_ros.ros import qos
from complt_ros.ros.action_server import Goal, serve
from complt_ros.ros.base_node import HEARTBEAT, CompltNode, spin
from complt_ros.ros.conversions import mission as convert
from complt_ros.ros.conversions.geometry import cloud_to_ros, velocity_to_ros
from complt_ros.ros.conversions.images import image_to_ros
from complt_ros.ros.inputs.camera import CameraInput
from complt_ros.ros.inputs.frames import Frames
from complt_ros.ros.inputs.heartbeat import Heartbeat, status_to_ros
from complt_ros.ros.inputs.laser import LaserInput
from complt_ros.ros.inputs.pose import PoseInput
from complt_ros.ros.inputs.world import WorldInput
from complt_ros.settings import setting
from complt_ros.viz.semantic_grid_image import draw_semantic_grid
from complt_ros.world.kinematics import STOP, Velocity

_MAP_IN_TRANSIT = 1.0  # seconds for which the planner may be ahead with a new map


@dataclass(frozen=True)
class ExecutorSettings:
    control_rate: float = setting(20.0, "Commands a second", (5.0, 200.0))
    observation: str = setting("auto", "What feeds the policies", choices=OBSERVATIONS)
    weights: str = setting("", "A file from `complt train`; empty for the shipped weights")
    policies: str = setting("", "module:factory of your own Primitives")


@dataclass
class _Job:
    goal: Goal
    orders: ExecutionGoal
    outage: Outage
    accepted: float
    begun: PreparedMap | None = None


class ExecutorNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("executor")
        settings = self.settings(ExecutorSettings)
        self._driving, self._limits = self.settings(Driving), self.settings(VelocityLimits)
        self._timeouts = self.settings(Timeouts)
        self._frames = Frames(self)
        self._worlds = WorldInput(self, self._frames.map)
        self._poses, self._camera = PoseInput(self, self._frames), CameraInput(self, self._frames)
        self._laser, self._planner = LaserInput(self, self._frames), Heartbeat(self, "planner")
        self._scenes = MapPreparer(
            PolicySelector(
                settings.observation, settings.weights or None, settings.policies or None
            )
        )
        self._job: _Job | None = None
        self._pilot: Pilot | None = None
        self._period, self._time, self._scanned = 1 / settings.control_rate, self.seconds, 0.0
        self._progress, self._tick_ms = ExecutionFeedback(FREE_SPACE, FREE_SPACE, 0, 0, 0.0), 0.0

        self._commands = self.create_publisher(TwistStamped, "cmd_vel_raw", qos.NEWEST)
        self._transitions = self.create_publisher(
            msg.RegionTransition, "region_transition", qos.TRANSITIONS
        )
        self._status = self.create_publisher(msg.Status, "executor/status", qos.NEWEST)
        self._percepts = self.create_publisher(Image, "percept", qos.NEWEST)
        self._obstacles = self.create_publisher(PointCloud2, "obstacles", qos.SENSOR)
        self._server = serve(self, FollowPolicies, "follow_policies", self._start)
        self.every(self._period, self._tick)
        self.every(HEARTBEAT, self._publish_status)

    def _start(self, goal: Goal) -> None:
        self._finish(ErrorCode.PREEMPTED, "the planner sent new steps")
        orders = convert.execution_goal_from_ros(goal.request)
        self._job = _Job(goal, orders, Outage(self._timeouts.abort_after), time.monotonic())
        self._scenes.obstacles = orders.obstacles
        if self._pilot and self._pilot.executor.mission_id != orders.mission_id:
            self._pilot = None

    def _finish(self, code: ErrorCode, message: str = "") -> None:
        job, self._job = self._job, None
        if job is not None:
            self._command(STOP)
            report = (
                self._pilot.report(code, message) if self._pilot else ExecutionResult(code, message)
            )
            job.goal.finish(convert.execution_result_to_ros(report))

    def _tick(self) -> None:
        began, now = time.perf_counter(), self.seconds
        seconds, self._time = min(max(now - self._time, 0.0), 2 * self._period), now
        self._poses.poll()
        scene = self._scenes.update(self._worlds.world)
        try:
            self._sense(scene)
            if self._job is not None:
                self._work(self._job, scene, seconds)
                self._tick_ms = 1e3 * (time.perf_counter() - began)
            elif self._pilot and self._planner.last.mission_id != self._pilot.executor.mission_id:
                self._pilot, self._scenes.obstacles = None, ()
        except CompltError as error:
            self._finish(error.code, error.message)
        except Exception as error:  # The user's policies run here too.
            self.get_logger().error(traceback.format_exc())
            self._finish(ErrorCode.INTERNAL, f"the executor met {error!r}")

    def _sense(self, scene: PreparedMap | None) -> None:
        if scene and scene.policy_input.uses_camera:
            self._camera.switch_on()
        if self._poses.watchdog.fault(self._timeouts.stale_after):
            return
        pilot, poses = self._pilot, self._poses.filter
        if pilot:
            pilot.change_scene(scene or pilot.scene)  # even in a pause, when it may be driven
            pilot.track(poses.newest.point)
        if pilot and self._laser.stamp != self._scanned:
            self._scanned, pose = self._laser.stamp, poses.at(self._laser.stamp)
            origin = pose.compose(self._laser.origin).point
            pilot.lookout.scan(self._scanned, pose.apply(self._laser.points), origin)
        watched = self._percepts.get_subscription_count()
        if scene and scene.policy_input.uses_camera and (self._job or watched):
            cell = pilot.cell if pilot and pilot.scene is scene else None
            cell = cell or scene.region_grid.nearest_cell(poses.newest.point)
            if cell and self._camera.show(scene.policy_input, poses, cell) and watched:
                picture = draw_semantic_grid(scene.policy_input.percept, cell)
                self._percepts.publish(image_to_ros(picture, self.header(self._frames.map)))

    def _work(self, job: _Job, scene: PreparedMap | None, seconds: float) -> None:
        if job.goal.is_cancelled:
            raise MissionError(ErrorCode.CANCELED, "the steps were cancelled")
        if self._scenes.error:
            raise self._scenes.error
        fault: CompltError | None = None
        held = self._planner.fault(self._timeouts.stale_after, job.orders.mission_id)
        if held and (held.code == ErrorCode.NO_PLANNER):
            fault = held
        elif not self._planner.last.paused:  # A paused robot may be carried off, or switched off.
            fault = self._sensor_fault(scene)
        job.outage.update(fault)
        waiting_for = str(fault or held or ("resume" if self._planner.last.paused else ""))
        if scene is None or waiting_for or not self._begin(job, scene):
            self._command(self._pilot.hold() if self._pilot else STOP)
            self._note(waiting_for or "the map")
            return
        assert self._pilot is not None
        pose = self._poses.filter.at(self._time)
        self._command(self._pilot.drive(pose, seconds))
        if len(seen := self._pilot.lookout.from_camera):
            near = seen[np.linalg.norm(seen - pose.point, axis=1) < 2.0]
            cloud = cloud_to_ros(pose.inverse().apply(near), self.header(self._frames.base))
            self._obstacles.publish(cloud)
        self._note("")
        if self._pilot.done:
            self._finish(ErrorCode.NONE)

    def _sensor_fault(self, scene: PreparedMap | None) -> CompltError | None:
        limit = self._timeouts.stale_after
        fault = self._worlds.fault() or self._poses.watchdog.fault(limit) or self._laser.fault()
        if fault is None and scene and scene.policy_input.uses_camera:
            return self._camera.watchdog.fault(-1.0 if scene.policy_input.cell is None else limit)
        return fault

    def _begin(self, job: _Job, scene: PreparedMap) -> bool:
        """Whether the pilot has the orders. Raises if they are for another map than the scene's."""
        if scene.revision != job.orders.revision or job.begun not in (None, scene):
            if job.begun or time.monotonic() - job.accepted > _MAP_IN_TRANSIT:
                cause = "the map changed" if job.begun else "the executor has another map"
                raise MissionError(ErrorCode.MAP_MISMATCH, cause)
            return False
        if not job.begun:
            point = self._poses.filter.newest.point
            self._pilot = self._pilot or Pilot(
                scene, job.orders, point, self._announce, self._driving, self._limits
            )
            self._pilot.change_scene(scene)
            self._pilot.follow(job.orders)
            job.begun = scene
        return True

    def _announce(self, transition: RegionTransition) -> None:
        header = self.header(self._frames.map)
        self._transitions.publish(convert.transition_to_ros(transition, header))

    def _command(self, velocity: Velocity) -> None:
        header = self.header(self._frames.base)
        self._commands.publish(TwistStamped(header=header, twist=velocity_to_ros(velocity)))

    def _note(self, waiting_for: str) -> None:
        self._progress = ExecutionFeedback(FREE_SPACE, FREE_SPACE, 0, 0, 0.0, waiting_for)
        if self._pilot and self._job and self._job.begun:
            self._progress = self._pilot.progress(waiting_for)

    def _unready(self) -> CompltError | None:
        if fault := self._worlds.fault() or self._scenes.error:
            return fault
        preparing = MissionError(ErrorCode.NO_EXECUTOR, "the executor is still preparing the map")
        return None if self._scenes.scene else preparing

    def _publish_status(self) -> None:
        scene, job = self._scenes.scene, self._job
        can_pin = bool(scene and scene.policy_input.pinnable)
        mission_id = job.orders.mission_id if job else ""
        self._status.publish(status_to_ros(mission_id, self._unready(), can_pin=can_pin))
        if job:
            job.goal.feedback(convert.execution_feedback_to_ros(self._progress))

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        scene = self._scenes.scene
        return self._unready() or self._sensor_fault(scene if self._job else None), {
            "observation": scene.policy_input.name if scene else "",
            "pose source": self._poses.source,
            "tick ms": round(self._tick_ms, 2),
        }

    def close(self) -> None:
        self._finish(ErrorCode.SHUTDOWN, "the executor was shut down")


def main() -> int:
    return spin(ExecutorNode)
