"""The mission loop: plan, drive, act and wait, plan again when needed, and finish."""

import math
import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace

from complt_ros.errors import ErrorCode
from complt_ros.execution.messages import (
    ExecutionFeedback,
    ExecutionGoal,
    ExecutionResult,
    RegionTransition,
)
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.margins.choice import NO_MARGINS
from complt_ros.mission import replan_policy
from complt_ros.mission.action_failures import ActionFailures
from complt_ros.mission.events_and_commands import (
    Act,
    ActionEnded,
    AwaitMonitor,
    Command,
    Event,
    Execute,
    Finish,
    Locate,
    Located,
    MakePlan,
    NoPlan,
    PlanReady,
    Surveyed,
    Wait,
)
from complt_ros.mission.fact_changes import FactChanges
from complt_ros.mission.late_sightings import LateSightings
from complt_ros.mission.mission_word import MissionWord
from complt_ros.mission.monitor import Letter, Mission, MissionState, Verdict
from complt_ros.mission.object_search import ObjectSearch
from complt_ros.mission.progress_tracker import ProgressTracker, breach_in_words
from complt_ros.mission.route_cursor import RouteCursor
from complt_ros.planning.agenda import Agenda
from complt_ros.planning.plan import Plan, PlanRequest
from complt_ros.planning.steps import DriveStep, Route
from complt_ros.world.geometry import Point


@dataclass(frozen=True)
class Terms:
    """What the jobs ask of a mission, beside their conjuncts. `laps` is 0 for no end."""

    laps: int = 1
    standby: bool = False
    stops_at_goals: bool = False
    """The robot comes to rest at each goal, because one of several jobs may end there."""


class MissionRunner:
    """It does no I/O. The caller carries out `command`, and gives each event to `handle`.

    The `tracker` reads each letter first, and then the caller gives it to `enter` or `change`.
    The planner node, `complt run`, the tests and the benchmarks all use this class.
    """

    def __init__(
        self, tracker: ProgressTracker, terms: Terms, publish: Callable[[Mission | Letter], None]
    ) -> None:
        self.id = uuid.uuid4().hex
        self.names = tracker.names
        """The labels and facts that it depends on."""
        self.command: Command = Locate()
        self.word = MissionWord(self.id, tracker.site.flags & self.names, publish)
        self.objects = ObjectSearch()
        self.point: Point = (0.0, 0.0)
        """Where the robot is. The caller keeps it up to date."""
        self.first_plan: Plan | None = None
        self.mission: Mission | None = None
        """The newest plan, as the monitor has it."""
        self.margins = NO_MARGINS
        self.monitor = MissionState()
        self.result: ExecutionResult | None = None
        """How the last leg ended."""
        self.rests = 0
        """How often the robot has come to rest as planned, with the monitor up to date."""
        self.is_acting = False
        self._tracker = tracker
        self._terms = terms
        self._publish = publish
        self._cursor = RouteCursor(Route(), 0, False)
        self._sightings = LateSightings((), NO_MARGINS)
        self._attempts = replan_policy.Attempts()
        self._start: Point = (0.0, 0.0)
        self._revision = ""
        self._obstacles: tuple[Point, ...] = ()
        """Those for the next plan."""
        self._planned_round: tuple[Point, ...] = ()
        """Those of the running plan."""
        self._is_reviewed = True
        """Whether `result` has been acted on."""
        self._needs_executor = True
        """It needs a goal, even one without steps: for a new map, to finish a stop, or to look."""
        self._stopped_at = -1
        """The number of region transitions, if the robot stands at its region's stop."""
        self._changes = FactChanges()
        self._entered: list[LabelSet] = []
        """The regions since the newest request."""
        self._is_leg_checked = True
        self._is_leg_cut = False
        self._failures = ActionFailures(tracker.site)
        self._urgent_before = 0

    @property
    def plan(self) -> Plan | None:
        return self.mission.plan if self.mission else None

    @property
    def agenda(self) -> Agenda:
        tracker = self._tracker
        facts = tracker.facts & self.names
        return Agenda(tuple(tracker.conjuncts), facts, self._failures.banned, self._terms.standby)

    def progress(self, feedback: ExecutionFeedback | None = None) -> ExecutionFeedback:
        """In the numbers of the plan. `feedback` is the executor's for the running goal."""
        feedback = feedback if isinstance(self.command, Execute) else None
        step, metres, seconds = self._cursor.progress(feedback)
        steps = self._cursor.route.steps
        policy = steps[step - 1].policy if step else FREE_SPACE
        waiting_for = feedback.waiting_for if feedback else ""
        return ExecutionFeedback(
            policy, self.word.place, step, len(steps), metres, waiting_for, seconds
        )

    @property
    def withdraws_action(self) -> bool:
        """Its success would now break a conjunct, or it waits for a person in an urgent case."""
        if not isinstance(self.command, Act) or (step := self._cursor.step) is None:
            return True
        site = self._tracker.site
        is_question = site.action(self.command.action).kind == "confirm"
        if is_question and self._urgent > self._urgent_before:
            return True
        return self._changes.need_plan and not self.agenda.unbroken_part([step], site)

    @property
    def _urgent(self) -> int:
        return sum(conjunct.urgent for conjunct in self._tracker.conjuncts)

    # Letters

    def enter(self, transition: RegionTransition) -> None:
        """The first region is the one in which the mission starts."""
        is_move = self.word.transitions > 0
        place = transition.labels
        self.word.enter(transition, self._tracker.facts)
        self._sightings.read(place | self._tracker.facts, self.point)
        if is_move:
            self._entered.append(place)
            if self._cursor.enter(place):
                self._reach_goal()
        self._mark_laps()

    def change(self, changed: LabelSet, action: str = "") -> None:
        """The facts have changed. The letter of an action is followed by one without it."""
        facts = self._tracker.facts
        done = frozenset([action] if action else [])
        if self.names.isdisjoint(changed | done):
            return
        for letter in (facts | done, facts) if done else (facts,):
            self.word.add(letter)
            self._sightings.read(self.word.place | letter, self.point)
        step = self._cursor.step
        if self.command != Act(action):
            self._changes.add((name, name in facts | done) for name in changed | done)
            self._is_leg_checked = False
        if isinstance(self.command, Wait) and step and step.signal in changed:
            self._cursor.advance()
            self._mark_laps()

    def _reach_goal(self) -> None:
        if self._changes.reach_goal():
            self._tracker.count_diversion()

    def _mark_laps(self, may_finish: bool = False) -> None:
        while self.word.mark_laps(self._cursor, may_finish):
            self._tracker.begin_lap()

    # Events

    def handle(self, event: Event | None = None) -> None:
        """Without an event, it only acts on the letters that it has been given."""
        match self.command, event:
            case Finish(), _:
                return
            case _, MissionState() as monitor if monitor.mission_id == self.id:
                self.monitor = monitor
            case _, Surveyed() as surveyed:
                self.objects.survey = surveyed.survey
                self._sightings.see(surveyed)
            case Locate(), Located(point, yaw):
                self._plan_from(point, self.word.place if self.word.transitions else None, yaw)
            case MakePlan(_, obstacles), PlanReady() as ready:
                self._adopt(ready, obstacles)
                self.command = AwaitMonitor()
            case MakePlan(request), NoPlan() as failure:
                self._on_no_plan(request, failure)
            case Execute(check=PlanRequest()), PlanReady() | NoPlan() as answer:
                self._on_check(answer)
            case Execute(), ExecutionResult() as result:
                self._on_leg_ended(result)
            case Act(), ActionEnded() as ended:
                self._on_action_ended(ended)
        self.command = self._failure() or self.command
        self._go_on()

    def _failure(self) -> Finish | None:
        monitor = self.monitor
        if monitor.verdict == Verdict.GAP:
            message = f"the monitor missed region transition {monitor.transitions}"
            return Finish(ErrorCode.TRANSITION_GAP, message)
        if monitor.verdict == Verdict.VIOLATED:
            broken = self._tracker.in_words(monitor.failing)
            message = breach_in_words(monitor.labels, FREE_SPACE, broken, self.margins.pose_error)
            return Finish(ErrorCode.VIOLATION, message, monitor.failing)
        if breach := self._sightings.breach():
            seen, owners = breach
            x, y = seen.shape.centroid.coords[0]
            message = (
                f"the camera has seen `{seen.label}` at ({x:.2f}, {y:.2f}), and the robot has "
                f"been near enough to it to break {self._tracker.in_words(owners)}"
            )
            return Finish(ErrorCode.VIOLATION, message, owners)
        return None

    def _go_on(self) -> None:
        is_idle = isinstance(self.command, Wait | Act) and not self.is_acting
        if is_idle and (self._changes.need_plan or not self._cursor.is_on_plan):
            self.command = AwaitMonitor()
        if isinstance(self.command, AwaitMonitor) and self._is_monitor_up_to_date():
            self.command = self._at_rest()
        if isinstance(self.command, Execute) and self._changes.need_plan:
            self._react(self.command)

    # Planning

    def _request(self, start: Point, place: LabelSet | None) -> PlanRequest:
        self._entered.clear()
        request = PlanRequest(self.agenda, start)
        if self.first_plan:
            cursor = self._cursor
            running = self._changes.ask_about(cursor.rest(start))
            request = replace(
                request,
                margins=self.margins,
                is_replan=True,
                place=place,
                at_stop=self._stopped_at == self.word.transitions,
                running=running if cursor.is_on_plan else None,
                rest_of_lap=cursor.rest_of_lap() if self.word.is_in_lap else None,
                missed_stop=self.result.missed_stop if self.result else FREE_SPACE,
                was_free_of_risk=self.first_plan.risks == (),
            )
        return self.objects.added_to(request)

    def _plan_from(
        self, start: Point, place: LabelSet | None = None, yaw: float | None = None
    ) -> Command:
        self._start = self.point = start
        self._obstacles = self.objects.with_depth_obstacles(self._obstacles)
        self.command = MakePlan(replace(self._request(start, place), yaw=yaw), self._obstacles)
        return self.command

    def _replan(self) -> Command:
        """An executor that never started has reported no position."""
        result = self.result
        if result and 0 < result.transitions == self.word.transitions:
            return self._plan_from(result.position)
        return Locate()

    def _cursor_for(self, ready: PlanReady) -> RouteCursor:
        planned = ready.planned
        laps = max(1, self._terms.laps - self.word.laps) if self._terms.laps else math.inf
        route = Route(planned.plan.prefix, planned.plan.cycle)
        cursor = RouteCursor(route, laps - planned.resumes_lap, self._terms.stops_at_goals)
        # If the robot has reached a goal meanwhile, the executor did not know to stop there.
        if any(map(cursor.enter, self._entered)):
            cursor.is_on_plan = False
        return cursor

    def _adopt(self, ready: PlanReady, obstacles: tuple[Point, ...]) -> None:
        planned = ready.planned
        old = self._cursor.rest(self.point)
        if planned.is_kept:
            return self._changes.take_answer(old, None)
        self._cursor = self._cursor_for(ready)
        self._changes.take_answer(old, self._cursor.route)
        new_map = (ready.revision, obstacles, planned.margins)
        is_same_map = new_map == (self._revision, self._planned_round, self.margins)
        self._needs_executor |= bool(planned.margins.objects) or not is_same_map
        self._revision, self._planned_round, self.margins = new_map
        if self.mission:
            number = self.mission.plan_number + 1
            self.mission = replace(self.mission, plan_number=number, plan=planned.plan)
        else:
            self.first_plan = planned.plan
            self.mission = Mission(self.id, 1, planned.plan, planned.requirements, self._terms.laps)
            self._sightings = LateSightings(planned.requirements, planned.margins)
        self._publish(self.mission)
        self.word.begin_plan(planned.resumes_lap, is_same_map)
        self._mark_laps()

    def _on_no_plan(self, request: PlanRequest, failure: NoPlan) -> None:
        if self._obstacles and failure.code not in (ErrorCode.TIMEOUT, ErrorCode.NO_REGION):
            # No way leads round the obstacles. The executor waits at one for a limited time.
            self._obstacles = replan_policy.fewer_obstacles(self._obstacles, request.start)
            self.command = MakePlan(self._request(request.start, request.place), self._obstacles)
            return
        code = failure.code
        message = failure.message
        is_exploring = self.margins.objects and self.margins.objects.viewpoint
        if request.agenda.banned:
            code = ErrorCode.ACTION_FAILED
            message = f"{self._failures.last}, and {message}"
        elif self.result and self.result.code and not is_exploring:
            message = f"{self.result.message}, and no plan remains: {message}"
        self.command = Finish(code, message, failure.owners)

    # Driving

    def _drive(self, most_steps: float = math.inf) -> Execute:
        """A new goal takes over from the running one, and the robot does not stop for that."""
        leg, laps = self._cursor.begin_leg(self.point, most_steps)
        prefix, cycle = ([s for s in steps if isinstance(s, DriveStep)] for steps in leg)
        if leg.steps:
            self._stopped_at = -1
        self._is_leg_cut = most_steps < math.inf
        self._is_leg_checked = self._is_leg_cut
        goal = ExecutionGoal(
            self.id,
            tuple(prefix),
            tuple(cycle),
            laps,
            sequence=max(0, self.word.transitions - 1),
            start=self._start,
            revision=self._revision,
            obstacles=self._planned_round,
            margins=self.margins,
        )
        return Execute(goal)

    def _react(self, command: Execute) -> None:
        """While a new plan is made, the robot drives on as far as the changed facts allow."""
        if not self._is_leg_checked:
            self._is_leg_checked = True
            ahead = self._cursor.rest(self.point).steps
            drives = next((i for i, s in enumerate(ahead) if not isinstance(s, DriveStep)), None)
            allowed = self.agenda.unbroken_part(ahead[:drives], self._tracker.site)
            if len(allowed) < len(ahead[:drives]):
                command = replace(self._drive(len(allowed)), check=command.check)
        if command.check is None and self._cursor.is_on_plan:
            command = replace(command, check=self._request(self.point, self.word.place))
        self.command = command

    def _on_check(self, answer: PlanReady | NoPlan) -> None:
        assert isinstance(self.command, Execute)
        self.command = replace(self.command, check=None)
        if isinstance(answer, NoPlan):  # It is asked again at rest.
            self.command = self._drive(most_steps=0)
            self._cursor.is_on_plan = False
        elif answer.planned.is_kept or self._cursor_for(answer).is_on_plan:
            self._adopt(answer, self._planned_round)
            if self._is_leg_cut or not answer.planned.is_kept:
                self.command = self._drive()

    def _on_leg_ended(self, result: ExecutionResult) -> None:
        if self.margins.objects:
            result = self.objects.review(result, self.margins.objects)
        self.result = result
        self._is_reviewed = False
        self._needs_executor = bool(result.code)
        if result.transitions and (result.code or self._cursor.is_finished):
            self._obstacles = result.obstacles
        self.command = AwaitMonitor()

    def _on_action_ended(self, ended: ActionEnded) -> None:
        self.is_acting = False
        self.command = AwaitMonitor()
        if not ended.code:
            self._cursor.advance()
            self._reach_goal()
            return
        self._changes.add([(ended.action, False)])
        if ended.code == ErrorCode.ACTION_FAILED:
            self._failures.add(ended, self.word.place & self.names)

    # At rest

    def _is_monitor_up_to_date(self) -> bool:
        result = self.result
        if result and self.word.transitions < result.transitions:
            return False
        if result and not self._is_reviewed and not result.code and self._cursor.finish_leg():
            self._stopped_at = self.word.transitions
        has_missed_stop = bool(result and result.missed_stop and not self._is_reviewed)
        self._mark_laps(may_finish=not (self._changes.need_plan or has_missed_stop))
        return self.monitor.plan_number > 0 and self.monitor.letters >= self.word.letters

    def _at_rest(self) -> Command:
        cursor = self._cursor
        result = self.result
        failure = result if result and result.code and not self._is_reviewed else None
        self._is_reviewed = True
        self.word.laps = self.monitor.laps_done
        if failure and replan_policy.is_final(failure):
            return Finish(failure.code, failure.message)
        if 0 < self._terms.laps <= self.monitor.laps_done:
            return Finish()
        if failure:
            return self._try_again(failure)
        needs_plan = self._changes.need_plan or not cursor.is_on_plan
        if self._needs_executor or result is None:
            return self._replan() if needs_plan else self._drive()
        is_satisfied = self.monitor.verdict == Verdict.SATISFIED
        if cursor.is_finished and is_satisfied and not self._terms.standby:
            return Finish()
        self.rests += 1
        if needs_plan:
            return self._replan()
        if cursor.is_finished and not is_satisfied:
            return self._try_again(result)
        return self._next_step()

    def _try_again(self, result: ExecutionResult) -> Command:
        """With a new plan, unless that has not helped before."""
        self._cursor.is_on_plan = False
        objects = self.margins.objects
        on_map = (self._revision, objects and (objects.objects, objects.viewpoint))
        return self._attempts.give_up(result, on_map, self._achieved()) or self._replan()

    def _achieved(self) -> object:
        states = [conjunct.state for conjunct in self._tracker.conjuncts]
        return states, self.monitor.laps_done, self._changes.count

    def _next_step(self) -> Command:
        step = self._cursor.step
        if isinstance(step, DriveStep):
            return self._drive()
        if step is None:
            self._failures.forget()
            return Wait()
        self._urgent_before = self._urgent
        return Act(step.action) if step.action else Wait(step.wait_for)
