"""The monitor: judges a mission from its region transitions, and from the facts that it names."""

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
WITH_FACTS = "+facts"
"""Ends the id of a mission for which the planner publishes each `Letter`."""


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
class Letter:
    """`complt_msgs/msg/Letter` explains the fields."""

    mission_id: str
    sequence: int
    transitions: int
    facts: LabelSet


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
        self._letters: deque[Letter] = deque(maxlen=HISTORY)
        self._facts, self._letters_read = FREE_SPACE, 0

    def set_mission(self, mission: Mission) -> None:
        """Take a new mission, or a new plan for the running one."""
        if mission.id != self.state.mission_id:
            self.state = MissionState(mission.id, verdict=Verdict.RUNNING)
            self._facts, self._letters_read = FREE_SPACE, 0
        if self.state.transitions:  # The new plan may have chosen another alternative.
            letter = self.state.labels | self._facts
            self._monitor = LtlMonitor(mission.automata, self.state.states, letter)
        else:
            self._monitor = LtlMonitor(mission.automata)
        self._mission = mission
        self._prefix = [letter for step in mission.plan.prefix for letter in step.word]
        self._cycle = [letter for step in mission.plan.cycle for letter in step.word]
        self.state = replace(self.state, plan_number=mission.plan_number, followed=0)
        self._evaluate(mission)
        self._catch_up()

    def read(self, news: RegionTransition | Letter) -> None:
        if isinstance(news, Letter):
            self._letters.append(news)
        else:
            self._early.append(news)
        self._catch_up()

    def _catch_up(self) -> None:
        """With facts, the letters give the order in which they and the regions changed."""
        if (mission := self._mission) is None:
            return
        transitions = [t for t in self._early if t.mission_id == mission.id]
        if not mission.id.endswith(WITH_FACTS):
            for transition in transitions:
                self._enter(mission, transition)
        for letter in [own for own in self._letters if own.mission_id == mission.id]:
            is_move = letter.transitions > self.state.transitions
            if self.state.verdict >= Verdict.VIOLATED or (is_move and not transitions):
                return
            self._letters.remove(letter)
            if letter.sequence != self._letters_read:
                self.state = replace(self.state, verdict=Verdict.GAP)
                return
            changed, self._facts = self._facts ^ letter.facts, letter.facts
            self._letters_read += 1
            if is_move:
                self._enter(mission, transitions.pop(0))
            else:
                self._monitor.read(self.state.labels | self._facts, changed)
                self.state = replace(self.state, states=self._monitor.states)
                self._evaluate(mission)

    def _enter(self, mission: Mission, transition: RegionTransition) -> None:
        self._early.remove(transition)
        state = self.state
        if state.verdict >= Verdict.VIOLATED or transition.sequence < state.transitions:
            return
        if transition.sequence > state.transitions:
            self.state = replace(state, verdict=Verdict.GAP)
        else:
            self._monitor.read(transition.labels | self._facts)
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
