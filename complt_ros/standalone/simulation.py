"""Runs the mission loop, the executor and the monitor in one process, with a simulated robot."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from complt_ros.errors import CompltError, ErrorCode, MissionError, NoPlanError, error_of
from complt_ros.execution.drivers.motion_backend import MotionBackend
from complt_ros.execution.messages import ExecutionGoal, ExecutionResult, RegionTransition
from complt_ros.execution.plan_executor import PlanExecutor
from complt_ros.execution.prepared_map import MapSource, PreparedMap, SelectPolicies
from complt_ros.execution.region_tracker import FaceTracker
from complt_ros.jobs.dispatcher import Dispatcher
from complt_ros.jobs.queue import Job
from complt_ros.jobs.records import summary
from complt_ros.logic.automata import Automaton
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet
from complt_ros.margins.choice import LabelMargins
from complt_ros.mission.events_and_commands import (
    Act,
    ActionEnded,
    Command,
    Event,
    Execute,
    Locate,
    Located,
    MakePlan,
    NoPlan,
    PlanReady,
    PublishMission,
    Wait,
)
from complt_ros.mission.monitor import MissionMonitor
from complt_ros.planning.plan import Plan, PlanRequest, with_formula
from complt_ros.standalone.script import Script, TraceEntry
from complt_ros.world.geometry import Point
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World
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
    trace: tuple[TraceEntry, ...] = ()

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
        self.dispatcher = Dispatcher(region_grid.world, self.monitor.read)
        self.script, self._laps_before = Script(), 0
        self._marks: list[tuple[int, int, LabelSet]] = []
        """For each entry of the trace: its tick, its index in `path`, and its facts."""
        self.plans: list[Plan] = []
        """Only the first keeps its path. A long mission makes thousands of plans."""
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

    def _stand(self, ticks: int) -> int:
        """Lets at least one and at most so many ticks pass. Returns how many."""
        return ticks

    def run(self, formula: Formula, laps: int, plan_on: PlanOn) -> Result:
        return self.run_job(Job(formula, laps), plan_on, Script())

    def run_job(self, job: Job, plan_on: PlanOn, script: Script) -> Result:
        """Raises if there is no first plan. The result holds any later failure."""
        self.script, dispatcher = script, self.dispatcher
        while change := script.next_change(0):
            dispatcher.set_fact(change.signal, change.value)
        self._mark(dispatcher.tracker.facts)
        number = dispatcher.submit(job)
        while number in dispatcher.queue.jobs:
            self.step(plan_on)
        outcome = dispatcher.outcomes.pop()
        if not self.plans:
            raise error_of(outcome.code, outcome.message)
        plan = with_formula(self.plans[0], job.formula)
        done = summary(outcome.conjuncts)
        return Result(
            plan,
            outcome.code,
            outcome.message + f" ({done})" * bool(done) if outcome.code else plan.message,
            self.map.observation,
            self._true_word(),
            tuple(self.path),
            max(self._lap_starts.values(), default=None),
            trace=self._trace(),
        )

    def step(self, plan_on: PlanOn) -> None:
        """Carries out one command of the running jobs' mission."""
        dispatcher = self.dispatcher
        if dispatcher.mission is None:
            self.runner = dispatcher.begin().runner
        try:
            if event := self._carry_out(self.runner.command, plan_on):
                self.tell(event)
        except CompltError as error:
            dispatcher.fail(error)

    def forget(self) -> None:
        """Drops what has been recorded, for a simulation that runs for hours."""
        for kept in (self.plans, self.word, self._marks, self._lap_starts):
            kept.clear()
        del self.path[:-1]

    def tell(self, event: Event) -> None:
        self.dispatcher.point = self._position()
        self.dispatcher.handle(event)

    def _carry_out(self, command: Command, plan_on: PlanOn) -> Event | None:
        match command:
            case Locate():
                return Located(self._position())
            case MakePlan(request, obstacles):
                return self._plan(request, obstacles, plan_on)
            case PublishMission(mission):
                plan = self.runner.state.newest_plan or mission.plan
                self.plans.append(replace(plan, path=()) if self.plans else plan)
                self.monitor.set_mission(mission)
            case Execute(goal):
                return self._execute(goal, plan_on)
            case Act(action):
                return self._act(action) if self._begin_turn() else None
            case Wait(signal):
                if self._begin_turn():
                    self._wait(signal)
                return None
        return self.monitor.state

    def _plan(self, request: PlanRequest, obstacles: tuple[Point, ...], plan_on: PlanOn) -> Event:
        world = self._newest
        try:
            return PlanReady(world.revision, *plan_on(world.with_obstacles(obstacles), request))
        except NoPlanError as error:
            return NoPlan(error.code, error.message)

    def _begin_turn(self) -> bool:
        """False if the ticks are over, or if a signal has changed first."""
        script, dispatcher = self.script, self.dispatcher
        if script.ticks is not None or script.changes:
            self._laps_before = dispatcher.queue.running[0].laps_done
        # Without `ticks`, a patrol on standby ends its laps after the last change.
        laps = ((job, job.laps_done - self._laps_before) for job in dispatcher.queue.running)
        if script.is_over or all(job.standby and done >= job.laps > 0 for job, done in laps):
            self._end_of_ticks()
            return False
        while change := script.next_change(script.tick + 1):
            if (change.signal in dispatcher.tracker.facts) != change.value:
                self._mark(dispatcher.tracker.facts ^ {change.signal}, ahead=1)
                dispatcher.point = self._position()
                dispatcher.set_fact(change.signal, change.value)
                return False
        return True

    def _end_of_ticks(self) -> None:
        jobs, tracker = self.dispatcher.queue.running, self.dispatcher.tracker
        outstanding = [c.formula for c in tracker.conjuncts if c.is_outstanding(tracker.facts)]
        if all(job.standby for job in jobs) and not outstanding:
            return self.dispatcher.end(jobs)
        left = f"`{outstanding[0]}` is outstanding" if outstanding else "the mission is not over"
        self.dispatcher.end(jobs, ErrorCode.CANCELED, f"after {self.script.tick} ticks, {left}")

    def _act(self, name: str) -> Event | None:
        self.dispatcher.start_action(name)
        self.script.tick += self._stand(1)
        self._mark(
            self._newest.site.action(name).applied_to(self.dispatcher.tracker.facts) | {name}
        )
        return ActionEnded(name)

    def _wait(self, signal: str) -> None:
        script = self.script
        ends = [script.changes[0].tick - 1] if script.changes else []
        if ends := ends + [script.ticks or 0] * (script.ticks is not None):
            script.tick += self._stand(min(ends) - script.tick)
        elif signal:
            raise MissionError(ErrorCode.NO_SIGNAL, f"the robot waits for {signal}, in vain")
        else:
            self.dispatcher.end(self.dispatcher.queue.running)

    def _execute(self, goal: ExecutionGoal, plan_on: PlanOn) -> ExecutionResult:
        executor, mission = self.executor, self.dispatcher.mission
        source = MapSource(
            self.store.find(goal.revision) or self._newest, goal.obstacles, goal.margins
        )
        try:
            if source != self.map.source:
                self.map = PreparedMap(source, self._select, self.map.without_margins)
            executor.set_map(self.map, self._newest)
            executor.track(self._position())
            executor.start(goal)
            while self.dispatcher.mission is mission:  # The monitor may end the mission.
                command = self.runner.command
                assert isinstance(command, Execute)
                if command.halt:
                    raise MissionError(ErrorCode.CANCELED, "the steps were cancelled")
                if command.check:
                    self.tell(self._plan(command.check, goal.obstacles, plan_on))
                elif not self._will_move() or self._begin_turn():
                    executor.set_map(self.map, self._newest)
                    if self._drive():
                        break
        except CompltError as error:
            return executor.finish(error)
        return executor.finish()

    def _will_move(self) -> bool:
        """Whether the executor's next update takes a tick."""
        return bool(self.executor.plan and self.executor.plan.target)

    def _drive(self) -> bool:
        plan, tracker, moves = self.executor.plan, self.dispatcher.tracker, len(self.path)
        if plan and plan.lap is not None:
            self._lap_starts.setdefault((len(self.plans), plan.lap), moves - 1)
        elif (mission := self.dispatcher.mission) and mission.is_reactive and mission.is_patrol:
            has_anchor = any(conjunct.anchor for conjunct in tracker.conjuncts)
            if not mission.visiting:
                self._lap_starts.setdefault((-has_anchor, tracker.laps), moves - 1)
        self.script.tick += self._will_move()
        facts, done = tracker.facts, self._tick()
        if len(self.path) > moves:
            self._mark(facts)
        return done

    def _mark(self, facts: LabelSet, ahead: int = 0) -> None:
        self._marks.append((self.script.tick + ahead, len(self.path) - 1, facts))

    def _trace(self) -> tuple[TraceEntry, ...]:
        labels = [self._partition.labels[faces[-1]] for faces in self._faces(with_repeats=True)]
        return tuple(TraceEntry(tick, self.path[i], labels[i] | f) for tick, i, f in self._marks)

    @property
    def _newest(self) -> World:
        assert self.store.world is not None
        return self.store.world

    def _faces(self, with_repeats: bool = False) -> Iterator[list[int]]:
        """For each point of the path, the faces entered on the way to it."""
        partition, start = self._partition, self.path[0]
        tracker = FaceTracker(partition, partition.at(start), start, margin=0.0)
        yield [tracker.face]
        for point in self.path[1:]:
            yield tracker.update(point) or [tracker.face] * with_repeats

    def _true_word(self) -> tuple[LabelSet, ...]:
        """The labels along the true path, as they are drawn and without margins."""
        return tuple(self._partition.labels[face] for faces in self._faces() for face in faces)

    def _on_transition(self, transition: RegionTransition) -> None:
        self.word.append(transition.labels)
        self.monitor.read(transition)
        self.dispatcher.point = self._position()
        self.dispatcher.on_transition(transition)
        self.tell(self.monitor.state)
