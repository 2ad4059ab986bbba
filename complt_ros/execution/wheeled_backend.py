"""Drives a wheeled robot along the executor's routes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from complt_ros.control.local_path import LocalPath
from complt_ros.control.steering import safe_speed, steer, turn_to
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.errors import ErrorCode, MissionError
from complt_ros.execution.messages import (
    ExecutionFeedback,
    ExecutionGoal,
    ExecutionResult,
    RegionTransition,
)
from complt_ros.execution.plan_tracker import Executor
from complt_ros.execution.prepared_map import PreparedMap
from complt_ros.execution.region_tracker import Tracker
from complt_ros.perception.clearance_map import FAR
from complt_ros.perception.obstacle_tracker import ObstacleTracker
from complt_ros.settings import setting
from complt_ros.world.geometry import Cell, Point, Pose, wrap
from complt_ros.world.kinematics import STOP, Velocity
from complt_ros.world.region_grid import Region

_HORIZON = 300  # cells of a route
_ARRIVED = 0.04  # metres
_LEAST_ROOM = 0.005  # metres that the shield keeps, however tight the route
_FACING = 0.08  # radians
_PROGRESS = 0.1  # metres: the side of the squares of which entering a new one is progress
_RETRY = 0.5  # seconds at a standstill between two routes
_LOOK_AHEAD = 25  # points of the leg within which a lasting obstacle calls for a new plan
_NO_POINTS = np.zeros((0, 2))


@dataclass(frozen=True)
class Driving:
    shield: bool = setting(True, "Check every move against the map and the pose")
    clearance: float = setting(0.08, "Metres kept from walls and other regions", (0.02, FAR))
    border_margin: float = setting(0.05, "Metres past a border that count as crossing", (0.0, FAR))
    obstacle_patience: float = setting(1.5, "Seconds until an obstacle is lasting", (0.0, 600.0))
    progress_timeout: float = setting(10.0, "Seconds without progress until abort", (0.5, 3600.0))


class Pilot:
    """One mission's executor, tracker and motion. `announce` gets each region transition."""

    def __init__(
        self,
        scene: PreparedMap,
        orders: ExecutionGoal,
        point: Point,
        announce: Callable[[RegionTransition], None],
        driving: Driving,
        limits: VelocityLimits,
    ) -> None:
        self._driving, self._limits, self._point = driving, limits, point
        self._stuck = 0.0
        region = self._settle_on(scene, orders.start)
        self.executor = Executor(
            orders.mission_id, scene.policy_input, region, announce, driving.shield
        )
        self.velocity = STOP
        self._dwelt = self._travelled = 0.0
        self._parked = False

    def _settle_on(self, scene: PreparedMap, hint: Point) -> Region:
        """Start tracking. On a border, the robot is on the side that `hint` is on."""
        faces, margin = scene.region_grid.partition, self._driving.border_margin
        face = faces.at(hint)
        if face < 0 or faces.shapes[face].distance(shapely.Point(self._point)) > margin:
            face, hint = (
                scene.region_grid.region_at(scene.region_grid.locate(self._point)).face,
                self._point,
            )
        self.scene, self._tracker = scene, Tracker(faces, face, self._point, margin)
        self.lookout, self._percept = ObstacleTracker(scene), scene.policy_input.percept
        self._blocked = _NO_POINTS
        self._start_afresh()
        return self._region_of(face, frozenset(), hint)

    def _start_afresh(self) -> None:
        """A new leg or plan. That alone is no progress, or a changing map would hide a stall."""
        self._leg: LocalPath | None = None
        self._visited, self._still = {self._square}, 0.0

    @property
    def _square(self) -> tuple[int, int]:
        return (round(self._point[0] / _PROGRESS), round(self._point[1] / _PROGRESS))

    def _region_of(self, face: int, expected: frozenset[int], point: Point) -> Region:
        region_grid = self.scene.region_grid
        for region in sorted(expected):
            if region_grid.regions[region].face == face and region_grid.nearest_cell(point, region):
                return region_grid.regions[region]
        near = region_grid.region_of[
            region_grid.grid.window(point, FAR + 2 * region_grid.grid.resolution)
        ]
        regions = [region_grid.regions[r] for r in np.unique(near[near >= 0])]
        cell = region_grid.nearest_cell(point)
        if cell is not None:
            regions.insert(0, region_grid.region_at(cell))
        sliver = Region(-1, region_grid.partition.labels[face], face, np.s_[0:0, 0:0])
        return next((region for region in regions if region.face == face), sliver)

    def change_scene(self, scene: PreparedMap) -> None:
        if scene is not self.scene:
            hint = self.report(ErrorCode.NONE).position
            self.executor.change_board(scene.policy_input, self._settle_on(scene, hint))

    def follow(self, orders: ExecutionGoal) -> None:
        self.executor.follow(orders)
        self._start_afresh()
        self._travelled = 0.0

    def track(self, point: Point) -> None:
        """Take a new position. This goes on while the robot waits, since it may be pushed."""
        self._travelled += math.dist(point, self._point)
        self._point, leg = point, self._leg
        arrived_in = leg.entering if leg and leg.to_end(point) < _ARRIVED else None
        for face in self._tracker.update(point, arrived_in):
            step = self.executor.progress().step
            self.executor.enter(self._region_of(face, self.executor.next_stage, point))
            if self.executor.progress().step != step:
                self._travelled = 0.0
            self._dwelt, self._stuck, self._parked = 0.0, 0.0, False
            self._start_afresh()

    def hold(self, seconds: float | None = None) -> Velocity:
        """Brake, within the limits if `seconds` since the last command is given."""
        self.velocity = STOP if seconds is None else self._limits.ramp(self.velocity, STOP, seconds)
        return self.velocity

    @property
    def done(self) -> bool:
        return self.executor.done and self.velocity == STOP

    def drive(self, pose: Pose, seconds: float) -> Velocity:
        """The next command, `seconds` after the last. Raises MissionError if it cannot go on."""
        if self.executor.done or self.executor.off_plan:
            if self.velocity == STOP:
                self.executor.check()
            return self.hold(seconds)
        if self.executor.on_errand and (self._parked or self.executor.region.stop is None):
            return self._wait(pose, seconds)
        self.lookout.look()
        if self.scene.policy_input.percept is not self._percept:
            self._percept, self._leg = self.scene.policy_input.percept, None
        if self._leg is None or self._still >= _RETRY:
            self._leg, self._still = self._next_leg(), 0.0
        wanted, cap, leg = STOP, self._limits.max_speed, self._leg
        if leg and leg.entering is None and leg.to_end(pose.point) < _ARRIVED:
            stop = self.executor.region.stop if self.executor.on_errand else None
            self._parked = stop is not None and self._at_stop(leg, stop)
            self._leg = None
        elif leg:
            wanted = steer(pose, leg.aim(pose.point), self._limits)
            if self._driving.shield:
                keep = max(min(self._driving.clearance, leg.tightest) / 3, _LEAST_ROOM)
                cap = safe_speed(pose, self.velocity, leg.room, keep, self._limits)
        linear, angular = self._limits.ramp(
            self.velocity, Velocity(min(wanted.linear, cap), wanted.angular), seconds
        )
        self.velocity = Velocity(linear, angular)
        self._check_progress(seconds)
        return self.velocity

    def _at_stop(self, leg: LocalPath, stop: Point) -> bool:
        return (
            leg.to_end(stop)
            < self.scene.clearance_map.radius + 3 * self.scene.region_grid.grid.resolution
        )

    def _wait(self, pose: Pose, seconds: float) -> Velocity:
        region, turn = self.executor.region, 0.0
        if region.stop_yaw is not None and abs(wrap(region.stop_yaw - pose.yaw)) > _FACING:
            turn = 0.0 if self._dwelt else turn_to(pose, region.stop_yaw, self._limits)
        self.velocity = self._limits.ramp(self.velocity, Velocity(0.0, turn), seconds)
        if self.velocity != STOP:
            self._check_progress(seconds)
        else:
            self._dwelt += seconds
            if self._dwelt >= region.dwell:
                self.executor.finish_errand()
                self._dwelt, self._travelled, self._stuck, self._parked = 0.0, 0.0, 0.0, False
                self._start_afresh()
        return self.velocity

    @property
    def cell(self) -> Cell | None:
        """The cell of the robot's region that is nearest to it."""
        return self.scene.region_grid.nearest_cell(self._point, self.executor.region.id)

    def _next_leg(self) -> LocalPath | None:
        region_grid, executor, cell = self.scene.region_grid, self.executor, self.cell
        if cell is None or executor.region.id < 0:
            raise MissionError(ErrorCode.OFF_PLAN, "the robot is too far from its region's cells")
        cells, look_ahead = [cell], self.scene.policy_input.pinnable is not None
        centred = math.dist(self._point, region_grid.waypoints(cells)[0]) < 2 * _ARRIVED
        if look_ahead or (centred and self.scene.policy_input.cell == cell):
            route = executor.route(cell, _HORIZON)
            if len(route) > 2:  # A staircase stays nearer to the straight line than an L does.
                route = executor.route(cell, _HORIZON, towards=route[-1])
            cells += route
        waypoints = region_grid.waypoints(cells)
        if executor.on_errand and cells[-1] == executor.stop_cell():
            stop = np.array([executor.region.stop])
            if self.scene.clearance_map.room(stop, [executor.region.face])[0] > _ARRIVED:
                waypoints = np.concatenate([waypoints[:-1], stop])
        elif executor.refusal and look_ahead:
            return None
        faces = [executor.region.face]
        if region_grid.is_open[cells[-1]] and region_grid.region_at(cells[-1]).face != faces[0]:
            faces.append(region_grid.region_at(cells[-1]).face)
        entering = faces[1] if len(faces) > 1 and look_ahead else None
        clearance, depth = self._driving.clearance, self._driving.border_margin + _ARRIVED / 2
        beyond = frozenset(region_grid.regions[region].face for region in executor.stage_after_next)
        clearance_map = self.scene.clearance_map
        return LocalPath(
            clearance_map, waypoints, frozenset(faces), clearance, entering, depth, beyond
        )

    def _check_progress(self, seconds: float) -> None:
        self._stuck = self._stuck + seconds if self._square in self._visited else 0.0
        self._visited.add(self._square)
        moving = abs(self.velocity.linear) > 0.01 or abs(self.velocity.angular) > 0.1
        self._still = 0.0 if moving else self._still + seconds

        region_grid, patience = self.scene.region_grid, self._driving.obstacle_patience
        lasting = self.lookout.lasting(patience)
        in_the_way = False
        if self._leg and len(lasting):
            nearest = cdist(self._leg.ahead[:_LOOK_AHEAD], lasting).min()
            in_the_way = nearest < region_grid.world.robot_radius
        if in_the_way or self._stuck > patience + math.pi / self._limits.max_turn_rate:
            self._blocked = np.concatenate([lasting, self.lookout.blocked_cells()])
            if len(self._blocked):
                x, y = self._blocked[np.argmin(cdist([self._point], self._blocked))]
                message = f"an obstacle that the map lacks is at ({x:.2f}, {y:.2f})"
                self._stuck = 0.0
                raise MissionError(ErrorCode.BLOCKED, message)
        if self._stuck > self._driving.progress_timeout:
            cause = self.executor.refusal or "the robot does not move as commanded, or has no room"
            message = f"no progress for {self._driving.progress_timeout:g} s: {cause}"
            raise MissionError(ErrorCode.NO_PROGRESS, message)

    def progress(self, waiting_for: str = "") -> ExecutionFeedback:
        dwelling = "the dwell time" if self._dwelt else ""
        return self.executor.progress(self._travelled, waiting_for or dwelling)

    def report(self, code: ErrorCode, message: str = "") -> ExecutionResult:
        self.hold()
        blocked = self._blocked if code == ErrorCode.BLOCKED else _NO_POINTS
        obstacles = tuple((x, y) for x, y in blocked.tolist())
        return self.executor.report(code, message, self._point, obstacles)
