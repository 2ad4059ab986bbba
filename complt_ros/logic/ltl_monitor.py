"""Runs a mission's automata on the labels of the regions that the robot enters."""

from collections.abc import Iterable

from complt_ros.logic.automata import Automaton
from complt_ros.logic.labels import LabelSet

States = tuple[frozenset[int], ...]
"""For each conjunct, the states of its automaton that the word so far can reach."""


class LtlMonitor:
    """Starts with an empty word. To resume, pass the saved `states` and the last `letter` read."""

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

    def read(self, letter: LabelSet, changed: LabelSet | None = None) -> None:
        """Read the letter of the region that the robot has entered, or starts in.

        If only some facts have `changed`, only the automata that name one of them read it.
        """
        self._states = tuple(
            own.read(states, letter) if changed is None or changed & own.labels else states
            for own, states in zip(self._automata, self._states, strict=True)
        )
        self._letter = letter

    @property
    def states(self) -> States:
        return self._states

    @property
    def violated(self) -> bool:
        """Whether some conjunct can no longer be satisfied, whatever the robot does next."""
        return not all(self._states)

    @property
    def satisfied(self) -> bool:
        """Whether the formula holds if the robot stays in this region for ever."""
        letter = self._letter
        return letter is not None and all(
            states & automaton.repeating([letter])
            for automaton, states in zip(self._automata, self._states, strict=True)
        )
