"""The dispatcher: keeps the jobs, the rules and the facts, and runs one mission for them."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

from complt_ros.errors import CompltError, ErrorCode
from complt_ros.execution.messages import RegionTransition
from complt_ros.jobs.queue import Job, JobQueue, Mode
from complt_ros.jobs.records import EMPTY, Outcome, Record, Snapshot
from complt_ros.logic.formula import eventually
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.mission.events_and_commands import (
    ActionEnded,
    AwaitMonitor,
    Event,
    Finish,
    Wait,
)
from complt_ros.mission.monitor import Letter, MissionState, Verdict
from complt_ros.mission.progress_tracker import ProgressTracker
from complt_ros.mission.running_mission import RunningMission
from complt_ros.planning.agenda import RULE, Progress
from complt_ros.world.geometry import Point
from complt_ros.world.model import World

_NEXT_JOB_STARTS = (
    *(ErrorCode.CANCELED, ErrorCode.PREEMPTED, ErrorCode.VIOLATION),
    *(ErrorCode.BLOCKED, ErrorCode.ACTION_FAILED),
)
"""After these, and after success or a refusal. After any other failure, all jobs are paused."""


class Dispatcher:
    """It does no I/O. When it `is_ready`, the caller calls `begin`, and carries out the commands
    of `mission.runner` for as long as `mission` is the same object. All events go to `handle`.

    The jobs of a `snapshot` come back paused.
    """

    def __init__(
        self,
        world: World,
        publish: Callable[[Letter], None],
        record: Callable[[Record], None] = lambda record: None,
        snapshot: Snapshot = EMPTY,
    ) -> None:
        self._publish, self._record, self._last_id = publish, record, snapshot.last_id
        self.queue = JobQueue(replace(job, paused=True) for job in snapshot.jobs)
        self.tracker = ProgressTracker(snapshot.conjuncts, snapshot.facts)
        self.mission: RunningMission | None = None
        self.outcomes: deque[Outcome] = deque()
        """The caller takes them from here."""
        self.point: Point | None = None
        """The caller keeps it up to date."""
        self.action = self.in_doubt = snapshot.action
        """The action that is under way. After a restart, a person must say if it was done."""
        self.note = ""
        """The last rule that was broken."""
        self._has_rules = True
        self.tracker.set_site(world.site)
        self.set_world(world)
        self._check_names(world.names)

    @property
    def snapshot(self) -> Snapshot:
        jobs, tracker = tuple(self.queue.jobs.values()), self.tracker
        return Snapshot(jobs, tuple(tracker.conjuncts), tracker.facts, self.action, self._last_id)

    def set_world(self, world: World) -> None:
        """It has the same site as before."""
        self._stops = FREE_SPACE.union(*(a.labels for a in world.areas if a.stop or a.dwell))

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
        self.queue.check_room(mode)
        if mode == "replace":
            for old in self.queue.running:
                self._close(old, ErrorCode.PREEMPTED, "a new goal replaced this one")
        before, self._last_id = self.queue.running, self._last_id + 1
        self.queue.add(replace(job, id=self._last_id), mode)
        self.queue.advance()
        self._write("job", job=self._last_id, formula=str(job.formula), mode=mode)
        if mode == "replace" or self.queue.running != before:
            self._drop_mission()
        return self._last_id

    def pause(self, paused: bool) -> None:
        """Pauses the running jobs, or resumes all."""
        for job in self.queue.running if paused else list(self.queue.jobs.values()):
            self.queue.update(job.id, paused=paused)
        self._write("paused" if paused else "resumed")

    def cancel(self, *numbers: int) -> None:
        jobs = [job for job in self.queue.in_order if job.id in numbers]
        self.end(jobs, ErrorCode.CANCELED, "the goal was cancelled")

    @property
    def is_paused(self) -> bool:
        return any(job.paused for job in self.queue.running)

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

    def begin(self) -> RunningMission:
        tracker, jobs, names = self.tracker, self.queue.running, self.names
        for job in jobs:
            if not tracker.of(job.id):
                for formula, price in ((job.formula, None), *job.preferences):
                    tracker.add(job.id, formula, price)
            elif job.stop_due:
                tracker.add(job.id, eventually(job.stop_due))
            self.queue.update(job.id, stop_due=FREE_SPACE)
            self._write("started", job=job.id)
        tracker.activate([job.id for job in jobs])
        mission = self.mission = RunningMission.start(jobs, tracker, names, self._has_rules)
        self._has_rules = True
        self._settle()
        return mission

    def handle(self, event: Event) -> None:
        if isinstance(event, ActionEnded):
            self._on_action_ended(event)
        if (mission := self.mission) is None:
            return
        command = mission.runner.command
        if isinstance(event, MissionState) and isinstance(command, AwaitMonitor):
            if (
                mission.transitions < command.result.transitions
                and event.verdict < Verdict.VIOLATED
            ):
                return
        before = mission.runner.state
        mission.runner.handle(event)
        after = mission.runner.state
        if after.newest_plan is not before.newest_plan and after.newest_plan:
            risks = after.newest_plan.risks
            if before.newest_plan is None or risks != before.newest_plan.risks:
                self._write("plan", risks=risks and [str(risk) for risk in risks])
        has_laps = after.monitor.laps_done != before.monitor.laps_done
        if after.command is not command or has_laps:
            self._settle()

    def on_transition(self, transition: RegionTransition) -> None:
        mission, tracker, place = self.mission, self.tracker, transition.labels
        if mission is None or transition.mission_id != mission.runner.state.mission_id:
            return
        if transition.sequence != mission.transitions:
            if transition.sequence > mission.transitions:
                message = f"the planner missed region transition {mission.transitions}"
                self.end(self.queue.running, ErrorCode.TRANSITION_GAP, message)
            elif mission.is_reactive:  # The executor has restarted while the robot stood still.
                self._drop_mission()
            return
        is_first = not mission.transitions
        visitors = {c.owner for c in tracker.conjuncts if c.is_errand(place, tracker.facts)}
        mission.place, mission.visiting = place, bool(visitors)
        mission.transitions += 1
        for job in self.queue.running:
            stop = place & self._stops if job.id in visitors else FREE_SPACE
            self.queue.update(job.id, stop_due=stop)
        tracker.enter(place, lambda c: not is_first or c.state is None or c.place != place)
        self._after_letter(tracker.facts, is_first)
        while mission.held and self.mission is mission:
            self._change(*mission.held.pop(0))
        self._settle()

    def stand_in(self, place: LabelSet, unknown: LabelSet = FREE_SPACE) -> None:
        """Between missions, the rules read where the robot is, unless a signal is `unknown`."""

        def reads(rule: Progress) -> bool:
            is_news = rule.owner == RULE and (rule.state is None or rule.place != place)
            return is_news and unknown.isdisjoint(rule.formula.labels)

        if self.mission is None and any(map(reads, self.tracker.conjuncts)):
            self.tracker.enter(place, reads)
            self._write("letter", true=sorted(place | self.tracker.facts))
            self._report_broken(True)

    def set_fact(self, name: str, value: bool) -> None:
        fact = frozenset([name])
        self._change(*((fact, FREE_SPACE) if value else (FREE_SPACE, fact)), "")
        self._settle()

    def start_action(self, name: str) -> None:
        self.action = name
        self._write("action", name=name, outcome="started")
        self._settle()

    @property
    def withdraws_action(self) -> bool:
        """Whether the action that is under way must be cancelled."""
        return self.mission is None or self.mission.withdraws_action()

    def _on_action_ended(self, ended: ActionEnded) -> None:
        mission, action = self.mission, self.tracker.site.action(ended.action)
        self.action = self.in_doubt = ""
        outcome = {ErrorCode.NONE: "succeeded", ErrorCode.CANCELED: "cancelled"}
        if not ended.code:
            self._change(frozenset(action.sets), frozenset(action.clears), action.name)
        elif mission and ended.code == ErrorCode.ACTION_FAILED:
            mission.count_failure(ended)
        result = outcome.get(ended.code, "failed")
        self._write("action", name=action.name, outcome=result, message=ended.message)

    def _change(self, on: LabelSet, off: LabelSet, action: str) -> None:
        mission, tracker = self.mission, self.tracker
        if mission and mission.is_reactive and not mission.transitions:
            mission.held.append((on, off, action))
        elif (facts := (tracker.facts | on) - off) != tracker.facts or action:
            if mission and mission.names & ((facts ^ tracker.facts) | {action}):
                mission.changes += 1
            tracker.change(facts, action)
            if action:
                self._after_letter(facts | {action}, False)
            self._after_letter(facts, False, is_recorded=not action)

    def _after_letter(self, facts: LabelSet, is_first: bool, is_recorded: bool = True) -> None:
        mission = self.mission
        if is_recorded:
            self._write("letter", true=sorted(facts.union(mission and mission.place or ())))
        if mission and mission.is_reactive:
            name = mission.runner.state.mission_id
            self._publish(Letter(name, mission.letters, mission.transitions, facts))
            mission.letters += 1
        self._report_broken(is_first)

    def _report_broken(self, is_first: bool) -> None:
        """A mission may begin in a place that a rule forbids."""
        mission, tracker = self.mission, self.tracker
        while tracker.broken:
            broken = tracker.broken.pop(0)
            jobs = [job for job in self.queue.jobs.values() if job.id == broken.owner]
            message = tracker.why_broken(broken)
            if broken.owner == RULE:
                self.note, jobs = message, self.queue.running if mission and not is_first else []
                self._write("rule", message=message)
            if mission is None or mission.is_reactive:  # Otherwise the monitor ends it.
                self.end(jobs, ErrorCode.VIOLATION, message)

    def _settle(self) -> None:
        """Ends the jobs that are over, and gives the loop the newest agenda."""
        if (mission := self.mission) is None:
            return
        state = mission.runner.state
        laps = self.tracker.laps if mission.is_reactive else state.monitor.laps_done
        for job in self.queue.running if mission.is_patrol else ():
            self.queue.update(job.id, laps_done=job.laps_done + laps - mission.laps)
        mission.laps = laps
        if isinstance(state.command, Finish):
            return self._finish(mission, state.command)
        if mission.is_reactive:
            if isinstance(state.command, Wait):
                self._at_rest(
                    mission, is_parked=bool(state.planned_for) and not state.command.signal
                )
            if self.mission is mission:
                standby = any(job.standby for job in self.queue.running)
                acting = bool(self.action) and not self.in_doubt
                mission.runner.handle(mission.agenda(self.point or (0.0, 0.0), standby, acting))

    def _at_rest(self, mission: RunningMission, is_parked: bool) -> None:
        if mission.come_to_rest(is_parked):
            for job in self.queue.running:
                self.queue.update(job.id, stop_due=FREE_SPACE)
        self.end(mission.satisfied(self.queue.running, is_parked))

    def _finish(self, mission: RunningMission, finish: Finish) -> None:
        code, message, jobs = finish.code, finish.message, self.queue.running
        has_started, rules = mission.runner.state.mission is not None, self.tracker.of(RULE)
        if code == ErrorCode.START_VIOLATES and rules and mission.has_rules and not has_started:
            self._has_rules = False
            return self._drop_mission()
        if ErrorCode.CONTRADICTION <= code < ErrorCode.NO_MAP:
            if mission.banned:
                code, message = ErrorCode.ACTION_FAILED, f"{mission.last_failure}, and {message}"
            for rule in rules:
                message = message.replace(f"`{rule.formula}`", f"the rule `{rule.formula}`")
            new = [job for job in jobs if all(c.state is None for c in self.tracker.of(job.id))]
            jobs = new[-1:] or jobs
        self.end(jobs, code, message)

    def fail(self, error: CompltError) -> None:
        """The mission cannot go on. A shutdown keeps its jobs, paused."""
        if error.code != ErrorCode.SHUTDOWN:
            return self.end(self.queue.running, error.code, error.message)
        for job in list(self.queue.jobs.values()):
            self.outcomes.append(self._outcome(job, error.code, error.message))
            self.queue.update(job.id, paused=True)
        self._drop_mission()
        self._write("paused")

    def end(self, jobs: Iterable[Job], code: ErrorCode = ErrorCode.NONE, message: str = "") -> None:
        if not (jobs := list(jobs)):
            return
        if code == ErrorCode.SHUTDOWN:
            return self.fail(CompltError(code, message))
        for job in jobs:
            self._close(job, code, message)
        if any(job.state != "queued" for job in jobs):
            self._drop_mission()
        self.queue.advance()
        if code >= ErrorCode.NO_MAP and code not in _NEXT_JOB_STARTS:
            for other in list(self.queue.jobs):
                self.queue.update(other, paused=True)

    def _outcome(self, job: Job, code: ErrorCode, message: str) -> Outcome:
        state = self.mission.runner.state if self.mission and job.state == "running" else None
        return Outcome(job, code, message, tuple(self.tracker.of(job.id)), state)

    def _close(self, job: Job, code: ErrorCode, message: str) -> None:
        self.outcomes.append(outcome := self._outcome(self.queue.jobs.pop(job.id), code, message))
        self.tracker.remove(job.id)
        conjuncts = [[str(c.formula), c.status] for c in outcome.conjuncts]
        self._write("ended", job=job.id, code=int(code), message=message, conjuncts=conjuncts)

    def _drop_mission(self) -> None:
        mission, self.mission = self.mission, None
        for change in mission.held if mission else ():
            self._change(*change)

    def _write(self, kind: str, **data: object) -> None:
        self._record(Record(kind, self.point, data))
