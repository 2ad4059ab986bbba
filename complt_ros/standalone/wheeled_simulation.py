"""A mission of the built-in simulator's wheeled robot, in simulated time and without ROS."""

import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from complt_ros.control.collision_monitor import brake
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.control.watchdog import Outage, Timeouts, Watchdog
from complt_ros.errors import CompltError, ErrorCode, InputError
from complt_ros.execution.drivers.wheeled_backend import Driving, WheeledBackend
from complt_ros.execution.prepared_map import PreparedMap, SelectPolicies
from complt_ros.jobs.queue import Job
from complt_ros.logic.ltl_monitor import LtlMonitor
from complt_ros.margins.shapes import touching_areas
from complt_ros.mission.events_and_commands import Surveyed
from complt_ros.objects.model import Survey
from complt_ros.perception.birds_eye_view import Projector
from complt_ros.perception.camera_presets import WALL_HEIGHT, forward_camera, overhead_camera
from complt_ros.perception.localiser import LocaliserLimit, lost_localiser
from complt_ros.perception.obstacle_tracker import Scan
from complt_ros.perception.pose_filter import SMOOTHING, PoseFilter
from complt_ros.policies.primitives import Image
from complt_ros.settings import setting
from complt_ros.sim.faults import RobotFaults
from complt_ros.sim.simulated_camera import SimulatedCamera
from complt_ros.sim.slam_map import SlamMap
from complt_ros.sim.wheeled_robot import LASER_ANGLES, Delay, WheeledRobot
from complt_ros.standalone.script import Script
from complt_ros.standalone.simulation import PlanOn, Result, Simulation
from complt_ros.world.geometry import Floats, Point, Pose
from complt_ros.world.grid.label_partition import LabelPartition
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.kinematics import STOP, Velocity
from complt_ros.world.model import World

TICK = 0.05
"""Seconds between two commands. Images and scans come on every second tick."""
_SETTLING_TICKS = 10  # poses that the filter gets before the mission
_BRAKING_TICKS = 20  # ticks that are simulated after it


@dataclass(frozen=True)
class Sensors:
    camera: str = setting("overhead", "The simulated camera", choices=("overhead", "forward"))
    laser: bool = setting(False, "Give the simulated robot a laser")


@dataclass(frozen=True)
class WheeledSettings:
    """The fields of each group have the names and meanings of the nodes' parameters."""

    driving: Driving = Driving()
    limits: VelocityLimits = VelocityLimits()
    timeouts: Timeouts = Timeouts()
    localiser: LocaliserLimit = LocaliserLimit()
    sensors: Sensors = Sensors()
    faults: RobotFaults = RobotFaults()


class _Reading(NamedTuple):
    stamp: float
    pose: Pose
    velocity: Velocity
    image: Image | None
    ranges: Floats | None


class WheeledSimulation(Simulation):
    """`truth` is the world that the robot is really in. It may differ from the map.

    `poses`, `commands` and `tick_ms` have one entry for each tick. `tick_ms` is the CPU time of
    the executor's work, without the simulator's.
    """

    def __init__(
        self,
        region_grid: RegionGrid,
        select: SelectPolicies,
        start: Pose,
        settings: WheeledSettings,
        truth: World | None = None,
    ) -> None:
        super().__init__(region_grid, select)
        self._settings = settings
        self._slam = SlamMap(region_grid.world.occupancy, settings.faults)
        self.backend = WheeledBackend(settings.driving, settings.limits)
        self._connect(self.backend, settings.driving.border_margin)
        self.robot = WheeledRobot(truth or region_grid.world, start, settings.faults)
        self.path.append(start.point)
        self.poses: list[Pose] = []
        self.commands: list[Velocity] = []
        self.tick_ms: list[float] = []

        preset = forward_camera if settings.sensors.camera == "forward" else overhead_camera
        self._camera, self._mount = preset(region_grid.world)
        self._projector: tuple[PreparedMap, Projector] | None = None
        self._readings: Delay[_Reading] = Delay(settings.faults.latency)
        self._motors: Delay[Velocity] = Delay(settings.faults.latency)
        self._images = Watchdog(ErrorCode.NO_IMAGE, "image", lambda: self.now)
        self._outage = Outage(settings.timeouts.abort_after, lambda: self.now)
        self._filter = PoseFilter(SMOOTHING)
        for _ in range(_SETTLING_TICKS):
            self._filter.update(self.now, self.robot.measured_pose(), self.robot.velocity)

    @cached_property
    def renderer(self) -> SimulatedCamera:
        return SimulatedCamera(self.robot.world, self._camera, self._mount)

    def run_job(self, job: Job, plan_on: PlanOn, script: Script) -> Result:
        """The mission is satisfied only if the true path agrees with the monitor."""
        result = super().run_job(job, plan_on, script)
        seconds = round(self.now, 6)
        for _ in range(_BRAKING_TICKS):
            self.move(STOP)
        word = self.recording.word()
        collisions = self.robot.collisions
        result = replace(
            result, word=word, path=tuple(self.path), seconds=seconds, collisions=collisions
        )
        if result.satisfied and not self.runner.margins.objects and not self._holds():
            message = "the monitor was satisfied, but the true path breaks the formula"
            return replace(result, error_code=ErrorCode.VIOLATION, message=message)
        return result

    def move(self, command: Velocity) -> None:
        """Sends a command to the base, and lets one tick pass."""
        self.poses.append(self.robot.pose)
        self.commands.append(command)
        self._motors.put(self.now, command)
        for due in self._motors.due(self.now):
            self.robot.command = due
        self.robot.step(TICK)
        self.now += TICK
        if occupancy := self._slam.due(self.now):
            self.store.set_map(occupancy)
        if self.robot.pose.point != self.path[-1]:
            self.path.append(self.robot.pose.point)

    def forget(self) -> None:
        super().forget()
        for kept in (self.poses, self.commands, self.tick_ms):
            kept.clear()

    def show_survey(self, survey: Survey) -> None:
        """Gives the executor and the mission loop what the detector node would publish."""
        self.backend.set_survey(survey)
        near = {label: kind.near for label, kind in self._newest.objects.items()}
        self.tell(Surveyed(survey, self._position(), near))

    def _position(self) -> Point:
        return self._filter.newest.point

    def _heading(self) -> float:
        return self._filter.newest.yaw

    def _will_move(self) -> bool:
        return True

    def _stand(self, ticks: int) -> int:
        self._read_sensors()
        for reading in self._readings.due(self.now):
            self._perceive(reading)
        self.backend.halt()
        self.move(STOP)
        return 1

    def _work_until(self, end: float) -> bool:
        self._stand(1)
        return self.now >= end - TICK / 2

    @property
    def _lost_above(self) -> float:
        return self._settings.localiser.limit(self.runner.margins.pose_error)

    def _tick(self) -> bool:
        self._read_sensors()
        began = time.thread_time()
        for reading in self._readings.due(self.now):
            self._perceive(reading)
        policy_input = self.map.policy_input
        fault = lost_localiser(self.robot.covariance.deviation, self._lost_above)
        done = False
        if policy_input.uses_camera and not fault:
            has_image = policy_input.cell is not None
            fault = self._images.fault(self._settings.timeouts.stale_after if has_image else -1.0)
        try:
            self._outage.update(fault)
            if fault:
                self.backend.halt()
            else:
                done = self.executor.update(self._filter.at(self.now), TICK)
        except CompltError:
            self.backend.halt()
            raise
        self.tick_ms.append(1e3 * (time.thread_time() - began))
        radius = self.map.region_grid.world.robot_radius
        self.move(
            brake(
                self.backend.velocity,
                self.backend.obstacles.in_base,
                radius,
                self._settings.limits,
            )
        )
        return done

    def _read_sensors(self) -> None:
        robot = self.robot
        odd = round(self.now / TICK) % 2
        image = None
        if self.map.policy_input.uses_camera and odd and not robot.drops_frame():
            image = self.renderer.render(robot.pose)
        ranges = robot.scan() if self._settings.sensors.laser and not odd else None
        self._readings.put(
            self.now, _Reading(self.now, robot.measured_pose(), robot.velocity, image, ranges)
        )

    def _perceive(self, reading: _Reading) -> None:
        self._filter.update(reading.stamp, reading.pose, reading.velocity)
        pose = self._filter.newest
        policy_input = self.map.policy_input
        self.backend.pose_checker.measure(reading.pose.point, reading.velocity)
        self.executor.track(pose.point)
        if reading.ranges is not None:
            scan = Scan(reading.stamp, np.zeros(2), LASER_ANGLES, reading.ranges)
            self.backend.obstacles.update_from_scan(scan, pose)
        if (
            reading.image is not None
            and self.executor.regions
            and (cell := self.executor.regions.cell)
        ):
            if self._projector is None or self._projector[0] is not self.map:
                size = policy_input.primitives.pixels_per_cell
                projector = Projector(
                    self.map.region_grid, self._camera, self._mount, size, WALL_HEIGHT
                )
                self._projector = (self.map, projector)
            try:
                policy_input.update_from_camera(self._projector[1], reading.image, pose, cell)
                self._images.feed()
            except InputError as error:
                self._images.refused = str(error)

    def _holds(self) -> bool:
        """A patrol never ends, so its word must only be free of violations."""
        mission = self.runner.mission
        assert mission is not None
        tracker = self.dispatcher.tracker
        actions = frozenset(action.name for action in tracker.site.actions)
        monitor = LtlMonitor(mission.requirements)
        letters = self.recording.letters(self._began.entry, tracker.facts, actions, self._body())
        for letter, is_move in letters:
            monitor.read(self.runner.margins.exact_letter(letter), is_move)
        return not (monitor.violated if mission.plan.cycle else monitor.unsatisfied)

    def _body(self) -> LabelPartition | None:
        """With the labels for the true body. A start that was too near is judged by the centre."""
        margins = self.runner.margins
        if not margins.forbidden or margins.start:
            return None
        world = self._newest
        touching = touching_areas(world, replace(margins, pose_error=0.0))
        return LabelPartition(replace(world, areas=(*world.areas, *touching)))
