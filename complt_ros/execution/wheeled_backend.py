"""The motion back end of a wheeled robot: drives along the routes of the composed policies."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from complt_ros.control.dwell_task import DwellTask
from complt_ros.control.goal_checker import XY_TOLERANCE, has_arrived
from complt_ros.control.local_path import LocalPath
from complt_ros.control.path_follower import PathFollower
from complt_ros.control.progress_checker import ProgressChecker
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.errors import ErrorCode, MissionError
from complt_ros.execution.motion_backend import BlockedError, MotionStatus
from complt_ros.execution.plan_tracker import Target
from complt_ros.execution.policy_rollout import PolicyRollout
from complt_ros.execution.prepared_map import PreparedMap
from complt_ros.perception.clearance_map import FAR
from complt_ros.settings import setting
from complt_ros.world.geometry import Point, Pose
from complt_ros.world.kinematics import STOP, Velocity

_HORIZON = 300  # cells of a route
_RETRY = 0.5  # seconds at a standstill after which the policy is rolled out again
_LOOK_AHEAD = 25  # points of the local path within which a lasting obstacle causes a replan


@dataclass(frozen=True)
class Driving:
    shield: bool = setting(True, "Check every move against the map and the pose")
    clearance: float = setting(0.08, "Metres kept from walls and other regions", (0.02, FAR))
    border_margin: float = setting(0.05, "Metres past a border that count as crossing", (0.0, FAR))
    obstacle_patience: float = setting(1.5, "Seconds until an obstacle is lasting", (0.0, 600.0))
    progress_timeout: float = setting(10.0, "Seconds without progress until abort", (0.5, 3600.0))


class WheeledBackend:
    """After each `update`, `velocity` is the command for the base."""

    def __init__(self, driving: Driving, limits: VelocityLimits) -> None:
        self._driving, self._limits = driving, limits
        self._follower = PathFollower(limits, driving.clearance, driving.shield)
        self._progress, self._dwell = ProgressChecker(), DwellTask(self._follower, limits)
        self._map: PreparedMap | None = None
        self._target: Target | None = None
        self._visit: object = None
        self._path: LocalPath | None = None
        self._point: Point = (0.0, 0.0)
        self._parked = False

    @property
    def velocity(self) -> Velocity:
        return self._follower.velocity

    def halt(self) -> None:
        """Commands zero at once, and keeps the target."""
        self._follower.velocity = STOP

    def start(self, prepared: PreparedMap, target: Target) -> None:
        if prepared is not self._map:
            self._map, self._percept = prepared, prepared.policy_input.percept
            self._rollout = PolicyRollout(prepared.policy_input, self._driving.shield)
        if target.visit != self._visit:
            self._reset_visit()
        self._target, self._visit, self._path = target, target.visit, None
        self._progress.new_path(self._point)

    def track(self, point: Point) -> int | None:
        self._point, path = point, self._path
        return path.entering if path and has_arrived(path, point) else None

    def cancel(self) -> None:
        self._target = self._path = None

    def update(self, pose: Pose, seconds: float) -> MotionStatus:
        prepared, target = self._map, self._target
        if prepared is None or target is None:
            self._follower.ramp_to(STOP, seconds)
            return MotionStatus.IDLE if self.velocity == STOP else MotionStatus.MOVING
        region = target.region
        if target.step is None and (self._parked or region.stop is None):
            if self._dwell.update(pose, region.stop_yaw, region.dwell, seconds):
                self._reset_visit()
                return MotionStatus.STOP_DONE
            if self.velocity == STOP:
                return MotionStatus.DWELLING
        else:
            self._drive(prepared, target, pose, seconds)
        self._check_progress(prepared, seconds)
        return MotionStatus.MOVING

    def _reset_visit(self) -> None:
        self._dwell.waited = self._progress.stuck_for = 0.0
        self._parked = False

    def _drive(self, prepared: PreparedMap, target: Target, pose: Pose, seconds: float) -> None:
        prepared.obstacles.update_from_camera()
        if prepared.policy_input.percept is not self._percept:
            self._percept, self._path = prepared.policy_input.percept, None
        if self._path is None or self._progress.still_for >= _RETRY:
            self._path, self._progress.still_for = self._local_path(prepared, target), 0.0
        path = self._path
        if path and path.entering is None and has_arrived(path, pose.point):
            stop = target.region.stop if target.step is None else None
            near = prepared.clearance_map.radius + 3 * prepared.clearance_map.cell_size
            self._parked = stop is not None and path.to_end(stop) < near
            self._path = path = None
        if path:
            self._follower.follow(pose, path, seconds)
        else:
            self._follower.ramp_to(STOP, seconds)

    def _local_path(self, prepared: PreparedMap, target: Target) -> LocalPath | None:
        """The policy's route from the robot's cell, or None if the policy has none."""
        region_grid, region, rollout = prepared.region_grid, target.region, self._rollout
        cell = region_grid.nearest_cell(self._point, region.id)
        if cell is None or region.id < 0:
            raise MissionError(ErrorCode.OFF_PLAN, "the robot is too far from its region's cells")
        # Policies that have values only at the robot's cell need an image from its centre.
        cells, looks_ahead = [cell], prepared.policy_input.pinnable is not None
        centred = math.dist(self._point, region_grid.waypoint(cell)) < 2 * XY_TOLERANCE
        if looks_ahead or (centred and prepared.policy_input.cell == cell):
            route = rollout.route(target, cell, _HORIZON)
            if len(route) > 2:  # Of equally good routes, take the one nearest to a straight line.
                route = rollout.route(target, cell, _HORIZON, towards=route[-1])
            cells += route
        waypoints = region_grid.waypoints(cells)
        if target.step is None and cells[-1] == region_grid.stop_cell(region):
            stop = np.array([region.stop])
            if prepared.clearance_map.clearance(stop, [region.face])[0] > XY_TOLERANCE:
                waypoints = np.concatenate([waypoints[:-1], stop])
        elif rollout.stop_reason and looks_ahead:
            return None
        last = region_grid.region_at(cells[-1]) if region_grid.is_open[cells[-1]] else region
        return LocalPath(
            prepared.clearance_map,
            waypoints,
            faces=frozenset([region.face, last.face]),
            wanted=self._driving.clearance,
            entering=last.face if last.face != region.face and looks_ahead else None,
            depth=self._driving.border_margin + XY_TOLERANCE / 2,
            beyond=frozenset(region_grid.regions[r].face for r in target.stage_after_next),
        )

    def _check_progress(self, prepared: PreparedMap, seconds: float) -> None:
        progress, patience = self._progress, self._driving.obstacle_patience
        progress.update(self._point, self.velocity, seconds)
        lasting, in_the_way = prepared.obstacles.lasting(patience), False
        if self._path and len(lasting):
            nearest = cdist(self._path.ahead[:_LOOK_AHEAD], lasting).min()
            in_the_way = nearest < prepared.clearance_map.radius
        if in_the_way or progress.stuck_for > patience + math.pi / self._limits.max_turn_rate:
            blocked = np.concatenate([lasting, prepared.obstacles.blocked_cells()])
            if len(blocked):
                x, y = blocked[np.argmin(cdist([self._point], blocked))]
                message = f"an obstacle that the map lacks is at ({x:.2f}, {y:.2f})"
                progress.stuck_for = 0.0
                raise BlockedError(message, tuple((x, y) for x, y in blocked.tolist()))
        if progress.stuck_for > self._driving.progress_timeout:
            cause = (
                self._rollout.stop_reason or "the robot does not move as commanded, or has no room"
            )
            message = f"no progress for {self._driving.progress_timeout:g} s: {cause}"
            raise MissionError(ErrorCode.NO_PROGRESS, message)
