"""The monitor: judges a mission from its region transitions, and from the facts that it names."""

from collections import deque
from dataclasses import dataclass, replace
from enum import IntEnum

from complt_ros.execution.messages import RegionTransition
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.ltl_monitor import LtlMonitor, Requirement
from complt_ros.planning.plan import Plan

HISTORY = 200
"""Messages kept for a monitor that starts late, or hears of their mission after them."""


class Verdict(IntEnum):
    IDLE = 0
    RUNNING = 1
    SATISFIED = 2
    VIOLATED = 3
    GAP = 4


class LapMark(IntEnum):
    NONE = 0
    START = 1
    END = 2


@dataclass(frozen=True)
class Mission:
    """`complt_msgs/msg/Mission` explains the fields."""

    id: str
    plan_number: int
    plan: Plan
    requirements: tuple[Requirement, ...]
    laps: int = 0


@dataclass(frozen=True)
class Letter:
    """`complt_msgs/msg/Letter` explains the fields."""

    mission_id: str
    sequence: int
    transitions: int
    facts: LabelSet = FREE_SPACE
    mark: LapMark = LapMark.NONE


@dataclass(frozen=True)
class MissionState:
    """`complt_msgs/msg/MissionState` explains the fields."""

    mission_id: str = ""
    plan_number: int = 0
    verdict: Verdict = Verdict.IDLE
    transitions: int = 0
    labels: LabelSet = FREE_SPACE
    letters: int = 0
    laps_done: int = 0
    failing: frozenset[int] = frozenset()


class MissionMonitor:
    """It takes the labels from the executor, and the facts and their order from the planner.

    A violation and a gap are final. So are the laps, once all of them are done.
    """

    def __init__(self) -> None:
        self.state = MissionState()
        self._laps = 0
        self._automata = LtlMonitor(())
        self._transitions: deque[RegionTransition] = deque(maxlen=HISTORY)
        self._letters: deque[Letter] = deque(maxlen=HISTORY)

    def read(self, news: Mission | RegionTransition | Letter) -> None:
        if isinstance(news, Mission):
            self._set_mission(news)
        elif isinstance(news, Letter):
            self._letters.append(news)
        else:
            self._transitions.append(news)
        self._catch_up()

    def _set_mission(self, mission: Mission) -> None:
        if mission.id != self.state.mission_id:
            self.state = MissionState(mission.id, verdict=Verdict.RUNNING)
            self._laps = mission.laps
            self._automata = LtlMonitor(mission.requirements)
        self.state = replace(self.state, plan_number=mission.plan_number)

    def _catch_up(self) -> None:
        for letter in [own for own in self._letters if own.mission_id == self.state.mission_id]:
            state = self.state
            if state.verdict >= Verdict.VIOLATED:
                return
            is_move = letter.transitions > state.transitions
            transition = self._next_transition() if is_move else None
            is_skipped = transition and transition.sequence > state.transitions
            if is_skipped or letter.sequence > state.letters:
                self.state = replace(state, verdict=Verdict.GAP)
                return
            if is_move and transition is None:
                return
            self._letters.remove(letter)
            if letter.sequence == state.letters:
                self._read(letter, transition)

    def _next_transition(self) -> RegionTransition | None:
        state = self.state
        own = (t for t in self._transitions if t.mission_id == state.mission_id)
        return next((t for t in own if t.sequence >= state.transitions), None)

    def _read(self, letter: Letter, transition: RegionTransition | None) -> None:
        state = replace(self.state, letters=self.state.letters + 1)
        automata = self._automata
        if transition:
            self._transitions.remove(transition)
            state = replace(state, transitions=state.transitions + 1, labels=transition.labels)
        if letter.mark == LapMark.END and automata.accepts_lap:
            state = replace(state, laps_done=state.laps_done + 1)
        if letter.mark:
            automata.begin_lap()
        else:
            automata.read(state.labels | letter.facts, is_move=transition is not None)
        if violated := automata.violated:
            self.state = replace(state, verdict=Verdict.VIOLATED, failing=violated)
            return
        failing = automata.unsatisfied
        is_satisfied = not failing or 0 < self._laps <= state.laps_done
        verdict = Verdict.SATISFIED if is_satisfied else Verdict.RUNNING
        self.state = replace(state, verdict=verdict, failing=failing)
