"""One mission of the dispatcher: its loop, and what its agenda needs beside the conjuncts."""

from collections import Counter
from dataclasses import dataclass, field

from complt_ros.logic.labels import LabelSet
from complt_ros.mission.runner import MissionRunner


@dataclass
class RunningMission:
    runner: MissionRunner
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

    @property
    def is_reactive(self) -> bool:
        return self.runner.state.agenda is not None

    @property
    def is_patrol(self) -> bool:
        plan = self.runner.state.newest_plan
        return bool(plan and plan.cycle)
