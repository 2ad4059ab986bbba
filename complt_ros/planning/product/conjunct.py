"""One conjunct, as the search reads it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce

from complt_ros.logic.automata import Automaton
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.planning.agenda import RULE


@dataclass(frozen=True)
class Conjunct:
    """Its automaton, the states after the start's letter, and its goals: the labels to reach.

    Without an `owner`, it is one that the planner has added.
    """

    formula: Formula
    automaton: Automaton
    goals: LabelSet
    states: frozenset[int]
    owner: int | None = None
    given: Formula | None = None
    """The conjunct that the user gave, if `formula` is only what is left of it."""
    must_hold: bool = True
    """False if the automaton asks for less than `formula`."""

    @classmethod
    def added(cls, automaton: Automaton, start: LabelSet) -> "Conjunct":
        states = automaton.read([automaton.initial], start)
        return cls(Formula("true"), automaton, FREE_SPACE, states)

    def __str__(self) -> str:
        quoted = f"`{self.given or self.formula}`"
        return f"the rule {quoted}" if self.owner == RULE else quoted

    @property
    def safety_part(self) -> "Conjunct":
        """It accepts every word on which this one can still be satisfied later."""
        return replace(self, automaton=self.automaton.safety_part, must_hold=False)

    def after(self, word: Iterable[LabelSet]) -> frozenset[int]:
        labels = self.automaton.labels
        return reduce(self.automaton.read, (letter & labels for letter in word), self.states)

    def accepts(self, prefix: Iterable[LabelSet], lap: Sequence[LabelSet]) -> bool:
        own = (letter & self.automaton.labels for letter in lap)
        good = self.resting_in(lap[0]) if len(lap) == 1 else self.automaton.repeating(own)
        return bool(self.after(prefix) & good)

    @cached_property
    def is_errand(self) -> Callable[[frozenset[int], LabelSet], bool]:
        return cache(self._is_errand)

    def resting_in(self, place: LabelSet) -> frozenset[int]:
        """The states that accept if the robot stays in the place for ever."""
        return self.automaton.resting(place & self.automaton.labels)

    @cached_property
    def may_read(self) -> Callable[[LabelSet], bool]:
        """Whether a letter leaves the conjunct unbroken in at least one state of its automaton."""
        return cache(lambda letter: bool(self.automaton.read(self.automaton.states, letter)))

    def _is_errand(self, states: frozenset[int], letter: LabelSet) -> bool:
        """Whether this is a visit to a goal: the letter's goals change what the automaton does."""

        def outcome(read: LabelSet) -> set[tuple[int, int]]:
            return {
                (e.target, e.marks) for state in states for e in self.automaton.moves(state, read)
            }

        return bool(letter & self.goals) and outcome(letter) != outcome(letter - self.goals)


def linked(labels: Sequence[LabelSet]) -> list[list[int]]:
    """Groups the indices of `labels`, so that different groups have no label in common."""
    groups: list[tuple[LabelSet, list[int]]] = []
    for i, own in enumerate(labels):
        joined = [group for group in groups if group[0] & own]
        groups = [group for group in groups if not group[0] & own]
        members = sorted([i, *(member for _, members in joined for member in members)])
        groups.append((own.union(*(shared for shared, _ in joined)), members))
    return [members for _, members in groups]
