"""Carries out a mission in the grid world, cell by cell."""

from collections.abc import Callable
from dataclasses import dataclass

from complt_ros.errors import CompltError, ErrorCode, MissionError, NoPlanError
from complt_ros.execution.messages import ExecutionResult, RegionTransition
from complt_ros.execution.plan_tracker import Executor
from complt_ros.logic.automata import Automaton
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet
from complt_ros.logic.ltl_monitor import States
from complt_ros.mission.monitor import MissionMonitor
from complt_ros.mission.replan_policy import Supervisor
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.planning.plan import Plan
from complt_ros.sim.gridworld import GridWorld
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Cell, Point

PlanFrom = Callable[
    [Formula, Point, States | None, tuple[LabelSet, ...]], tuple[Plan, tuple[Automaton, ...]]
]

_MAP_HORIZON = 1000  # cells taken at once when no image can change the policy's mind


@dataclass(frozen=True)
class Result:
    """A mission as it ran. `plan` is its first plan.

    `word` holds the label sets of the regions passed through, and `path` the map points of the
    cells, both from the start's. `cycle_start` is the index in `path` where the last lap began.
    """

    plan: Plan
    error_code: ErrorCode
    message: str
    observation: str
    word: tuple[LabelSet, ...]
    path: tuple[Point, ...]
    cycle_start: int | None

    @property
    def satisfied(self) -> bool:
        return self.error_code == ErrorCode.NONE


class GridRun:
    """The planner, the executor and the monitor, joined by calls where the nodes have topics."""

    def __init__(self, policy_input: PolicyInput, start: Point, shield: bool, seed: int) -> None:
        self._policy_input, self._region_grid, self._shield = (
            policy_input,
            policy_input.region_grid,
            shield,
        )
        self._cells = [self._region_grid.locate(start)]
        self._env = GridWorld(
            self._region_grid, pixels_per_cell=policy_input.primitives.pixels_per_cell, images=False
        )
        self._env.reset(seed=seed, options={"start": self._cells[0]})
        self._referee = MissionMonitor()
        self._in_view = self._region_grid.is_open | (
            self._region_grid.grid == self._region_grid.world.occupancy.grid
        )
        self._word: list[LabelSet] = []
        self._lap_starts: dict[tuple[int, int], int] = {}

    def run(self, formula: Formula, laps: int, plan_from: PlanFrom) -> Result:
        """Raises NoPlanError if there is no first plan; later failures are in the result."""
        supervisor, region = Supervisor(formula, laps), self._region_grid.region_at(self._cells[0])
        executor = Executor(supervisor.id, self._policy_input, region, self._announce, self._shield)
        plans: list[Plan] = []
        try:
            while True:
                try:
                    plan, automata = plan_from(formula, self._point, *supervisor.request)
                except NoPlanError as error:
                    supervisor.no_plan(error)
                    continue
                plans.append(plan)
                self._referee.set_mission(mission := supervisor.brief(plan, automata))
                executor.follow(
                    supervisor.orders(mission, self._point, self._region_grid.world.revision)
                )
                if supervisor.judge(self._drive(executor), self._referee.state):
                    break
            code, message = ErrorCode.NONE, plans[0].message
        except CompltError as error:
            if not plans:
                raise
            code, message = error.code, error.message
        path = tuple((x, y) for x, y in self._region_grid.waypoints(self._cells).tolist())
        cycle_start = max(self._lap_starts.values(), default=None)
        return Result(
            plans[0], code, message, self._policy_input.name, tuple(self._word), path, cycle_start
        )

    @property
    def _point(self) -> Point:
        x, y = self._region_grid.waypoints(self._cells[-1:])[0].tolist()
        return (x, y)

    def _announce(self, transition: RegionTransition) -> None:
        self._word.append(transition.labels)
        self._referee.read(transition)

    def _drive(self, executor: Executor) -> ExecutionResult:
        tried: set[tuple[int, bool, Cell]] = set()
        try:
            while not (executor.done or executor.off_plan):
                cell = self._cells[-1]
                if executor.on_errand and executor.stop_cell() in (None, cell):
                    executor.finish_errand()
                    continue
                if executor.lap is not None and not executor.on_errand:
                    lap = (self._referee.state.plan_number, executor.lap)
                    self._lap_starts.setdefault(lap, len(self._cells) - 1)
                if (executor.transitions, executor.on_errand, cell) in tried:
                    cause = executor.refusal or "the policy goes round in circles"
                    raise MissionError(ErrorCode.NO_PROGRESS, f"no progress: {cause}")
                tried.add((executor.transitions, executor.on_errand, cell))
                self._advance(executor, cell)
            executor.check()
        except MissionError as error:
            return executor.report(error.code, error.message, self._point)
        return executor.report(ErrorCode.NONE, "", self._point)

    def _advance(self, executor: Executor, cell: Cell) -> None:
        camera = self._policy_input.uses_camera
        if camera:
            self._policy_input.update_from_image(self._env.render(), self._in_view, cell)
        for row, column in executor.route(cell, 1 if camera else _MAP_HORIZON):
            *_, info = self._env.step(MOVES.index((row - cell[0], column - cell[1])))
            if info["cell"] == cell:
                return
            cell = info["cell"]
            self._cells.append(cell)
            if self._region_grid.region_at(cell).id != executor.region.id:
                executor.enter(self._region_grid.region_at(cell))
