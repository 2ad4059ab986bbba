"""Generalised Büchi automata as plain data, with acceptance marks on their edges."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from complt_ros.logic.labels import LabelSet

Relation = frozenset[tuple[int, int, int]]
"""The effect of reading a word: (source, target, the marks of all runs from source to target)."""


@dataclass(frozen=True)
class Edge:
    """A transition for letters that have every `required` label and no `forbidden` label.

    `marks` is a bit mask of acceptance marks.
    """

    source: int
    target: int
    required: frozenset[str]
    forbidden: frozenset[str]
    marks: int


@dataclass(frozen=True)
class Automaton:
    """Accepts a word if some run sees every mark infinitely often. `marks` is their number."""

    initial: int
    edges: tuple[Edge, ...]
    marks: int

    @cached_property
    def labels(self) -> LabelSet:
        return frozenset().union(*(edge.required | edge.forbidden for edge in self.edges))

    @cached_property
    def _leaving(self) -> dict[int, list[Edge]]:
        leaving = defaultdict(list)
        for edge in self.edges:
            leaving[edge.source].append(edge)
        return dict(leaving)

    @property
    def states(self) -> frozenset[int]:
        return frozenset(self._leaving)

    @cached_property
    def _moves(self) -> dict[tuple[int, LabelSet], list[Edge]]:
        return {}

    def moves(self, state: int, letter: LabelSet) -> list[Edge]:
        if (known := self._moves.get((state, letter))) is None:
            known = self._moves[state, letter] = [
                edge
                for edge in self._leaving.get(state, ())
                if edge.required <= letter and edge.forbidden.isdisjoint(letter)
            ]
        return known

    def read(self, states: Iterable[int], letter: LabelSet) -> frozenset[int]:
        return frozenset(edge.target for state in states for edge in self.moves(state, letter))

    def extend(self, relation: Relation, letter: LabelSet) -> Relation:
        """The relation of a word with one more letter."""
        marks: dict[tuple[int, int], int] = defaultdict(int)
        for source, state, seen in relation:
            for edge in self.moves(state, letter):
                marks[source, edge.target] |= seen | edge.marks
        return frozenset((source, target, seen) for (source, target), seen in marks.items())

    def repeating(self, word: Iterable[LabelSet]) -> frozenset[int]:
        """The states that accept the word repeated for ever."""
        relation = identity(self.states)
        for letter in word:
            relation = self.extend(relation, letter)
        return self.looping(relation)

    def looping(self, relation: Relation) -> frozenset[int]:
        """The states that accept a word with this relation, repeated for ever (Emerson and Lei)."""
        sources = defaultdict(list)
        for source, target, _ in relation:
            sources[target].append(source)
        alive = {source for source, _, _ in relation}
        while True:
            before = len(alive)
            for mark in [1 << i for i in range(self.marks)] or [0]:
                todo = [s for s, t, seen in relation if seen & mark == mark and t in alive]
                reached = set()
                while todo:
                    state = todo.pop()
                    if state not in reached:
                        reached.add(state)
                        todo += sources[state]
                alive &= reached
            if len(alive) == before:
                return frozenset(alive)


def identity(states: Collection[int]) -> Relation:
    """The relation of the empty word."""
    return frozenset((state, state, 0) for state in states)
