"""Runs a mission's automata on its word."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

from complt_ros.logic.automata import Automaton, Relation, identity
from complt_ros.logic.labels import LabelSet


@dataclass(frozen=True)
class Requirement:
    """One conjunct of a job or a rule. It holds if all automata of one alternative accept.

    If it `counts_regions`, it has X, and reads only the letters in which a region is entered.
    """

    owner: int
    alternatives: tuple[tuple[Automaton, ...], ...]
    counts_regions: bool = False


class _Run:
    """The states that the word can reach in one automaton, and the effect of the running lap."""

    def __init__(self, automaton: Automaton) -> None:
        self._automaton = automaton
        self.states = frozenset([automaton.initial]) & automaton.states
        self._letter: LabelSet | None = None
        self._lap: Relation | None = None
        self._is_in_lap = False

    def read(self, letter: LabelSet) -> None:
        automaton = self._automaton
        self._letter = letter & automaton.labels
        if self._is_in_lap:
            before = identity(automaton.states) if self._lap is None else self._lap
            self._lap = automaton.extend(before, self._letter)
        self.states = automaton.read(self.states, self._letter)

    def begin_lap(self) -> None:
        self._lap = None
        self._is_in_lap = True

    def accepts_standing(self) -> bool:
        letter = self._letter
        return letter is not None and bool(self.states & self._automaton.resting(letter))

    def accepts(self, prefix: Sequence[LabelSet], cycle: Sequence[LabelSet]) -> bool:
        states = reduce(self._automaton.read, prefix, self.states)
        return bool(states & self._automaton.repeating(cycle))

    def reads_alike(self, one: LabelSet, other: LabelSet) -> bool:
        def moves(letter: LabelSet) -> set[tuple[int, int, int]]:
            edges = (e for s in self._automaton.states for e in self._automaton.moves(s, letter))
            return {(edge.source, edge.target, edge.marks) for edge in edges}

        return moves(one) == moves(other)

    def accepts_lap(self) -> bool:
        if self._lap is None:
            return self._is_in_lap and self.accepts_standing()
        return bool(self.states & self._automaton.looping(self._lap))


class LtlMonitor:
    """Starts with an empty word."""

    def __init__(self, requirements: Iterable[Requirement]) -> None:
        self._runs = [
            (requirement, [list(map(_Run, automata)) for automata in requirement.alternatives])
            for requirement in requirements
        ]

    def read(self, letter: LabelSet, is_move: bool = True) -> None:
        """`is_move` says that the robot has entered a region, or starts in it."""
        for requirement, alternatives in self._runs:
            if is_move or not requirement.counts_regions:
                for runs in alternatives:
                    for run in runs:
                        run.read(letter)

    def begin_lap(self) -> None:
        """The next letter is the first of a lap."""
        for _, alternatives in self._runs:
            for runs in alternatives:
                for run in runs:
                    run.begin_lap()

    @property
    def violated(self) -> frozenset[int]:
        """The owners of the conjuncts that cannot be satisfied, whatever the robot does next."""
        return self._failing(lambda run: bool(run.states))

    @property
    def unsatisfied(self) -> frozenset[int]:
        """The owners of the conjuncts that do not hold if the last letter stays for ever."""
        return self._failing(_Run.accepts_standing)

    @property
    def accepts_lap(self) -> bool:
        """Whether all conjuncts hold if the letters since `begin_lap` repeat for ever."""
        return not self._failing(_Run.accepts_lap)

    def accepts(self, prefix: Sequence[LabelSet], cycle: Sequence[LabelSet]) -> bool:
        """Whether all conjuncts hold if the robot goes on with these places."""
        return not self._failing(lambda run: run.accepts(prefix, cycle))

    def reads_alike(self, one: LabelSet, other: LabelSet) -> bool:
        """Whether no automaton ever tells the two letters apart."""
        every = (run for _, alternatives in self._runs for runs in alternatives for run in runs)
        return all(run.reads_alike(one, other) for run in every)

    def _failing(self, holds: Callable[[_Run], bool]) -> frozenset[int]:
        return frozenset(
            requirement.owner
            for requirement, alternatives in self._runs
            if not any(all(map(holds, runs)) for runs in alternatives)
        )
