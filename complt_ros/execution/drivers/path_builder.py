"""Makes the local path to a target from the plan's route, or else from the policy's."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from complt_ros.control.goal_checker import XY_TOLERANCE
from complt_ros.control.local_path import LocalPath
from complt_ros.control.local_planner import widest_route
from complt_ros.control.route_clearance import route_clearance
from complt_ros.errors import ErrorCode, MissionError
from complt_ros.execution.drivers.local_obstacles import LocalObstacles
from complt_ros.execution.drivers.policy_rollout import PolicyRollout
from complt_ros.execution.plan_tracker import Target
from complt_ros.execution.prepared_map import PreparedMap
from complt_ros.perception.clearance_map import FAR
from complt_ros.world.geometry import Cell, Floats, Point, subdivided

_HORIZON, _ONWARD = 300, 60  # cells of a route, and of its look into the next region
_GAP = 0.045  # metres that a route leaves beside an obstacle; the guard brakes for less


class BuiltPath(NamedTuple):
    """`is_free` is true if the path avoids all known obstacles. It may not be `whole`, if the
    target is far away."""

    path: LocalPath
    is_free: bool
    is_whole: bool


class PathBuilder:
    def __init__(self, prepared: PreparedMap, shield: bool, clearance: float, depth: float) -> None:
        self.map, self._clearance, self._depth = prepared, clearance, depth
        self.rollout = PolicyRollout(prepared.policy_input, shield)

    def build(
        self, target: Target, point: Point, obstacles: LocalObstacles, planned: Floats | None
    ) -> BuiltPath | None:
        """None if the policy has no route. Raises if the walls of a newer map close the way.

        `planned` is the plan's route to the target. With a camera, the policy's own route is driven
        in its place, from tile to tile.
        """
        region_grid, policy_input = self.map.region_grid, self.map.policy_input
        cell = region_grid.nearest_cell(point, target.region.id)
        if cell is None or target.region.id < 0:
            raise MissionError(ErrorCode.OFF_PLAN, "the robot is too far from its region's cells")
        if planned is not None and not policy_input.uses_camera:
            if built := self._along_plan(target, cell, obstacles, planned):
                return built
        cells = self._policy_route(target, point, cell)
        if self.rollout.stop_reason and policy_input.pinnable and not self._is_stop(target, cells):
            return None
        is_whole = len(cells) <= _HORIZON
        is_free = False
        if not policy_input.uses_camera:
            wider = self._widest_route(target, cells, obstacles.standing(), is_whole)
            is_free = wider is not None
            cells = (
                wider or widest_route(region_grid, cells, obstacles.new_walls, 0.0, is_whole) or []
            )
        elif len(obstacles.new_walls):
            nearest = KDTree(obstacles.new_walls).query(region_grid.waypoints(cells))[0].min()
            cells = cells if nearest > region_grid.world.robot_radius else []
        if not cells:
            raise MissionError(ErrorCode.MAP_MISMATCH, "the map changed")
        room = (
            FAR
            if region_grid.is_any_angle
            else self._room(target, obstacles, region_grid.waypoints([cell, *cells]))
        )
        room = self._clearance if policy_input.uses_camera else room
        return BuiltPath(self._local_path(target, cells, room), is_free, is_whole)

    def _along_plan(
        self, target: Target, cell: Cell, obstacles: LocalObstacles, planned: Floats
    ) -> BuiltPath | None:
        """None if walls lie between the robot and the plan's route, or across that route."""
        region_grid = self.map.region_grid
        x, y = planned[-1].tolist()
        entered = (region_grid.nearest_cell((x, y), region) for region in sorted(target.next_stage))
        last = (
            next(filter(None, entered), None)
            if target.step
            else region_grid.stop_cell(target.region)
        )
        if last is None:
            return None
        passed = region_grid.grid.cells_at(subdivided(planned, region_grid.grid.resolution))
        passed = passed[region_grid.grid.holds(passed)]
        passed = passed[region_grid.region_of[tuple(passed.T)] == target.region.id]
        cells = [cell, *((row, column) for row, column in passed.tolist()), last]
        is_whole = len(cells) <= _HORIZON
        self.rollout.stop_reason = ""
        room = self._room(target, obstacles, planned)
        near = partial(widest_route, region_grid, cells[:_HORIZON], is_whole=is_whole, room=room)
        free = near(obstacles.standing(), _GAP)
        if found := free or near(obstacles.new_walls, 0.0):
            return BuiltPath(self._local_path(target, found, room), free is not None, is_whole)
        return None

    def _room(self, target: Target, obstacles: LocalObstacles, planned: Floats) -> float:
        """The clearance to keep where there is room. It is FAR beside what the map lacks."""
        unmapped = shapely.multipoints(np.concatenate([obstacles.off_walls, obstacles.from_depth]))
        if shapely.dwithin(
            unmapped, shapely.LineString(planned), self.map.clearance_map.radius + FAR
        ):
            return FAR
        whole = np.array(target.step.path) if target.step and target.step.path else planned
        return route_clearance(whole, self._clearance + self.map.source.margins.pose_error)

    def _is_stop(self, target: Target, cells: list[Cell]) -> bool:
        return target.step is None and cells[-1] == self.map.region_grid.stop_cell(target.region)

    def _local_path(self, target: Target, cells: list[Cell], room: float) -> LocalPath:
        region_grid, policy_input = self.map.region_grid, self.map.policy_input
        region = target.region
        waypoints = region_grid.waypoints(cells)
        if self._is_stop(target, cells):
            stop = np.array([region.stop])
            if self.map.clearance_map.clearance(stop, [region.face])[0] > XY_TOLERANCE:
                waypoints = np.concatenate([waypoints[:-1], stop])
        last = region_grid.region_at(cells[-1]) if region_grid.is_open[cells[-1]] else region
        return LocalPath(
            self.map.clearance_map,
            waypoints,
            faces=frozenset([region.face, last.face]),
            wanted=self._clearance,
            preferred=room,
            entering=last.face if last.face != region.face and policy_input.pinnable else None,
            depth=self._depth,
            beyond=frozenset(region_grid.regions[r].face for r in target.stage_after_next),
        )

    def _widest_route(
        self, target: Target, cells: list[Cell], obstacles: Floats, is_whole: bool
    ) -> list[Cell] | None:
        """Where the step goes on after the next region, the way on decides where to enter it."""
        region_grid, step = self.map.region_grid, target.step
        entered = int(region_grid.region_of[cells[-1]])
        if step and entered in target.next_stage and target.next_stage is not step.stages[-1]:
            onward = replace(
                target, region=region_grid.regions[entered], next_stage=target.stage_after_next
            )
            more = self.rollout.route(onward, cells[-1], _ONWARD)
            self.rollout.stop_reason = ""
            returns = more and region_grid.region_of[more[-1]] == target.region.id
            if not returns and (
                route := widest_route(region_grid, cells + more, obstacles, _GAP, False)
            ):
                inside = sum(region_grid.region_of[cell] == target.region.id for cell in route)
                if inside < len(route):
                    return route[: inside + 1]
        return widest_route(region_grid, cells, obstacles, _GAP, is_whole)

    def _policy_route(self, target: Target, point: Point, cell: Cell) -> list[Cell]:
        """The robot's cell, and the cells that the policy visits after it."""
        region_grid, policy_input = self.map.region_grid, self.map.policy_input
        # Policies that have values only at the robot's cell need an image from its centre.
        centred = math.dist(point, region_grid.waypoint(cell)) < 2 * XY_TOLERANCE
        if not (policy_input.pinnable or (centred and policy_input.cell == cell)):
            return [cell]
        route = self.rollout.route(target, cell, _HORIZON)
        if len(route) > 2:  # Of equally good routes, take the one nearest to a straight line.
            route = self.rollout.route(target, cell, _HORIZON, towards=route[-1])
        return [cell, *route]
