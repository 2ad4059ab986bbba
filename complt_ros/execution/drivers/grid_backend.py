"""The motion back end of the grid world: the robot moves about one cell in each update.

On a building's map it follows the plan's route. Elsewhere, and until it finds a straight way onto
that route, it makes the policy's four moves.
"""

import math

import numpy as np
import shapely

from complt_ros.errors import ErrorCode, MissionError
from complt_ros.execution.drivers.motion_backend import MotionStatus
from complt_ros.execution.drivers.planned_route import PlannedRoute
from complt_ros.execution.drivers.policy_rollout import PolicyRollout
from complt_ros.execution.plan_tracker import Target
from complt_ros.execution.prepared_map import PreparedMap
from complt_ros.sim.gridworld import GridWorld
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Cell, Floats, Point, Pose, subdivided
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World

_MAP_HORIZON = 1000  # cells that are rolled out at once when the policies read the map
_ON_ROUTE = 1e-5  # metres


class GridBackend:
    """`point` is where the robot is, and `cell` is the nearest cell of its region."""

    driver = ""

    def __init__(self, prepared: PreparedMap, start: Cell, shield: bool, seed: int) -> None:
        self._shield = shield
        self._seed = seed
        self._place(prepared, start)
        self.point = prepared.region_grid.waypoint(start)
        self._rollout = PolicyRollout(prepared.policy_input, shield)
        self._planned = PlannedRoute()
        self._target: Target | None = None
        self._points: list[Point] = []
        self._route: list[Cell] = []
        self._tried: set[Cell] = set()

    @property
    def _region_grid(self) -> RegionGrid:
        return self._rollout.policy_input.region_grid

    def _place(self, prepared: PreparedMap, cell: Cell) -> None:
        region_grid = prepared.region_grid
        size = prepared.policy_input.primitives.pixels_per_cell
        self._env = GridWorld(region_grid, pixels_per_cell=size, images=False)
        self._env.reset(seed=self._seed, options={"start": cell})
        self._in_view = region_grid.is_open | (region_grid.grid == region_grid.world.occupancy.grid)
        self.cell = cell
        self._is_on_cell = True

    def set_map(self, prepared: PreparedMap, newest: World) -> None:
        if prepared.region_grid.grid != self._region_grid.grid:  # A pose error has divided tiles.
            self._place(prepared, prepared.region_grid.locate(self.point))
        if prepared.policy_input is not self._rollout.policy_input:
            self._rollout = PolicyRollout(prepared.policy_input, self._shield)

    def start(self, target: Target) -> None:
        self._target = target
        self._route = []
        self._tried = set()
        self._planned.start(target)
        self._points = self._along_route(target)

    def track(self, point: Point) -> int | None:
        return None

    def cancel(self) -> None:
        self._target = None

    def obstacles_to_plan_for(self) -> tuple[Point, ...]:
        return ()

    def is_at_stop(self, target: Target) -> bool:
        """Whether the target is a stop pose, and the robot is on it."""
        if target.step is not None or self._points:
            return False
        return self._region_grid.stop_cell(target.region) in (None, self.cell)

    def update(self, pose: Pose, seconds: float) -> MotionStatus:
        if (target := self._target) is None:
            return MotionStatus.IDLE
        if self.is_at_stop(target):
            return MotionStatus.STOP_DONE
        if self._points:
            self.point = self._points.pop(0)
            own = self._region_grid.nearest_cell(self.point, target.region.id)
            is_inside = self._region_grid.partition.at(self.point) == target.region.face
            self.cell = (
                own if is_inside else self._region_grid.nearest_cell(self.point)
            ) or self.cell
            self._is_on_cell = False
        else:
            self._move(target)
            self.point = self._region_grid.waypoint(self.cell)
            if self._region_grid.region_of[self.cell] == target.region.id:
                self._points = self._along_route(target)
        return MotionStatus.MOVING

    def _move(self, target: Target) -> None:
        """Makes the policy's next move. A robot between cells first goes to the nearest."""
        if not self._is_on_cell:
            self._env.reset(seed=self._seed, options={"start": self.cell})
            self._is_on_cell = True
            self._route = []
            return
        self._route = self._route or self._roll_out(target)
        if self._route:
            row, column = wanted = self._route.pop(0)
            move = MOVES.index((row - self.cell[0], column - self.cell[1]))
            self.cell = self._env.step(move)[-1]["cell"]
            if self.cell != wanted:  # a wall
                self._route = []

    def _roll_out(self, target: Target) -> list[Cell]:
        if self.cell in self._tried:
            cause = self._rollout.stop_reason or "the policy goes round in circles"
            raise MissionError(ErrorCode.NO_PROGRESS, f"no progress: {cause}")
        self._tried.add(self.cell)
        policy_input = self._rollout.policy_input
        if policy_input.uses_camera:
            policy_input.update_from_image(self._env.render(), self._in_view, self.cell)
        return self._rollout.route(
            target, self.cell, 1 if policy_input.uses_camera else _MAP_HORIZON
        )

    def _along_route(self, target: Target) -> list[Point]:
        """The robot's next positions on the plan's route. Empty if it cannot join that now."""
        region_grid = self._region_grid
        if self._rollout.policy_input.uses_camera or not region_grid.is_any_angle:
            return []
        route = self._planned.ahead(region_grid, target, self.point)
        if route is not None and math.dist(route[0], self.point) < _ON_ROUTE:
            ahead = route[1:]
        elif route is not None:
            ahead = self._from_first_in_sight(route[1:], target)
        elif not target.step and (stop := region_grid.stop_cell(target.region)) not in (
            None,
            self.cell,
        ):
            ahead = self._from_first_in_sight(region_grid.waypoints([stop]), target)
        else:
            return []
        points = subdivided(np.array([self.point, *ahead]), region_grid.grid.resolution)[1:]
        # The last move crosses the border, and ends at the route's point in the next region.
        is_inside = shapely.contains_xy(region_grid.partition.shapes[target.region.face], points)
        is_inside[-1:] = True
        return [(x, y) for x, y in points[is_inside].tolist()]

    def _from_first_in_sight(self, points: Floats, target: Target) -> Floats:
        lines = np.array([(self.point, point) for point in points])
        faces = np.array([(target.region.face, self._region_grid.partition.at(p)) for p in points])
        is_clear = self._region_grid.clear_lines.are_clear(lines, faces)
        return np.asarray(points[np.logical_or.accumulate(is_clear)])
