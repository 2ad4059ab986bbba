"""The motion back end of a wheeled robot: drives along the routes of the composed policies."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from complt_ros.control.collision_monitor import brake
from complt_ros.control.driving_policy import DrivingPolicy
from complt_ros.control.dwell_task import DwellTask
from complt_ros.control.frozen_pose_checker import FrozenPoseChecker
from complt_ros.control.goal_checker import XY_TOLERANCE, has_arrived
from complt_ros.control.path_follower import PathFollower
from complt_ros.control.progress_checker import ProgressChecker
from complt_ros.control.route_clearance import CLEARANCE
from complt_ros.control.steering import turn_to
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.errors import ErrorCode, MissionError
from complt_ros.execution.drivers.local_obstacles import LocalObstacles
from complt_ros.execution.drivers.motion_backend import GaveUpError, MotionStatus
from complt_ros.execution.drivers.obstacle_wait import ObstacleWaits
from complt_ros.execution.drivers.path_builder import BuiltPath, PathBuilder
from complt_ros.execution.drivers.planned_route import PlannedRoute
from complt_ros.execution.plan_tracker import Target
from complt_ros.execution.prepared_map import PreparedMap
from complt_ros.objects.look_task import LOOK_AHEAD, LookTask
from complt_ros.objects.model import Survey
from complt_ros.perception.clearance_map import FAR
from complt_ros.settings import DRIVERS, setting
from complt_ros.world.geometry import Floats, Point, Pose
from complt_ros.world.kinematics import STOP, Velocity
from complt_ros.world.model import World

_RETRY = 0.5  # seconds between two checks of whether the path must be built again
_LOOK_AHEAD = 25  # points of the path within which a lasting obstacle causes a replan
_CLOSE = 0.25  # metres from the robot's edge: an obstacle that comes closer changes the path
_HOLDS_UP = 0.6  # metres from the robot's edge within which an obstacle can be why it stands
_STANDS = 1.0  # seconds without progress
_TO_AND_FRO = 4  # detours without progress


@dataclass(frozen=True)
class Driving:
    driver: str = setting("builtin", "Who steers the robot", choices=DRIVERS)
    shield: bool = setting(True, "Check every move against the map and the pose")
    clearance: float = setting(CLEARANCE, "Metres kept from walls and other regions", (0.02, FAR))
    border_margin: float = setting(0.05, "Metres past a border that count as crossing", (0.0, FAR))
    obstacle_patience: float = setting(1.5, "Seconds until an obstacle is lasting", (0.0, 600.0))
    progress_timeout: float = setting(10.0, "Seconds without progress until abort", (0.5, 3600.0))
    obstacle_timeout: float = setting(
        60.0, "Seconds of waiting for an obstacle until abort", (0.0, 86400.0)
    )


class WheeledBackend:
    """After each `update`, `velocity` is the command for the base.

    Give the scans to `obstacles`, and the unfiltered poses to `pose_checker`.
    """

    def __init__(self, driving: Driving, limits: VelocityLimits) -> None:
        self._driving = driving
        self._limits = limits
        self.driver = driving.driver
        policy = DrivingPolicy(limits) if driving.driver == "learned" else None
        self.follower = PathFollower(limits, driving.clearance, driving.shield, policy)
        self._progress = ProgressChecker()
        self._dwell = DwellTask(self.follower, limits)
        self.obstacles = LocalObstacles()
        self._look = LookTask()
        self.pose_checker = FrozenPoseChecker(limits, driving.progress_timeout)
        self._builder: PathBuilder | None = None
        self._planned = PlannedRoute()
        self._target: Target | None = None
        self._built: BuiltPath | None = None
        self._visit = ("", 0)
        self._waits = ObstacleWaits()
        self._point: Point = (0.0, 0.0)
        self._parked = self._reached_goal = self._keeps_path = False
        self._unchecked_for = self._gap = 0.0

    @property
    def velocity(self) -> Velocity:
        return self.follower.velocity

    def halt(self) -> None:
        """Commands zero at once, and keeps the target."""
        self.follower.velocity = STOP

    def set_map(self, prepared: PreparedMap, newest: World) -> None:
        if self._builder is None or prepared is not self._builder.map:
            depth = self._driving.border_margin + XY_TOLERANCE / 2
            self._builder = PathBuilder(
                prepared, self._driving.shield, self._driving.clearance, depth
            )
            self._percept = prepared.policy_input.percept
        self._newest = newest
        self.obstacles.set_map(prepared, newest)
        self._look.set_map(prepared)

    def set_survey(self, survey: Survey) -> None:
        self.obstacles.update_from_depth(survey.obstacles)
        self._look.set_survey(survey)

    def start(self, target: Target) -> None:
        if target.visit[0] != self._visit[0]:  # a new mission
            self._waits = ObstacleWaits()
            self.obstacles.forget_all()
            self.pose_checker.reset()
        if target.visit != self._visit:
            self._reset_visit()
            step = self._target.step if self._target else None
            self._reached_goal |= bool(step and step.errand and target.region.id in step.stages[-1])
        self._target = target
        self._visit = target.visit
        self._built = None
        self._planned.start(target)
        self._progress.new_path(self._point)

    def track(self, point: Point) -> int | None:
        self._point = point
        path = self._built.path if self._built else None
        return path.entering if path and has_arrived(path, point) else None

    def cancel(self) -> None:
        self._target = self._built = None

    def obstacles_to_plan_for(self) -> tuple[Point, ...]:
        self.obstacles.remember_camera_obstacles()
        points = np.unique(self.obstacles.lasting(self._driving.obstacle_patience), axis=0)
        return tuple((x, y) for x, y in points.tolist())

    def update(self, pose: Pose, seconds: float) -> MotionStatus:
        builder = self._builder
        target = self._target
        if change := self._look.change(self._point):
            raise MissionError(ErrorCode.MAP_MISMATCH, change)
        if self._looks(pose, seconds):
            return MotionStatus.LOOKING
        if builder is None or target is None:
            self.follower.ramp_to(STOP, seconds)
            return MotionStatus.IDLE if self.velocity == STOP else MotionStatus.MOVING
        region = target.region
        radius = builder.map.clearance_map.radius
        braked = brake(self.velocity, self.obstacles.in_base, radius, self._limits)
        speed_limit = self.pose_checker.speed_limit(braked.linear, seconds)
        if target.step is None and (self._parked or region.stop is None):
            if self._dwell.update(pose, region.stop_yaw, region.dwell, seconds):
                self._reset_visit()
                return MotionStatus.STOP_DONE
            if self.velocity == STOP:
                return MotionStatus.DWELLING
        else:
            if self._reached_goal and target.step:
                self._leave_goal()
            self._drive(builder, target, pose, seconds)
            self.follower.velocity = Velocity(
                min(self.velocity.linear, speed_limit), self.velocity.angular
            )
        self._progress.update(self._point, self.velocity, seconds)
        if self._waits_for_obstacle(radius, seconds):
            return MotionStatus.WAITING
        if self._progress.stuck_for > self._driving.progress_timeout and not self._tries_one_way():
            cause = builder.rollout.stop_reason or "the robot has no room"
            if self.pose_checker.is_held:
                cause = "the robot does not move as commanded, or its pose is frozen"
            message = f"no progress for {self._driving.progress_timeout:g} s: {cause}"
            self._progress.stuck_for = 0.0  # A new plan gets the whole time again.
            raise MissionError(ErrorCode.NO_PROGRESS, message)
        return MotionStatus.MOVING

    def _tries_one_way(self) -> bool:
        """Each of two narrow ways may look worse from near. So before the robot gives up driving
        to and fro, it keeps to the path that it has, once in each visit."""
        if self._keeps_path or self._progress.detours < _TO_AND_FRO:
            return False
        self._keeps_path = True
        self._progress.stuck_for = 0.0
        return True

    def _looks(self, pose: Pose, seconds: float) -> bool:
        """Turns on the spot, if the detectors must see more before the robot goes on."""
        if self._target and not self._built:
            return False
        path = self._built.path.next_metres(pose.point, LOOK_AHEAD) if self._built else None
        if (heading := self._look.heading(pose, path, seconds)) is None:
            return False
        if (
            self._look.waited
            > self._driving.progress_timeout + math.pi / self._limits.max_turn_rate
        ):
            raise MissionError(
                ErrorCode.NO_PROGRESS, "the robot does not turn to where it must look"
            )
        turn = 0.0 if self.velocity.linear else turn_to(pose, heading, self._limits)
        self.follower.ramp_to(Velocity(0.0, turn), seconds)
        return True

    def _reset_visit(self) -> None:
        self._dwell.waited = self._progress.stuck_for = 0.0
        self._parked = self._keeps_path = False

    def _leave_goal(self) -> None:
        """Between two goals, a plan stops going round obstacles that are gone or long unseen."""
        self._reached_goal = False
        self._waits = ObstacleWaits()
        self.obstacles.forget_unseen(self._driving.obstacle_timeout)
        if self.obstacles.planned_obstacle_is_gone():
            raise MissionError(ErrorCode.MAP_MISMATCH, "an obstacle has gone")

    def _drive(self, builder: PathBuilder, target: Target, pose: Pose, seconds: float) -> None:
        self.obstacles.update_from_camera()
        if builder.map.policy_input.percept is not self._percept:
            self._percept = builder.map.policy_input.percept
            self._built = None
        if self._needs_new_path(builder, seconds):
            route = self._planned.ahead(builder.map.region_grid, target, self._point)
            self._built = builder.build(target, self._point, self.obstacles, route)
            self._progress.still_for = 0.0
            self._gap = self._gap_ahead(self.obstacles.standing())
        path = self._built.path if self._built else None
        if path and path.entering is None and has_arrived(path, pose.point):
            stop = target.region.stop if target.step is None else None
            near = builder.map.clearance_map.radius + 3 * builder.map.clearance_map.cell_size
            self._parked = stop is not None and path.to_end(stop) < near
            self._built = path = None
        if path:
            self.follower.follow(pose, path, self._newest, seconds)
        else:
            self.follower.ramp_to(STOP, seconds)

    def _needs_new_path(self, builder: PathBuilder, seconds: float) -> bool:
        self._unchecked_for += seconds
        if self._built is None or self._progress.still_for >= _RETRY:
            return True
        if self._unchecked_for < _RETRY:
            return False
        self._unchecked_for = 0.0
        if builder.map.policy_input.uses_camera:
            return self._gap_ahead(self.obstacles.new_walls) < builder.map.clearance_map.radius
        if not self._built.is_free or (
            not self._built.is_whole and len(self._built.path.ahead) < _LOOK_AHEAD
        ):
            return True
        close = builder.map.clearance_map.radius + _CLOSE
        is_nearer = self._gap_ahead(self.obstacles.standing()) < min(close, self._gap) - 0.05
        self._progress.detours += is_nearer
        return is_nearer and not self._keeps_path

    def _gap_ahead(self, points: Floats, count: int | None = None) -> float:
        """The least distance from the points to the rest of the path, or to its next points."""
        if self._built is None or not len(points):
            return math.inf
        return float(KDTree(points).query(self._built.path.ahead[:count])[0].min())

    def _waits_for_obstacle(self, radius: float, seconds: float) -> bool:
        """Asks for a plan round an obstacle that lasts, and waits if the planner finds none."""
        driving = self._driving
        obstacles = self.obstacles
        stuck_for = self._progress.stuck_for
        if self._built and self._built.is_free and stuck_for < _STANDS:
            return False
        lasting = obstacles.lasting(driving.obstacle_patience)
        in_sight = np.concatenate([lasting, obstacles.off_walls])
        if not len(in_sight):
            return False
        distances = np.linalg.norm(in_sight - self._point, axis=1)
        x, y = in_sight[distances.argmin()]
        place = f"an obstacle that the map lacks is at ({x:.2f}, {y:.2f})"
        in_the_way = self._gap_ahead(lasting, _LOOK_AHEAD) < radius
        held_up = stuck_for >= _STANDS and (
            self._built is None or distances.min() < radius + _HOLDS_UP
        )
        # Between two local ways round an obstacle, the robot may drive to and fro.
        circles = stuck_for > driving.progress_timeout / 2
        if not (in_the_way or held_up or circles):
            return False
        wait = self._waits.at(self._point)
        if held_up:
            wait.seconds += seconds
        if wait.seconds > driving.obstacle_timeout:
            raise GaveUpError(f"{place}, and no way opened in {driving.obstacle_timeout:g} s")
        if wait.seconds > driving.obstacle_timeout / 2 and not wait.has_forgotten:
            wait.has_forgotten = True
            wait.asked_at = -math.inf
            obstacles.forget_unseen(_STANDS)
        turned = stuck_for > driving.obstacle_patience + math.pi / self._limits.max_turn_rate
        # Inside the goal, the formula no longer needs its stop, so a new plan would leave it out.
        may_ask = wait.may_ask and self._target and self._target.step
        if may_ask and (in_the_way or turned) and len(obstacles.lasting(driving.obstacle_patience)):
            wait.asked_at = wait.seconds
            raise MissionError(ErrorCode.BLOCKED, place)
        if held_up:  # Time spent waiting does not count towards progress_timeout.
            self._progress.stuck_for = min(
                stuck_for,
                driving.obstacle_patience + 2 * _STANDS + math.pi / self._limits.max_turn_rate,
            )
        return held_up
