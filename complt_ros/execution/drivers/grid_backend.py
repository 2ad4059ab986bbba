"""The motion back end of the grid world: the robot moves one cell in each update."""

from complt_ros.errors import ErrorCode, MissionError
from complt_ros.execution.drivers.motion_backend import MotionStatus
from complt_ros.execution.drivers.policy_rollout import PolicyRollout
from complt_ros.execution.plan_tracker import Target
from complt_ros.execution.prepared_map import PreparedMap
from complt_ros.sim.gridworld import GridWorld
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Cell, Point, Pose
from complt_ros.world.model import World

_MAP_HORIZON = 1000  # cells that are rolled out at once when the policies read the map


class GridBackend:
    """`cell` is where the robot is."""

    def __init__(self, prepared: PreparedMap, start: Cell, shield: bool, seed: int) -> None:
        self._shield, self._seed = shield, seed
        self._place(prepared, start)
        self._rollout = PolicyRollout(prepared.policy_input, shield)
        self._target: Target | None = None
        self._route: list[Cell] = []
        self._tried: set[Cell] = set()

    def _place(self, prepared: PreparedMap, cell: Cell) -> None:
        region_grid, size = prepared.region_grid, prepared.policy_input.primitives.pixels_per_cell
        self._env = GridWorld(region_grid, pixels_per_cell=size, images=False)
        self._env.reset(seed=self._seed, options={"start": cell})
        self._in_view = region_grid.is_open | (region_grid.grid == region_grid.world.occupancy.grid)
        self.cell = cell

    def set_map(self, prepared: PreparedMap, newest: World) -> None:
        old, new = self._rollout.policy_input.region_grid, prepared.region_grid
        if new.grid != old.grid:  # A pose error has divided the tiles.
            self._place(prepared, new.locate(old.waypoint(self.cell)))
        if prepared.policy_input is not self._rollout.policy_input:
            self._rollout = PolicyRollout(prepared.policy_input, self._shield)

    def start(self, target: Target) -> None:
        self._target, self._route, self._tried = target, [], set()

    def track(self, point: Point) -> int | None:
        return None

    def cancel(self) -> None:
        self._target = None

    def obstacles_to_plan_for(self) -> tuple[Point, ...]:
        return ()

    def is_at_stop(self, target: Target) -> bool:
        """Whether the target is a stop pose, and the robot is on it."""
        region_grid = self._rollout.policy_input.region_grid
        return target.step is None and region_grid.stop_cell(target.region) in (None, self.cell)

    def update(self, pose: Pose, seconds: float) -> MotionStatus:
        if (target := self._target) is None:
            return MotionStatus.IDLE
        if self.is_at_stop(target):
            return MotionStatus.STOP_DONE
        self._route = self._route or self._roll_out(target)
        if self._route:
            row, column = wanted = self._route.pop(0)
            move = MOVES.index((row - self.cell[0], column - self.cell[1]))
            self.cell = self._env.step(move)[-1]["cell"]
            if self.cell != wanted:  # a wall
                self._route = []
        return MotionStatus.MOVING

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
