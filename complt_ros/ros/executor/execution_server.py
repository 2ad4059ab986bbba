"""Serves `follow_policies`: gives the executor its sensors, and waits while one is missing."""

import time
import traceback
from dataclasses import dataclass

import numpy as np

from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.control.watchdog import Outage, Timeouts
from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.execution.drivers.wheeled_backend import Driving, WheeledBackend
from complt_ros.execution.messages import ExecutionGoal
from complt_ros.execution.plan_executor import PlanExecutor
from complt_ros.execution.prepared_map import MapPreparer, MapSource, PreparedMap
from complt_ros.logic.labels import describe
from complt_ros.perception.obstacle_tracker import Scan
from complt_ros.policies.selector import PolicySelector
from complt_ros.ros.common.action_server import Goal
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.conversions import mission as convert
from complt_ros.ros.executor.executor_outputs import ExecutorOutputs
from complt_ros.ros.inputs.camera import CameraInput
from complt_ros.ros.inputs.heartbeat import Heartbeat, status_to_ros
from complt_ros.ros.inputs.laser import LaserInput
from complt_ros.ros.inputs.pose import PoseInput
from complt_ros.ros.inputs.range_sensors import RangeSensors
from complt_ros.ros.inputs.survey import SurveyInput
from complt_ros.ros.inputs.world import WorldInput

_MAP_IN_TRANSIT = 1.0  # seconds by which a new map may reach the planner before the executor
_IDLE_PERIOD = 5.0  # seconds between two maps with new walls that are prepared with no mission


@dataclass(frozen=True)
class ExecutorInputs:
    worlds: WorldInput
    poses: PoseInput
    camera: CameraInput
    laser: LaserInput
    planner: Heartbeat
    detector: SurveyInput


@dataclass
class _Job:
    handle: Goal
    goal: ExecutionGoal
    outage: Outage
    accepted: float
    source: MapSource | None = None
    started: bool = False
    waiting_for: str = ""


class ExecutionServer:
    """Call `tick` every `period` seconds, and `publish_status` on every heartbeat."""

    def __init__(
        self,
        node: CompltNode,
        inputs: ExecutorInputs,
        outputs: ExecutorOutputs,
        selector: PolicySelector,
        period: float,
    ) -> None:
        self._node = node
        self._inputs = inputs
        self._outputs = outputs
        self._period = period
        driving = node.settings(Driving)
        self._timeouts = node.settings(Timeouts)
        self._backend = WheeledBackend(driving, node.settings(VelocityLimits))
        self._executor = PlanExecutor(self._backend, driving.border_margin, outputs.transition)
        self._range_sensors = RangeSensors(node, inputs.laser, inputs.detector)
        self._preparer = MapPreparer(selector)
        self._source: MapSource | None = None
        self._idle_until = 0.0
        self._job: _Job | None = None
        self._time = node.seconds
        self._scanned = 0.0
        self._tick_ms = 0.0

    def start(self, handle: Goal) -> None:
        goal = convert.execution_goal_from_ros(handle.request)
        takes_over = self._job is not None and self._job.goal.mission_id == goal.mission_id
        self.finish(MissionError(ErrorCode.PREEMPTED, "the planner sent new steps"), takes_over)
        self._job = _Job(handle, goal, Outage(self._timeouts.abort_after), time.monotonic())
        if self._executor.plan and self._executor.plan.mission_id != goal.mission_id:
            self._executor.end_mission()

    def finish(self, error: CompltError | None, drives_on: bool = False) -> None:
        job = self._job
        self._job = None
        if job is not None:
            if not drives_on:
                self._halt()
            job.handle.finish(convert.execution_result_to_ros(self._executor.finish(error)))

    def tick(self) -> None:
        began = time.perf_counter()
        now = self._node.seconds
        seconds = min(max(now - self._time, 0.0), 2 * self._period)
        self._time = now
        self._inputs.poses.poll()
        plan = self._executor.plan
        try:
            if not self._job and plan and self._inputs.planner.last.mission_id != plan.mission_id:
                self._executor.end_mission()
            prepared = self._prepare()
            self._sense(prepared)
            if self._job is not None:
                self._work(self._job, prepared, seconds)
                self._tick_ms = 1e3 * (time.perf_counter() - began)
        except CompltError as error:
            self.finish(error)
        except Exception as error:  # The user's policies run here too.
            self._node.get_logger().error(traceback.format_exc())
            self.finish(MissionError(ErrorCode.INTERNAL, f"the executor met {error!r}"))

    def _prepare(self) -> PreparedMap | None:
        """The map of the newest goal during a mission, and otherwise the newest map."""
        store = self._inputs.worlds.store
        job = self._job
        old = self._source
        if job:
            job.source = job.source or self._source_of(job)
            if job.source is None:
                return None
            self._source = job.source
        elif store.world and not self._executor.plan and old != MapSource(store.world):
            labels = (store.world.label_revision, store.world.markers)
            is_similar = old and (old.world.label_revision, old.world.markers) == labels
            if not is_similar or time.monotonic() > self._idle_until:
                self._source = MapSource(store.world)
                self._idle_until = time.monotonic() + _IDLE_PERIOD
        return self._preparer.update(self._source, store.knows_markers) if self._source else None

    def _source_of(self, job: _Job) -> MapSource | None:
        """None while the map of the goal is still on its way."""
        store = self._inputs.worlds.store
        if world := store.find(job.goal.revision):
            return MapSource(world, job.goal.obstacles, job.goal.margins)
        if store.world and time.monotonic() - job.accepted > _MAP_IN_TRANSIT:
            raise MissionError(ErrorCode.MAP_MISMATCH, "the executor has another map")
        return None

    def _sense(self, prepared: PreparedMap | None) -> None:
        """This runs in a pause and between missions too, when someone else may drive the robot."""
        inputs = self._inputs
        executor = self._executor
        poses = self._inputs.poses.filter
        if prepared and prepared.policy_input.uses_camera:
            inputs.camera.switch_on()
        if inputs.poses.fault(self._timeouts.stale_after):
            return
        if (current := prepared or executor.map) and inputs.worlds.store.world:
            executor.set_map(current, inputs.worlds.store.world)
        executor.track(poses.newest.point)
        self._backend.set_survey(inputs.detector.survey)
        self._backend.pose_checker.measure(*poses.measured)
        if executor.plan and inputs.laser.stamp != self._scanned:
            self._scanned = inputs.laser.stamp
            scan = Scan(self._scanned, np.array(inputs.laser.origin.point), *inputs.laser.beams)
            self._backend.obstacles.update_from_scan(scan, poses.at(self._scanned))
        watched = self._outputs.percept_is_watched
        if prepared and prepared.policy_input.uses_camera and (self._job or watched):
            cell = executor.regions.cell if executor.regions else None
            cell = cell or prepared.region_grid.nearest_cell(poses.newest.point)
            if cell and inputs.camera.show(prepared.policy_input, poses, cell) and watched:
                self._outputs.percept(prepared.policy_input.percept, cell)

    def _work(self, job: _Job, prepared: PreparedMap | None, seconds: float) -> None:
        if job.handle.is_cancelled:
            raise MissionError(ErrorCode.CANCELED, "the steps were cancelled")
        if self._preparer.error:
            raise self._preparer.error
        self._executor.check_map()
        planner = self._inputs.planner
        fault: CompltError | None = None
        held = planner.fault(self._timeouts.stale_after, job.goal.mission_id)
        if held and held.code == ErrorCode.NO_PLANNER:
            fault = held
        elif not planner.last.paused:  # A paused robot may be carried away, or switched off.
            fault = self._sensor_fault(prepared)
        job.outage.update(fault)
        job.waiting_for = str(fault or held or ("resume" if planner.last.paused else ""))
        if prepared is None or job.waiting_for:
            job.waiting_for = job.waiting_for or "the map"
            self._halt()
            return
        if not job.started:
            self._executor.start(job.goal)
            job.started = True
        pose = self._inputs.poses.filter.at(self._time, self._backend.velocity)
        done = self._executor.update(pose, seconds)
        self._outputs.command(self._backend.velocity)
        obstacles = self._backend.obstacles
        self._outputs.obstacles(np.concatenate([obstacles.from_camera, obstacles.from_depth]), pose)
        if done:
            self.finish(None)

    def _halt(self) -> None:
        self._backend.halt()
        self._outputs.command(self._backend.velocity)

    def _sensor_fault(self, prepared: PreparedMap | None) -> CompltError | None:
        inputs = self._inputs
        limit = self._timeouts.stale_after
        fault = inputs.worlds.fault() or inputs.poses.fault(limit)
        fault = fault or self._range_sensors.fault(inputs.worlds.store.world)
        if fault is None and prepared and prepared.source.margins.objects:
            return inputs.detector.fault()
        if fault is None and prepared and prepared.policy_input.uses_camera:
            has_image = prepared.policy_input.cell is not None
            return inputs.camera.watchdog.fault(limit if has_image else -1.0)
        return fault

    def _unready(self) -> CompltError | None:
        if fault := self._inputs.worlds.fault() or self._preparer.error:
            return fault
        preparing = MissionError(ErrorCode.NO_EXECUTOR, "the executor is still preparing the map")
        return None if self._preparer.prepared else preparing

    def publish_status(self) -> None:
        prepared = self._preparer.prepared
        job = self._job
        can_pin = bool(prepared and prepared.policy_input.pinnable)
        mission_id = job.goal.mission_id if job else ""
        self._outputs.status(status_to_ros(mission_id, self._unready(), can_pin=can_pin))
        if job:
            feedback = self._executor.feedback(job.waiting_for)
            job.handle.feedback(convert.execution_feedback_to_ros(feedback))

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        prepared = self._preparer.prepared
        regions = self._executor.regions
        return self._unready() or self._sensor_fault(prepared if self._job else None), {
            "observation": prepared.observation if prepared else "",
            "pose source": self._inputs.poses.source,
            "region": describe(regions.region.labels) if regions else "",
            "tick ms": round(self._tick_ms, 2),
        }
