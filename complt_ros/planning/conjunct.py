"""The conjuncts of a formula, and the alphabet that their automata read on one region grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from complt_ros.logic.automata import Automaton
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.world.geometry import Ints


@dataclass(frozen=True)
class Conjunct:
    """One conjunct, its automaton and current states, and its goals: the labels to be reached."""

    formula: Formula
    automaton: Automaton
    goals: LabelSet
    states: frozenset[int]

    @cached_property
    def is_errand(self) -> Callable[[frozenset[int], LabelSet], bool]:
        return cache(self._is_errand)

    @cached_property
    def repeating(self) -> Callable[[tuple[LabelSet, ...]], frozenset[int]]:
        """`Automaton.repeating`, cached for the duration of one planning request."""
        return cache(self.automaton.repeating)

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


class Alphabet:
    """Numbers the regions' label sets as letters. Letter 0 has no labels.

    Labels that no conjunct uses are left out, unless they help to tell the label sets `whole`
    from all others.
    """

    def __init__(
        self,
        label_sets: Sequence[LabelSet],
        conjuncts: Sequence[Conjunct],
        whole: Sequence[LabelSet] = (),
    ) -> None:
        shared = FREE_SPACE.union(*whole)
        similar = (labels for labels in label_sets if labels & shared)
        named = FREE_SPACE.union(*similar, *(conjunct.automaton.labels for conjunct in conjuncts))
        numbers = {FREE_SPACE: 0}
        self.of_region = [numbers.setdefault(labels & named, len(numbers)) for labels in label_sets]
        self.letters = list(numbers)

    def of(self, regions: Ints) -> Ints:
        """The regions' letters. Region -1 has the letter -1."""
        return np.array([*self.of_region, -1])[regions]


def linked(labels: Sequence[LabelSet]) -> list[list[int]]:
    """Groups the indices of `labels`, so that different groups have no label in common."""
    groups: list[tuple[LabelSet, list[int]]] = []
    for i, own in enumerate(labels):
        joined = [group for group in groups if group[0] & own]
        groups = [group for group in groups if not group[0] & own]
        members = sorted([i, *(member for _, members in joined for member in members)])
        groups.append((own.union(*(shared for shared, _ in joined)), members))
    return [members for _, members in groups]
