"""One mission of the dispatcher: its loop, and what its agenda needs beside the conjuncts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from complt_ros.jobs.queue import Job
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.mission import mission_choice
from complt_ros.mission.events_and_commands import Act, ActionEnded
from complt_ros.mission.progress_tracker import ProgressTracker
from complt_ros.mission.runner import MissionRunner
from complt_ros.planning.agenda import RULE, Agenda
from complt_ros.world.geometry import Point


@dataclass
class RunningMission:
    runner: MissionRunner
    tracker: ProgressTracker
    names: LabelSet
    """The labels and facts that it depends on."""
    has_rules: bool
    """Whether its monitor checks the rules."""
    laps: int
    """The laps that had been counted when the jobs' `laps_done` were last updated."""
    place: LabelSet | None = None
    transitions: int = 0
    letters: int = 0
    changes: int = 0
    visiting: bool = False
    legs: int = 0
    changes_before_leg: int = 0
    held: list[tuple[LabelSet, LabelSet, str]] = field(default_factory=list)
    """Changes from before the first letter: the facts that turn on and off, and the action."""
    failures: Counter[tuple[str, LabelSet]] = field(default_factory=Counter)
    last_failure: str = ""

    @classmethod
    def start(
        cls, jobs: Sequence[Job], tracker: ProgressTracker, names: LabelSet, has_rules: bool
    ) -> "RunningMission":
        conjuncts = tracker.conjuncts
        has_rules &= not any(rule.is_broken for rule in tracker.of(RULE))
        if mission_choice.is_reactive(jobs, conjuncts, tracker.site) or not has_rules:
            formula = mission_choice.reactive_formula(conjuncts, tracker.site, has_rules)
            runner = MissionRunner.start(formula, 0, Agenda(()))
            return cls(runner, tracker, names, has_rules, tracker.laps)
        laps = jobs[0].laps and max(1, jobs[0].laps - jobs[0].laps_done)
        runner = MissionRunner.start(mission_choice.plain_formula(jobs[0], conjuncts), laps)
        return cls(runner, tracker, names, has_rules, laps=0)

    @property
    def is_reactive(self) -> bool:
        return self.runner.state.agenda is not None

    @property
    def is_patrol(self) -> bool:
        plan = self.runner.state.newest_plan
        return bool(plan and plan.cycle)

    @property
    def banned(self) -> frozenset[tuple[str, LabelSet]]:
        action = self.tracker.site.action
        return frozenset(key for key, n in self.failures.items() if n > action(key[0]).retries)

    def count_failure(self, ended: ActionEnded) -> None:
        self.failures[ended.action, (self.place or FREE_SPACE) & self.names] += 1
        self.last_failure = f"the action {ended.action} failed: {ended.message}"

    def agenda(self, point: Point, standby: bool, acting: bool) -> Agenda:
        return Agenda(
            tuple(self.tracker.conjuncts),
            self.tracker.facts & self.names,
            self.place,
            point,
            self.transitions,
            self.changes,
            standby,
            self.banned,
            self.visiting,
            acting=acting,
        )

    def withdraws_action(self) -> bool:
        """Its success would now break a conjunct, or it waits for a person in an urgent case."""
        state, command = self.runner.state, self.runner.command
        if not (isinstance(command, Act) and state.agenda and state.planned_for):
            return True
        action = self.tracker.site.action(command.action)
        success = (self.place or FREE_SPACE, action.applied_to(self.tracker.facts) | {action.name})
        now, before = (
            sum(c.urgent for c in a.conjuncts) for a in (state.agenda, state.planned_for)
        )
        return state.agenda.is_broken_by([success]) or (action.kind == "confirm" and now > before)

    def come_to_rest(self, is_parked: bool) -> bool:
        """Takes note of the leg that has ended. True if the robot has finished a stop."""
        state = self.runner.state
        if state.legs != self.legs and state.leg:
            if self.changes != self.changes_before_leg:
                self.tracker.count_leg()
            self.legs, self.changes_before_leg = state.legs, self.changes
        if is_parked:
            self.failures.clear()
        has_stopped = state.stopped_at == self.transitions
        self.visiting &= not has_stopped
        return has_stopped

    def satisfied(self, running: Sequence[Job], is_parked: bool) -> list[Job]:
        """The jobs that end while the robot is at rest, before the mission does."""
        tracker, result = self.tracker, self.runner.state.result
        if result is None or result.code:
            return []
        jobs = [job for job in running if not job.standby and not job.stop_due]
        resting = [job for job in jobs if all(c.rests(tracker.facts) for c in tracker.of(job.id))]
        if len(resting) == len(running):  # The rules may need more.
            resting = []
        lapped = [job for job in jobs if self.is_patrol and 0 < job.laps <= job.laps_done]
        return [job for job in jobs if is_parked or job in resting or job in lapped]
