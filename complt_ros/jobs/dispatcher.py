"""The dispatcher: keeps the jobs, the rules and the facts, and runs one mission for them."""

from collections import deque
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.execution.messages import RegionTransition
from complt_ros.jobs.queue import Job, JobQueue, Mode
from complt_ros.jobs.records import EMPTY, Outcome, Record, Snapshot
from complt_ros.jobs.stop_visits import StopVisits
from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import eventually
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.mission.events_and_commands import (
    Act,
    ActionEnded,
    Event,
    Finish,
    NoPlan,
    PlanReady,
    Wait,
)
from complt_ros.mission.monitor import Letter, Mission
from complt_ros.mission.progress_tracker import ProgressTracker
from complt_ros.mission.runner import MissionRunner, Terms
from complt_ros.planning.agenda import RULE, Progress
from complt_ros.planning.plan import PlanRequest
from complt_ros.world.geometry import Point
from complt_ros.world.model import World
from complt_ros.world.stops import missed_stop_note

_NEXT_JOB_STARTS = (
    *(ErrorCode.NONE, ErrorCode.BAD_FORMULA, ErrorCode.UNKNOWN_LABEL),
    *range(ErrorCode.CONTRADICTION, ErrorCode.BAD_START),
    *(ErrorCode.CANCELED, ErrorCode.VIOLATION, ErrorCode.BLOCKED, ErrorCode.ACTION_FAILED),
)
"""These ends concern one job. Any other needs a person, so the jobs that are left wait."""


class Dispatcher:
    """It does no I/O. When it `is_ready`, the caller calls `begin`, and carries out the commands
    of `mission` for as long as that is the same object. All events go to `handle`.

    A pause belongs to the robot, and only `resume` ends it. A `snapshot` with jobs begins one.
    """

    def __init__(
        self,
        world: World,
        publish: Callable[[Mission | Letter], None],
        record: Callable[[Record], None] = lambda record: None,
        snapshot: Snapshot = EMPTY,
    ) -> None:
        self._publish = publish
        self._record = record
        self._last_id = snapshot.last_id
        self.queue = JobQueue(snapshot.jobs)
        self.is_paused = snapshot.paused or bool(snapshot.jobs)
        self._emergency: CompltError | None = None
        self.tracker = ProgressTracker(world.site, snapshot.conjuncts, snapshot.facts)
        self.mission: MissionRunner | None = None
        self.outcomes: deque[Outcome] = deque()
        """The caller takes them from here."""
        self.point: Point | None = None
        """The caller keeps it up to date, by `move_to`."""
        self._visits = StopVisits(world)
        self.action = self.in_doubt = snapshot.action
        """The action that is under way. After a restart, a person must say if it was done."""
        self.note = ""
        """The last rule that was broken."""
        self.joining: deque[int] = deque()
        """Jobs that wait for the planner to say whether they can join. See `join_request`."""
        self._held: list[tuple[LabelSet, LabelSet, str]] = []
        """Changes from before a mission's first letter: the facts on and off, and the action."""
        self._laps_counted = self._rests_seen = 0
        self.set_world(world)
        self._check_names(world.names)

    @property
    def snapshot(self) -> Snapshot:
        jobs = tuple(self.queue.jobs.values())
        tracker = self.tracker
        conjuncts = tuple(tracker.conjuncts)
        return Snapshot(jobs, conjuncts, tracker.facts, self.action, self._last_id, self.is_paused)

    def set_world(self, world: World) -> None:
        """It has the same site as before."""
        self._stops = FREE_SPACE.union(*(a.labels for a in world.areas if a.stop or a.dwell))
        self._visits.world = world

    def move_to(self, point: Point) -> None:
        self.point = point
        self._visits.move_to(point)

    def _check_names(self, names: LabelSet) -> None:
        if self.in_doubt not in names:
            self.action = self.in_doubt = ""
        for job in list(self.queue.jobs.values()):
            if unknown := job.formula.labels - names:
                self.end(
                    [job], ErrorCode.UNKNOWN_LABEL, f"the world no longer has `{min(unknown)}`"
                )

    def submit(self, job: Job, mode: Mode = "replace") -> int:
        """Returns the job's id."""
        self._check_not_stopped()
        self.queue.check_room(mode)
        if mode == "replace":
            for old in self.queue.running:
                self._close(old, ErrorCode.PREEMPTED, "a new goal replaced this one")
        before = self.queue.running
        self._last_id += 1
        must_ask = mode == "join" and self.mission is not None
        self.queue.add(replace(job, id=self._last_id), "queue" if must_ask else mode)
        if must_ask:
            self.joining.append(self._last_id)
        self.queue.advance()
        self._write("job", job=self._last_id, formula=str(job.formula), mode=mode)
        if mode == "replace" or self.queue.running != before:
            self._drop_mission()
        return self._last_id

    def pause(self) -> None:
        if not self.is_paused:
            self.is_paused = True
            self._write("paused")

    def resume(self) -> None:
        self._check_not_stopped()
        if self.is_paused:
            self.is_paused = False
            self._write("resumed")

    def set_emergency_stop(self, cause: CompltError | None) -> None:
        """It ends the running jobs, and the others wait. Paused jobs that have not begun stay."""
        self._emergency = cause
        if cause and (self.mission or not self.is_paused):
            self.fail(cause)

    def _check_not_stopped(self) -> None:
        if cause := self._emergency:
            raise MissionError(cause.code, f"{cause}: release it first")

    def cancel(self, *numbers: int) -> None:
        jobs = [job for job in self.queue.in_order if job.id in numbers]
        self.end(jobs, ErrorCode.CANCELED, "the goal was cancelled")

    @property
    def names(self) -> LabelSet:
        """All names of the running jobs, of those that they interrupted, and of the rules."""
        formulas = [c.formula for c in self.tracker.conjuncts]
        for job in self.queue.running:
            formulas += [job.formula, *(formula for formula, _ in job.preferences)]
        return self.tracker.site.names_for(formulas)

    @property
    def is_ready(self) -> bool:
        if not self.queue.running or self.is_paused or self.mission:
            return False
        if self.in_doubt:  # A mission that needs no action does not depend on the answer.
            return not self.tracker.site.actions_for(self.names)
        return not self.action

    @property
    def question(self) -> str:
        """What a person must answer, if anything."""
        if self.in_doubt:
            return f"Was {self.in_doubt} done? It was under way when the planner ended."
        action = self.tracker.site.action(self.action) if self.action else None
        return action.target if action and action.kind == "confirm" else ""

    @property
    def waiting_for(self) -> str:
        """Why the running jobs keep the robot still, as far as the executor does not know it."""
        command = self.mission.command if self.mission else None
        is_acting = self.action and (command is None or isinstance(command, Act))
        if self.is_paused and not (is_acting and command and self.question):
            return "resume"
        if is_acting:
            question = self.question
            return f"a person to confirm: {question}" if question else f"the action {self.action}"
        return command.in_words if isinstance(command, Wait) else ""

    def join_request(self) -> PlanRequest | None:
        """Whether the first of `joining` has a plan with the running jobs, which go on meanwhile.

        The answer goes to `decide_join`.
        """
        if not (self.joining and (mission := self.mission)):
            return None
        own = self.queue.jobs[self.joining[0]].conjuncts
        agenda = mission.agenda.only([*self.tracker.conjuncts, *own])
        request = PlanRequest(
            replace(agenda, facts=self.tracker.facts), self.point or mission.point
        )
        return mission.objects.added_to(request)

    def decide_join(self, number: int, answer: PlanReady | NoPlan) -> None:
        if number not in self.joining:
            return
        self.joining.remove(number)
        if isinstance(answer, NoPlan):
            self.end([self.queue.jobs[number]], answer.code, answer.message)
        else:
            self.queue.join(number)
            self._drop_mission()

    def begin(self) -> MissionRunner:
        tracker = self.tracker
        jobs = self.queue.running
        for job in jobs:
            if not tracker.of(job.id):
                tracker.add(job.conjuncts)
            elif job.stop_due:
                tracker.add([Progress(eventually(job.stop_due), job.id)])
            self.queue.update(job.id, stop_due=FREE_SPACE)
            self._write("started", job=job.id)
        tracker.activate([job.id for job in jobs])
        laps = (max(1, job.laps - job.laps_done) for job in jobs if job.laps and not job.standby)
        terms = Terms(min(laps, default=0), any(job.standby for job in jobs), len(jobs) > 1)
        self.mission = MissionRunner(tracker, terms, self._publish)
        self._laps_counted = self._rests_seen = 0
        return self.mission

    def handle(self, event: Event | None) -> None:
        if isinstance(event, ActionEnded):
            self._on_action_ended(event)
        if (mission := self._located_mission()) is None:
            return
        before = mission.plan
        mission.handle(event)
        if (plan := mission.plan) and (before is None or plan.risks != before.risks):
            self._write("plan", risks=plan.risks and [str(risk) for risk in plan.risks])
        self._end_what_is_over(mission)

    def _located_mission(self) -> MissionRunner | None:
        if self.mission and self.point:
            self.mission.point = self.point
        return self.mission

    def on_transition(self, transition: RegionTransition) -> None:
        mission = self._located_mission()
        tracker = self.tracker
        place = transition.labels
        if mission is None or transition.mission_id != mission.id:
            return
        if transition.sequence > (expected := mission.word.transitions):
            message = f"the planner missed region transition {expected}"
            return self.end(self.queue.running, ErrorCode.TRANSITION_GAP, message)
        if transition.sequence < expected:  # The executor has restarted while the robot stood.
            return self._drop_mission()
        stop = place & self._stops
        visitors = {
            c.owner for c in tracker.conjuncts if stop and c.is_errand(place, tracker.facts)
        }
        for job in self.queue.running:
            self.queue.update(job.id, stop_due=stop if job.id in visitors else FREE_SPACE)
        self._end_visits(place)
        asked_for = (goals(c.formula) for c in tracker.conjuncts if c.owner in visitors)
        self._begin_visit(stop & FREE_SPACE.union(*asked_for), visitors)
        is_first = not expected
        tracker.enter(place, lambda c: not (is_first and c.has_begun and c.last_place == place))
        mission.enter(transition)
        self._write("letter", true=sorted(place | tracker.facts))
        self._report_broken(is_first)
        while self._held and self.mission is mission:
            self._change(*self._held.pop(0))
        self.handle(None)

    def _begin_visit(self, place: LabelSet, owners: Collection[int]) -> None:
        """A visit that a rule asks for concerns all running jobs."""
        jobs = [job.id for job in self.queue.running if job.id in owners or RULE in owners]
        if place and self.point:
            self._visits.begin(place, self.point, jobs)

    def _end_visits(self, place: LabelSet) -> None:
        for visit in self._visits.end(place):
            note = missed_stop_note(visit.area)
            self._write(
                "stop", message=f"{note}: it came within {visit.distance(visit.nearest):.2f} m"
            )
            for job in self.queue.running:
                if job.id in visit.jobs and note not in job.notes:
                    self.queue.update(job.id, notes=(*job.notes, note))

    def stand_in(self, place: LabelSet, unknown: LabelSet = FREE_SPACE) -> None:
        """Between missions, the rules read where the robot is, unless a signal is `unknown`."""

        def reads(rule: Progress) -> bool:
            is_news = not rule.has_begun or rule.last_place != place
            is_open = rule.owner == RULE and not rule.is_done
            return is_open and is_news and unknown.isdisjoint(rule.formula.labels)

        if self.mission is None and any(map(reads, self.tracker.conjuncts)):
            self.tracker.enter(place, reads)
            self._write("letter", true=sorted(place | self.tracker.facts))
            self._report_broken(True)

    def set_fact(self, name: str, value: bool) -> None:
        fact = frozenset([name])
        self._change(*((fact, FREE_SPACE) if value else (FREE_SPACE, fact)), "")
        self.handle(None)

    def start_action(self, name: str) -> None:
        self.action = name
        if self.mission:
            self.mission.is_acting = True
            when = self.tracker.site.action(name).when
            named = self.tracker.site.names_for(
                [when, *(c.formula for c in self.tracker.conjuncts if name in c.formula.labels)]
            )
            self._begin_visit(self.mission.word.place & self._stops & named, [RULE])
        self._write("action", name=name, outcome="started")

    @property
    def withdraws_action(self) -> bool:
        """Whether the action that is under way must be cancelled.

        A ROS action may move the base, so a pause cancels it. It starts again after the pause.
        """
        is_ros_action = self.action and self.tracker.site.action(self.action).kind == "action"
        if self.mission is None or (self.is_paused and is_ros_action):
            return True
        return self.mission.withdraws_action

    def _on_action_ended(self, ended: ActionEnded) -> None:
        action = self.tracker.site.action(ended.action)
        self.action = self.in_doubt = ""
        if not ended.code:
            self._change(frozenset(action.sets), frozenset(action.clears), action.name)
        outcomes = {ErrorCode.NONE: "succeeded", ErrorCode.CANCELED: "cancelled"}
        outcome = outcomes.get(ended.code, "failed")
        self._write("action", name=action.name, outcome=outcome, message=ended.message)

    def _change(self, on: LabelSet, off: LabelSet, action: str) -> None:
        mission = self._located_mission()
        before = self.tracker.facts
        if mission and not mission.word.transitions:
            self._held.append((on, off, action))
        elif (facts := (before | on) - off) != before or action:
            self.tracker.change(facts, action)
            if mission:
                mission.change(facts ^ before, action)
            place = mission.word.place if mission else FREE_SPACE
            self._write("letter", true=sorted(facts.union(place, [action] if action else [])))
            self._report_broken(False)

    def _report_broken(self, is_first: bool) -> None:
        """A mission may begin in a place that a rule forbids."""
        mission = self.mission
        tracker = self.tracker
        while tracker.broken:
            broken = tracker.broken.pop(0)
            jobs = [job for job in self.queue.jobs.values() if job.id == broken.owner]
            message = tracker.why_broken(broken, mission.margins.pose_error if mission else 0.0)
            if broken.owner == RULE:
                self.note = message
                jobs = self.queue.running if mission and not is_first else []
                self._write("rule", message=message)
            self.end(jobs, ErrorCode.VIOLATION, message)

    def _end_what_is_over(self, mission: MissionRunner) -> None:
        if new_laps := mission.monitor.laps_done - self._laps_counted:
            self._laps_counted += new_laps
            for job in self.queue.running:
                self.queue.update(job.id, laps_done=job.laps_done + new_laps)
        command = mission.command
        if isinstance(command, Finish) and command.code:
            return self.end(self._culprits(command), command.code, command.message)
        if not isinstance(command, Finish) and mission.rests == self._rests_seen:
            return
        self._rests_seen = mission.rests
        if isinstance(command, Finish | Wait | Act):
            self._end_visits(FREE_SPACE)
        running = self.queue.running
        for job in running:
            self.queue.update(job.id, stop_due=FREE_SPACE)
        failing = mission.monitor.failing
        ending = [job for job in running if not job.standby]
        satisfied = [
            job for job in ending if job.id not in failing or 0 < job.laps <= job.laps_done
        ]
        # The last job also does what the rules still need.
        if satisfied and (isinstance(command, Finish) or len(satisfied) < len(running)):
            self._end_visits(FREE_SPACE)
            self.end(satisfied)

    def _culprits(self, finish: Finish) -> list[Job]:
        """The jobs that a failure ends. Of several that have no plan together, it is the newest."""
        running = self.queue.running
        if finish.code == ErrorCode.VIOLATION and RULE not in finish.owners:
            return [job for job in self.queue.jobs.values() if job.id in finish.owners] or running
        if finish.code >= ErrorCode.NO_MAP and finish.code != ErrorCode.ACTION_FAILED:
            return running
        named = [job for job in running if job.id in finish.owners]
        new = [job for job in running if not any(c.has_begun for c in self.tracker.of(job.id))]
        return named[-1:] or new[-1:] or running

    def fail(self, error: CompltError) -> None:
        """The mission cannot go on. A shutdown keeps its jobs, paused."""
        if error.code != ErrorCode.SHUTDOWN:
            return self.end(self.queue.running, error.code, error.message)
        for job in list(self.queue.jobs.values()):
            self.outcomes.append(self._outcome(job, error.code, error.message))
            self.pause()
        self._drop_mission()

    def end(self, jobs: Iterable[Job], code: ErrorCode = ErrorCode.NONE, message: str = "") -> None:
        if not (jobs := list(jobs)):
            return
        if code == ErrorCode.SHUTDOWN:
            return self.fail(CompltError(code, message))
        for job in jobs:
            self._close(job, code, message)
        if any(job.state != "queued" for job in jobs):
            self._drop_mission()
            if self.queue.jobs and code not in _NEXT_JOB_STARTS:
                self.pause()
        self.queue.advance()

    def _outcome(self, job: Job, code: ErrorCode, message: str) -> Outcome:
        mission = self.mission if job.state == "running" else None
        return Outcome(job, code, message, tuple(self.tracker.of(job.id)), mission)

    def _close(self, job: Job, code: ErrorCode, message: str) -> None:
        self.outcomes.append(outcome := self._outcome(self.queue.jobs.pop(job.id), code, message))
        self.tracker.remove(job.id)
        if job.id in self.joining:
            self.joining.remove(job.id)
        conjuncts = [[str(c.formula), c.status] for c in outcome.conjuncts]
        said = "; ".join(filter(None, [message, *outcome.job.notes]))
        self._write("ended", job=job.id, code=int(code), message=said, conjuncts=conjuncts)

    def _drop_mission(self) -> None:
        """The next mission plans for the jobs that wait to join, too."""
        self.mission = None
        self._visits.forget()
        while self.joining:
            number = self.joining.popleft()
            if self.queue.running:
                self.queue.join(number)
            else:
                self.queue.update(number, state="running")
        while self._held:
            self._change(*self._held.pop(0))

    def _write(self, kind: str, **data: object) -> None:
        self._record(Record(kind, self.point, data))
