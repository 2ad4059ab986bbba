"""Runs the mission loop, the executor and the monitor in one process, with a simulated robot."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

from complt_ros.errors import (
    CompltError,
    ErrorCode,
    InputError,
    MissionError,
    NoPlanError,
    error_of,
)
from complt_ros.execution.drivers.motion_backend import MotionBackend
from complt_ros.execution.messages import ExecutionGoal, ExecutionResult, RegionTransition
from complt_ros.execution.plan_executor import PlanExecutor
from complt_ros.execution.prepared_map import MapSource, PreparedMap, SelectPolicies
from complt_ros.jobs.dispatcher import Dispatcher
from complt_ros.jobs.queue import Job
from complt_ros.jobs.records import summary
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet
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
    Wait,
)
from complt_ros.mission.monitor import Letter, Mission, MissionMonitor, Verdict
from complt_ros.planning.plan import Plan, Planned, PlanRequest, with_formula
from complt_ros.standalone.recording import LapStart, Recording
from complt_ros.standalone.script import Script, TraceEntry
from complt_ros.world.geometry import Point
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World
from complt_ros.world.store import WorldStore

PlanOn = Callable[[World, PlanRequest], Planned]


@dataclass(frozen=True)
class Result:
    """A mission as it ran. `plan` is its first plan.

    `path` holds the robot's true positions, and `word` the label sets of the regions along it.
    Both begin at the start. The last whole lap began at the index `cycle_start` of `path`, and
    `lap_start` of `trace`. Only the wheeled robot has a `driver`, `seconds`, and `collisions` with
    walls and obstacles.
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
    lap_start: int | None = None
    driver: str = ""

    @property
    def satisfied(self) -> bool:
        return self.error_code == ErrorCode.NONE

    @property
    def estimated_s(self) -> float:
        return self.plan.estimated_s


class Simulation(ABC):
    """Function calls take the place of the nodes' topics. A subclass supplies the robot.

    The map in `store` may be changed during the mission. `now` is the simulated time.
    """

    def __init__(self, region_grid: RegionGrid, select: SelectPolicies) -> None:
        self.store = WorldStore(region_grid.world)
        self._select = select
        self.map = PreparedMap(MapSource(region_grid.world), select, region_grid)
        self.monitor = MissionMonitor()
        self.dispatcher = Dispatcher(region_grid.world, self.publish)
        self.script = Script()
        self.now = 0.0
        self.recording = Recording(region_grid.partition)
        self.path = self.recording.path
        self.plans: list[Plan] = []
        """Only the first keeps its path. A long mission makes thousands of plans."""
        self.word: list[LabelSet] = []
        """The label sets that the monitor has read."""
        self._laps_before = 0
        self._is_lap_due = False
        """A lap has begun, and the robot has not left its start yet."""
        self._lap: LapStart | None = None
        self._last_whole_lap: LapStart | None = None

    @abstractmethod
    def _position(self) -> Point:
        """Where the robot believes that it is."""

    @abstractmethod
    def _heading(self) -> float | None: ...

    @abstractmethod
    def _tick(self) -> bool:
        """Senses, updates the executor, moves the robot and extends `path`. True when done."""

    @abstractmethod
    def _stand(self, ticks: int) -> int:
        """Lets at least one and at most so many ticks pass. Returns how many."""

    @abstractmethod
    def _work_until(self, end: float) -> bool:
        """Lets one tick of an action pass. True if the time `end` has come."""

    def _connect(self, backend: MotionBackend, border_margin: float) -> None:
        self.executor = PlanExecutor(backend, border_margin, self._on_transition)

    def run(self, formula: Formula, laps: int, plan_on: PlanOn) -> Result:
        return self.run_job(Job(formula, laps), plan_on, Script())

    def run_job(self, job: Job, plan_on: PlanOn, script: Script) -> Result:
        """Raises if there is no first plan. The result holds any later failure."""
        self.script = script
        dispatcher = self.dispatcher
        while change := script.next_change(0):
            dispatcher.set_fact(change.signal, change.value)
        self._record(dispatcher.tracker.facts)
        number = dispatcher.submit(job)
        while number in dispatcher.queue.jobs:
            self.step(plan_on)
        outcome = dispatcher.outcomes.pop()
        if not self.plans:
            raise error_of(outcome.code, outcome.message)
        plan = with_formula(self.plans[0], job.formula)
        message = outcome.remark(outcome.message if outcome.code else plan.message)
        if outcome.code and (done := summary(outcome.conjuncts)):
            message += f" ({done})"
        lap = self._last_whole_lap
        return Result(
            plan,
            outcome.code,
            message,
            self.map.observation,
            self.recording.word(),
            tuple(self.path),
            lap.point if lap else None,
            trace=self.recording.trace(),
            lap_start=lap.entry if lap else None,
            driver=self.executor.driver,
        )

    def step(self, plan_on: PlanOn) -> None:
        """Carries out one command of the running jobs' mission."""
        dispatcher = self.dispatcher
        if dispatcher.mission is None:
            self.runner = dispatcher.begin()
            self._began = self.recording.now
        try:
            if self._decides_join(plan_on):
                return
            if event := self._carry_out(self.runner.command, plan_on):
                self.tell(event)
        except CompltError as error:
            dispatcher.fail(error)

    def forget(self) -> None:
        """Drops what has been recorded, for a simulation that runs for hours."""
        self.plans.clear()
        self.word.clear()
        self.recording.forget()

    def tell(self, event: Event) -> None:
        self.dispatcher.move_to(self._position())
        self.dispatcher.handle(event)

    def publish(self, news: Mission | Letter) -> None:
        """Takes the place of the planner node's topics `mission` and `letter`."""
        laps = self.monitor.state.laps_done
        self.monitor.read(news)
        if isinstance(news, Mission):
            self.plans.append(replace(news.plan, path=()) if self.plans else news.plan)
        elif news.mark:
            self._note_lap_start()
            if self.monitor.state.laps_done > laps:
                self._last_whole_lap = self._lap
            self._is_lap_due = True

    def _note_lap_start(self) -> None:
        if self._is_lap_due:
            self._lap = self.recording.now
            self._is_lap_due = False

    def _carry_out(self, command: Command, plan_on: PlanOn) -> Event | None:
        match command:
            case Locate():
                return Located(self._position(), self._heading())
            case MakePlan(request, obstacles):
                return self._plan(request, obstacles, plan_on)
            case Execute(goal):
                return self._execute(goal, plan_on)
            case Act(action):
                return self._act_or_withdraw(action)
            case Wait(signal):
                self.tell(self.monitor.state)
                if self.dispatcher.mission and self._begin_turn():
                    self._wait(signal)
                return None
        return self.monitor.state

    def _plan(
        self, request: PlanRequest, obstacles: tuple[Point, ...], plan_on: PlanOn
    ) -> PlanReady | NoPlan:
        world = self._newest
        try:
            return PlanReady(world.revision, plan_on(world.with_obstacles(obstacles), request))
        except NoPlanError as error:
            return NoPlan.of(error)

    def _decides_join(self, plan_on: PlanOn) -> bool:
        dispatcher = self.dispatcher
        if (request := dispatcher.join_request()) is None:
            return False
        try:
            answer = self._plan(request, (), plan_on)
        except InputError as error:
            answer = NoPlan(error.code, error.message)
        dispatcher.decide_join(dispatcher.joining[0], answer)
        return True

    def _begin_turn(self) -> bool:
        """False if the ticks are over, or if a signal has changed first."""
        script = self.script
        dispatcher = self.dispatcher
        if script.ticks is not None or script.changes:
            self._laps_before = dispatcher.queue.running[0].laps_done
        # Without `ticks`, a patrol on standby ends its laps after the last change.
        laps = ((job, job.laps_done - self._laps_before) for job in dispatcher.queue.running)
        has_lapped = all(job.standby and done >= job.laps > 0 for job, done in laps)
        if script.is_over or (has_lapped and not self._is_at_stop()):
            self._end_of_ticks()
            return False
        while change := script.next_change(script.tick + 1):
            if (change.signal in dispatcher.tracker.facts) != change.value:
                self._note_lap_start()
                self._record(dispatcher.tracker.facts ^ {change.signal}, ahead=1)
                dispatcher.move_to(self._position())
                dispatcher.set_fact(change.signal, change.value)
                return False
        return True

    def _end_of_ticks(self) -> None:
        """Only a job on standby can be satisfied then: by standing still, or by its last lap."""
        dispatcher = self.dispatcher
        jobs = dispatcher.queue.running
        tracker = dispatcher.tracker
        state = self.monitor.state
        outstanding = [c.formula for c in tracker.conjuncts if c.is_outstanding(tracker.facts)]
        is_satisfied = state.verdict == Verdict.SATISFIED or (state.laps_done and not outstanding)
        if all(job.standby for job in jobs) and is_satisfied and state.mission_id == self.runner.id:
            return dispatcher.end(jobs)
        left = f"`{outstanding[0]}` is outstanding" if outstanding else "the mission is not over"
        dispatcher.end(jobs, ErrorCode.CANCELED, f"after {self.script.tick} ticks, {left}")

    def _act_or_withdraw(self, name: str) -> Event | None:
        self.tell(self.monitor.state)
        if self.dispatcher.action and self.dispatcher.withdraws_action:
            return ActionEnded(name, ErrorCode.CANCELED)
        return self._act(name) if self.dispatcher.mission and self._begin_turn() else None

    def _act(self, name: str) -> Event | None:
        action = self._newest.site.action(name)
        if not self.dispatcher.action:
            self._note_lap_start()
            self.dispatcher.start_action(name)
            self._action_ends = self.now + action.seconds
        self.script.tick += 1
        if not self._work_until(self._action_ends):
            return None
        facts = action.applied_to(self.dispatcher.tracker.facts)
        self._record(facts | {name})
        return ActionEnded(name)

    def _wait(self, signal: str) -> None:
        script = self.script
        ends = [script.changes[0].tick - 1] if script.changes else []
        ends += [] if script.ticks is None else [script.ticks]
        if ends:
            script.tick += self._stand(min(ends) - script.tick)
        elif signal:
            raise MissionError(ErrorCode.NO_SIGNAL, f"the robot waits for {signal}, in vain")
        else:
            self._end_of_ticks()

    def _execute(self, goal: ExecutionGoal, plan_on: PlanOn) -> ExecutionResult | None:
        """None if another goal takes over."""
        executor = self.executor
        world = self.store.find(goal.revision) or self._newest
        source = MapSource(world, goal.obstacles, goal.margins)
        try:
            if source != self.map.source:
                self.map = PreparedMap(source, self._select, self.map.without_margins)
            executor.set_map(self.map, self._newest)
            executor.track(self._position())
            executor.start(goal)
            while self.dispatcher.mission is self.runner:  # The monitor may end the mission.
                command = self.runner.command
                if not (isinstance(command, Execute) and command.goal is goal):
                    executor.finish()
                    return None
                if command.check:
                    self.tell(self._plan(command.check, goal.obstacles, plan_on))
                elif not self._decides_join(plan_on) and (
                    not self._will_move() or self._begin_turn()
                ):
                    executor.set_map(self.map, self._newest)
                    if self._drive():
                        break
        except CompltError as error:
            return executor.finish(error)
        return executor.finish()

    def _will_move(self) -> bool:
        """Whether the executor's next update takes a tick."""
        return bool(self.executor.plan and self.executor.plan.target)

    def _is_at_stop(self) -> bool:
        """Whether the robot is on its way to a stop pose, or dwells there."""
        target = self.executor.plan.target if self.executor.plan else None
        return target is not None and target.step is None

    def _drive(self) -> bool:
        if not self._is_at_stop():
            self._note_lap_start()
        self.script.tick += self._will_move()
        moves = len(self.path)
        facts = self.dispatcher.tracker.facts
        done = self._tick()
        self.dispatcher.move_to(self._position())
        if len(self.path) > moves:
            self._record(facts)
        return done

    def _record(self, facts: LabelSet, ahead: int = 0) -> None:
        self.recording.add(self.script.tick + ahead, self.now, facts)

    @property
    def _newest(self) -> World:
        assert self.store.world is not None
        return self.store.world

    def _on_transition(self, transition: RegionTransition) -> None:
        self.word.append(transition.labels)
        self.monitor.read(transition)
        self.dispatcher.move_to(self._position())
        self.dispatcher.on_transition(transition)
        self.tell(self.monitor.state)
