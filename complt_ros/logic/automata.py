"""Generalised Büchi automata as plain data, with acceptance marks on their edges."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from typing import TypeVar

from complt_ros.logic.labels import FREE_SPACE, LabelSet

Named = TypeVar("Named", bound=Hashable)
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
    def _hash(self) -> int:
        return hash((self.initial, self.edges, self.marks))

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[object, ...]:
        """Without the caches, and without a hash that another process would compute differently."""
        return Automaton, (self.initial, self.edges, self.marks)

    @cached_property
    def labels(self) -> LabelSet:
        return frozenset().union(*(edge.required | edge.forbidden for edge in self.edges))

    @cached_property
    def _leaving(self) -> dict[int, list[Edge]]:
        leaving = defaultdict(list)
        for edge in self.edges:
            leaving[edge.source].append(edge)
        return dict(leaving)

    @cached_property
    def states(self) -> frozenset[int]:
        return frozenset(self._leaving)

    @cached_property
    def safety_part(self) -> "Automaton":
        """It accepts every word on which this automaton can still accept later."""
        return Automaton(self.initial, tuple(replace(edge, marks=0) for edge in self.edges), 0)

    def leaving(self, state: int) -> Sequence[Edge]:
        return self._leaving.get(state, ())

    def after(self, word: Sequence[LabelSet]) -> "Automaton":
        """It accepts what may follow the word."""
        if not word:
            return self
        first = max(self.states, default=0) + 1
        states = reduce(self.read, word, frozenset([self.initial]))
        added = (replace(edge, source=first) for edge in self.edges if edge.source in states)
        return Automaton(first, (*self.edges, *added), self.marks)

    @property
    def eventually(self) -> "Automaton":
        """It accepts a word if this automaton accepts it from some letter on."""
        first = max(self.states, default=0) + 1
        waiting = Edge(first, first, FREE_SPACE, FREE_SPACE, 0)
        begun = [replace(edge, marks=edge.marks | 1 << self.marks) for edge in self.edges]
        starting = [replace(edge, source=first) for edge in begun if edge.source == self.initial]
        return Automaton(first, (waiting, *starting, *begun), self.marks + 1)

    @cached_property
    def _moves(self) -> dict[tuple[int, LabelSet], list[Edge]]:
        return {}

    def moves(self, state: int, letter: LabelSet) -> list[Edge]:
        if (known := self._moves.get((state, letter))) is None:
            known = self._moves[state, letter] = [
                edge
                for edge in self.leaving(state)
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
        return self.looping(reduce(self.extend, word, identity(self.states)))

    @cached_property
    def resting(self) -> Callable[[LabelSet], frozenset[int]]:
        """The states that accept one letter repeated for ever."""
        return cache(lambda letter: self.repeating([letter]))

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


def explored(
    first: Named,
    edges_of: Callable[[Named], Iterable[tuple[Named, LabelSet, LabelSet, int]]],
    marks: int = 0,
) -> Automaton:
    """The automaton of all states that `first` leads to.

    `edges_of` gives each edge's target, its required and its forbidden labels, and its marks.
    """
    number = {first: 0}
    states = [first]
    edges = []
    for source, state in enumerate(states):
        for target, required, forbidden, seen in edges_of(state):
            if number.setdefault(target, len(states)) == len(states):
                states.append(target)
            edges.append(Edge(source, number[target], required, forbidden, seen))
    return Automaton(0, tuple(edges), marks)


def identity(states: Collection[int]) -> Relation:
    """The relation of the empty word."""
    return frozenset((state, state, 0) for state in states)
