"""Follows a mission's automata along the robot's word."""

from collections.abc import Iterable

from complt_ros.logic.automata import Automaton
from complt_ros.logic.labels import LabelSet

States = tuple[frozenset[int], ...]
"""For each conjunct, the states of its automaton that the word so far can reach."""


class LtlMonitor:
    """Starts before the first letter, or resumes from the `states` that `letter` led to."""

    def __init__(
        self,
        automata: Iterable[Automaton],
        states: States | None = None,
        letter: LabelSet | None = None,
    ) -> None:
        self._automata = tuple(automata)
        if states is None:
            states = tuple(frozenset([a.initial]) & a.states for a in self._automata)
        self._states, self._letter = states, letter

    def read(self, letter: LabelSet) -> None:
        """Take in the labels of the region that the robot has entered, or starts in."""
        pairs = zip(self._automata, self._states, strict=True)
        self._states = tuple(automaton.read(states, letter) for automaton, states in pairs)
        self._letter = letter

    @property
    def states(self) -> States:
        return self._states

    @property
    def violated(self) -> bool:
        """No continuation of the word satisfies one of the conjuncts."""
        return not all(self._states)

    @property
    def satisfied(self) -> bool:
        """Stopping here for good satisfies the formula."""
        letter = self._letter
        return letter is not None and all(
            states & automaton.repeating([letter])
            for automaton, states in zip(self._automata, self._states, strict=True)
        )
