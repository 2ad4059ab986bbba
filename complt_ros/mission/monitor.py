"""The monitor: judges a mission from its region transitions alone."""

from collections import deque
from dataclasses import dataclass, replace
from enum import IntEnum

from complt_ros.execution.messages import RegionTransition
from complt_ros.logic.automata import Automaton
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.ltl_monitor import LtlMonitor, States
from complt_ros.planning.plan import Plan

HISTORY = 200
"""Transitions kept for a monitor that starts late, or hears of their mission after them."""


class Verdict(IntEnum):
    IDLE = 0
    RUNNING = 1
    SATISFIED = 2
    VIOLATED = 3
    GAP = 4


@dataclass(frozen=True)
class Mission:
    """`complt_msgs/msg/Mission` explains the fields."""

    id: str
    plan_number: int
    plan: Plan
    automata: tuple[Automaton, ...]
    sequence: int = 0
    laps: int = 0
    laps_done: int = 0
    resumes_lap: bool = False


@dataclass(frozen=True)
class MissionState:
    mission_id: str = ""
    plan_number: int = 0
    verdict: Verdict = Verdict.IDLE
    transitions: int = 0
    labels: LabelSet = FREE_SPACE
    states: States = ()
    laps_done: int = 0
    followed: int = 0


class MissionMonitor:
    """Advances the automata and counts laps. A violation and a gap are final."""

    def __init__(self) -> None:
        self.state = MissionState()
        self._mission: Mission | None = None
        self._early: deque[RegionTransition] = deque(maxlen=HISTORY)

    def set_mission(self, mission: Mission) -> None:
        """Take a new mission, or a new plan for the running one."""
        if mission.id != self.state.mission_id:
            self.state = MissionState(mission.id, verdict=Verdict.RUNNING)
        if self.state.transitions:  # The new plan may have chosen another alternative.
            self._monitor = LtlMonitor(mission.automata, self.state.states, self.state.labels)
        else:
            self._monitor = LtlMonitor(mission.automata)
        self._mission = mission
        self._prefix = [letter for step in mission.plan.prefix for letter in step.word]
        self._cycle = [letter for step in mission.plan.cycle for letter in step.word]
        self.state = replace(self.state, plan_number=mission.plan_number, followed=0)
        self._evaluate(mission)
        for transition in [t for t in self._early if t.mission_id == mission.id]:
            self._early.remove(transition)
            self.read(transition)

    def read(self, transition: RegionTransition) -> None:
        mission, state = self._mission, self.state
        if mission is None or transition.mission_id != mission.id:
            self._early.append(transition)
        elif state.verdict >= Verdict.VIOLATED or transition.sequence < state.transitions:
            return
        elif transition.sequence > state.transitions:
            self.state = replace(state, verdict=Verdict.GAP)
        else:
            self._monitor.read(transition.labels)
            is_next = transition.sequence == mission.sequence + state.followed + 1
            as_planned = is_next and transition.labels == self._planned(state.followed)
            self.state = replace(
                state,
                transitions=state.transitions + 1,
                labels=transition.labels,
                states=self._monitor.states,
                followed=state.followed + as_planned,
            )
            self._evaluate(mission)

    def _planned(self, index: int) -> LabelSet | None:
        if index < len(self._prefix):
            return self._prefix[index]
        return self._cycle[(index - len(self._prefix)) % len(self._cycle)] if self._cycle else None

    def _evaluate(self, mission: Mission) -> None:
        """Only transitions that follow the plan's word, with no other between, count for laps."""
        if self.state.verdict >= Verdict.VIOLATED or not self.state.transitions:
            return
        laps, satisfied = mission.laps_done, self._monitor.satisfied
        if self._cycle:
            beyond = self.state.followed - len(self._prefix)
            laps += beyond // len(self._cycle) + mission.resumes_lap if beyond >= 0 else 0
            satisfied = 0 < mission.laps <= laps
        verdict = Verdict.SATISFIED if satisfied else Verdict.RUNNING
        if self._monitor.violated:
            verdict = Verdict.VIOLATED
        self.state = replace(self.state, verdict=verdict, laps_done=laps)
