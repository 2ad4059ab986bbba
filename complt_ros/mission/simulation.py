"""Runs the mission loop, the executor and the monitor in one process, with a simulated robot."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from complt_ros.errors import CompltError, ErrorCode, NoPlanError, error_of
from complt_ros.execution.messages import ExecutionGoal, ExecutionResult, RegionTransition
from complt_ros.execution.motion_backend import MotionBackend
from complt_ros.execution.plan_executor import PlanExecutor
from complt_ros.execution.prepared_map import MapSource, PreparedMap, SelectPolicies
from complt_ros.execution.region_tracker import FaceTracker
from complt_ros.logic.automata import Automaton
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet
from complt_ros.mission.events_and_commands import (
    Command,
    Event,
    Execute,
    Finish,
    Locate,
    Located,
    MakePlan,
    NoPlan,
    PlanReady,
    PublishMission,
)
from complt_ros.mission.monitor import MissionMonitor
from complt_ros.mission.runner import MissionRunner
from complt_ros.planning.plan import Plan, PlanRequest
from complt_ros.world.geometry import Point
from complt_ros.world.margin_choice import LabelMargins
from complt_ros.world.model import World
from complt_ros.world.region_grid import RegionGrid
from complt_ros.world.store import WorldStore

PlanOn = Callable[[World, PlanRequest], tuple[Plan, tuple[Automaton, ...], LabelMargins]]


@dataclass(frozen=True)
class Result:
    """A mission as it ran. `plan` is its first plan.

    `path` holds the robot's true positions, and `word` the label sets of the regions along it.
    Both begin at the start. `cycle_start` is the index in `path` where the last lap began.
    Only the wheeled robot has simulated `seconds`, and `collisions` with walls and obstacles.
    """

    plan: Plan
    error_code: ErrorCode
    message: str
    observation: str
    word: tuple[LabelSet, ...]
    path: tuple[Point, ...]
    cycle_start: int | None
    seconds: float | None = None
    collisions: int = 0

    @property
    def satisfied(self) -> bool:
        return self.error_code == ErrorCode.NONE


class Simulation(ABC):
    """Function calls take the place of the nodes' topics. A subclass supplies the robot.

    The map in `store` may be changed during the mission.
    """

    def __init__(self, region_grid: RegionGrid, select: SelectPolicies) -> None:
        self.store, self._select = WorldStore(region_grid.world), select
        self.map = PreparedMap(MapSource(region_grid.world), select, region_grid)
        self._partition = region_grid.partition
        self.monitor = MissionMonitor()
        self.plans: list[Plan] = []
        self.word: list[LabelSet] = []
        """The label sets that the monitor has read."""
        self.path: list[Point] = []
        self._lap_starts: dict[tuple[int, int], int] = {}

    @abstractmethod
    def _position(self) -> Point:
        """Where the robot believes that it is."""

    @abstractmethod
    def _tick(self) -> bool:
        """Senses, updates the executor, moves the robot and extends `path`. True when done."""

    def _connect(self, backend: MotionBackend, border_margin: float) -> None:
        self.executor = PlanExecutor(backend, border_margin, self._on_transition)

    def run(self, formula: Formula, laps: int, plan_on: PlanOn) -> Result:
        """Raises if there is no first plan. The result holds any later failure."""
        self.runner = MissionRunner.start(formula, laps)
        try:
            while not isinstance(command := self.runner.command, Finish):
                self.runner.handle(self._carry_out(command, plan_on))
        except CompltError as error:
            command = Finish(error.code, error.message)
        if not self.plans:
            raise error_of(command.code, command.message)
        return Result(
            self.plans[0],
            command.code,
            command.message if command.code else self.plans[0].message,
            self.map.observation,
            self._true_word(),
            tuple(self.path),
            max(self._lap_starts.values(), default=None),
        )

    def _carry_out(self, command: Command, plan_on: PlanOn) -> Event:
        match command:
            case Locate():
                return Located(self._position())
            case MakePlan(request, obstacles):
                world = self._newest
                try:
                    return PlanReady(
                        world.revision, *plan_on(world.with_obstacles(obstacles), request)
                    )
                except NoPlanError as error:
                    return NoPlan(error.code, error.message)
            case PublishMission(mission):
                self.plans.append(mission.plan)
                self.monitor.set_mission(mission)
            case Execute(goal):
                return self._execute(goal)
        return self.monitor.state

    def _execute(self, goal: ExecutionGoal) -> ExecutionResult:
        executor, command = self.executor, self.runner.command
        source = MapSource(
            self.store.find(goal.revision) or self._newest, goal.obstacles, goal.margins
        )
        try:
            if source != self.map.source:
                self.map = PreparedMap(source, self._select, self.map.without_margins)
            executor.set_map(self.map, self._newest)
            executor.track(self._position())
            executor.start(goal)
            while self.runner.command is command:  # The monitor may end the mission.
                if executor.plan and (lap := executor.plan.lap) is not None:
                    self._lap_starts.setdefault((len(self.plans), lap), len(self.path) - 1)
                executor.set_map(self.map, self._newest)
                if self._tick():
                    break
        except CompltError as error:
            return executor.finish(error)
        return executor.finish()

    @property
    def _newest(self) -> World:
        assert self.store.world is not None
        return self.store.world

    def _true_word(self) -> tuple[LabelSet, ...]:
        """The labels along the true path, as they are drawn and without margins."""
        partition, start = self._partition, self.path[0]
        tracker = FaceTracker(partition, partition.at(start), start, margin=0.0)
        faces = [tracker.face]
        for point in self.path[1:]:
            faces += tracker.update(point)
        return tuple(partition.labels[face] for face in faces)

    def _on_transition(self, transition: RegionTransition) -> None:
        self.word.append(transition.labels)
        self.monitor.read(transition)
        self.runner.handle(self.monitor.state)
