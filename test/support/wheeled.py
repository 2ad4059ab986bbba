"""Missions on the built-in simulator's robot, in simulated time and without ROS."""

import time
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from complt_ros.control.collision_monitor import brake
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.control.watchdog import Timeouts
from complt_ros.errors import CompltError, ErrorCode, MissionError, NoPlanError
from complt_ros.execution.prepared_map import prepare_map
from complt_ros.execution.wheeled_backend import Driving, Pilot
from complt_ros.logic.parser import parse
from complt_ros.mission.monitor import MissionMonitor
from complt_ros.mission.replan_policy import Supervisor
from complt_ros.perception.birds_eye_view import Projector
from complt_ros.perception.camera_presets import WALL_HEIGHT, overhead_camera
from complt_ros.perception.policy_input import PolicySelector
from complt_ros.perception.pose_filter import PoseFilter
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from complt_ros.sim.simulated_camera import SimulatedCamera
from complt_ros.sim.wheeled_robot import LASER_ANGLES, Delay, RobotFaults, WheeledRobot

TICK = 0.05
NOISY = RobotFaults(pose_noise=0.03, latency=0.1, dropped_frames=0.2)


@dataclass
class Drive:
    error: CompltError | None = None
    poses: list = field(default_factory=list)
    commands: list = field(default_factory=list)
    tick_ms: list = field(default_factory=list)
    plans: list = field(default_factory=list)
    word: list = field(default_factory=list)
    bumps: int = 0

    @property
    def points(self):
        return np.array(self.poses)[:, :2]


class Rig:
    """`truth` is the world that the robot is in, where that differs from the map."""

    def __init__(
        self,
        world,
        faults=None,
        *,
        truth=None,
        laser=False,
        camera=overhead_camera,
        policies=None,
        driving=None,
        tamper=None,
    ):
        faults, truth = faults or RobotFaults(), truth or world
        self.world, self.laser, self.tamper = world, laser, tamper or (lambda image: image)
        self.policies, self.driving = policies or PolicySelector("auto"), driving or Driving()
        self.robot, self.limits = WheeledRobot(truth, truth.start, faults), VelocityLimits()
        self.camera = camera(world)
        self.render = None
        self.make_lens = partial(SimulatedCamera, truth, *self.camera)
        self.sensors, self.motors = Delay(faults.latency), Delay(faults.latency)
        self.filter, self.now, self.seen_at = PoseFilter(0.4), 0.0, -np.inf
        self.hits = np.zeros((0, 2))
        self.log, self.referee, self.pilot = Drive(), MissionMonitor(), None

    def run(self, text, laps=1, options=None, seconds=400.0):
        formula, self.deadline = parse(text, self.world.labels), self.now + seconds
        supervisor, start = Supervisor(formula, laps), self.robot.pose.point
        for _ in range(10):
            self.filter.update(self.now, self.robot.measured_pose(), self.robot.velocity)
        try:
            while True:
                scene = prepare_map(self.policies, self.world, supervisor.obstacles)
                options = options or PlanOptions(pins=scene.policy_input.pinnable is not None)
                planner = Planner(scene.region_grid, options)
                try:
                    cell = scene.region_grid.locate(start)
                    plan, automata = planner.plan(formula, cell, *supervisor.request)
                except NoPlanError as error:
                    supervisor.no_plan(error)
                    continue
                self.log.plans.append(plan)
                mission = supervisor.brief(plan, automata)
                self.referee.set_mission(mission)
                report = self.follow(scene, supervisor.orders(mission, start, scene.revision))
                if supervisor.judge(report, self.referee.state):
                    break
                start = report.position
        except CompltError as error:
            self.log.error = error
        for _ in range(20):
            self.move(self.pilot.hold() if self.pilot else self.robot.command)
        self.log.bumps = self.robot.bumps
        return self.log

    def announce(self, transition):
        self.log.word.append(transition.labels)
        self.referee.read(transition)

    def follow(self, scene, orders):
        point = self.filter.newest.point
        self.pilot = self.pilot or Pilot(
            scene, orders, point, self.announce, self.driving, self.limits
        )
        self.pilot.change_scene(scene)
        self.pilot.follow(orders)
        if scene.policy_input.uses_camera:
            side = scene.policy_input.primitives.pixels_per_cell
            self.projector = Projector(scene.region_grid, *self.camera, side, WALL_HEIGHT)
            self.render, self.seen_at = self.render or self.make_lens().render, -np.inf
        try:
            while not self.pilot.done:
                if self.now > self.deadline:
                    raise MissionError(ErrorCode.INTERNAL, "the test's time is up")
                if self.world.revision != scene.revision:
                    raise MissionError(ErrorCode.MAP_MISMATCH, "the map changed")
                self.sense()
                began = time.thread_time()
                command = self.tick(scene)
                self.log.tick_ms.append(1e3 * (time.thread_time() - began))
                self.move(brake(command, self.hits, self.world.robot_radius, self.limits))
        except MissionError as error:
            return self.pilot.report(error.code, error.message)
        return self.pilot.report(ErrorCode.NONE)

    def sense(self):
        robot, odd = self.robot, round(self.now / TICK) % 2
        image = self.render(robot.pose) if self.render and odd and not robot.drops_frame() else None
        scan = robot.scan() if self.laser and not odd else None
        self.sensors.put(self.now, (self.now, robot.measured_pose(), robot.velocity, image, scan))

    def tick(self, scene):
        pilot = self.pilot
        for stamp, pose, velocity, image, scan in self.sensors.due(self.now):
            self.filter.update(stamp, pose, velocity)
            pose = self.filter.newest
            pilot.track(pose.point)
            if scan is not None:
                angles = LASER_ANGLES[np.isfinite(scan)]
                self.hits = (scan[np.isfinite(scan)] * [np.cos(angles), np.sin(angles)]).T
                pilot.lookout.scan(stamp, pose.apply(self.hits), pose.point)
            if image is not None and pilot.cell:
                hidden_by = partial(self.projector.hidden_by, robot=pose)
                view = self.projector.project(self.tamper(image), pose)
                scene.policy_input.update_from_image(*view, pilot.cell, hidden_by)
                self.seen_at = self.now
        if scene.policy_input.uses_camera and self.now - self.seen_at > Timeouts.stale_after:
            return pilot.hold()
        return pilot.drive(self.filter.at(self.now), TICK)

    def move(self, command):
        self.log.poses.append(self.robot.pose)
        self.log.commands.append(command)
        self.motors.put(self.now, command)
        for due in self.motors.due(self.now):
            self.robot.command = due
        self.robot.step(TICK)
        self.now += TICK
