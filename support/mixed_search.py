"""An exhaustive search of cells, facts and automata: whether a plan exists, and what it costs."""

import heapq
import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import networkx as nx

from support.mixed_conjuncts import Conjunct, conjunct
from support.mixed_scenarios import ACTIONS, FLAGS, SIGNALS, Cell, Letter, Scenario, after_action

Cost = tuple[int, float]
"""The labelled regions entered, and then the metres."""


class State(NamedTuple):
    cell: Cell
    facts: Letter
    automata: tuple[int, ...]


class Edge(NamedTuple):
    """`marks` has a bit for each automaton that passes an accepting state."""

    source: State
    target: State
    kind: str
    marks: int = 0
    cost: Cost = (0, 0.0)


def is_penalised(scenario: Scenario, labels: Letter) -> bool:
    """Neutral regions, and those that a preference names, cost nothing."""
    named = conjunct(scenario.preference[0]).names if scenario.preference else frozenset()
    return bool(labels - {"n"} - named)


class Search:
    """Each conjunct comes with the word that it has read, up to the robot's `cell` and `facts`.

    With `waits`, the signals change as the robot wishes, a finite number of times.
    """

    def __init__(
        self,
        scenario: Scenario,
        cell: Cell,
        facts: Letter,
        progress: Sequence[tuple[Conjunct, Sequence[Letter]]],
        waits: bool = False,
    ) -> None:
        self._scenario = scenario
        self._conjuncts = [own for own, _ in progress]
        names = frozenset().union(*(own.names for own in self._conjuncts))
        self._signals = sorted(names & SIGNALS) if waits else []
        self._actions = sorted(names & {"photo"})
        if names & (FLAGS | ACTIONS - {"photo"}):
            self._actions += ["load", "unload"]
        choices = itertools.product(*(own.states_after(word) for own, word in progress))
        self._starts = [State(cell, facts, automata) for automata in choices]
        self._all_marks = (1 << len(progress)) - 1

    def has_plan(self) -> bool:
        return self.cheapest_finite() is not None or bool(self._laps) or self._has_lap_in_place()

    def cheapest_finite(self) -> Cost | None:
        order, done = itertools.count(), set()
        heap = [((0, 0.0), next(order), state) for state in self._starts]
        while heap:
            cost, _, state = heapq.heappop(heap)
            if state in done:
                continue
            done.add(state)
            if self._resting(state) == self._all_marks:
                return cost
            for edge in self._edges(state):
                heapq.heappush(heap, (_add(cost, edge.cost), next(order), edge.target))
        return None

    def lap_cheaper_than(self, bound: Cost) -> Cost | None:
        """The cost of an accepting cycle below the bound, if there is one."""
        for edges in self._laps:
            leaving: dict[State, list[Edge]] = {}
            for edge in edges:
                leaving.setdefault(edge.source, []).append(edge)
            bits = (1 << i for i in range(len(self._conjuncts)))
            roots = min(({e.target for e in edges if e.marks & bit} for bit in bits), key=len)
            for root in roots:
                if cost := self._cycle_through(root, leaving, bound):
                    return cost
        return None

    def _cycle_through(
        self, root: State, leaving: dict[State, list[Edge]], bound: Cost
    ) -> Cost | None:
        order, done = itertools.count(), set()
        heap = [((0, 0.0), next(order), root, 0)]
        while heap and heap[0][0] < bound:
            cost, _, state, marks = heapq.heappop(heap)
            if state == root and marks == self._all_marks:
                return cost
            if (state, marks) not in done:
                done.add((state, marks))
                for edge in leaving[state]:
                    after = (edge.target, marks | edge.marks)
                    heapq.heappush(heap, (_add(cost, edge.cost), next(order), *after))
        return None

    @cached_property
    def _reachable(self) -> list[Edge]:
        states, seen, edges = list(self._starts), set(self._starts), []
        for state in states:
            for edge in self._edges(state):
                edges.append(edge)
                if edge.target not in seen:
                    seen.add(edge.target)
                    states.append(edge.target)
        return edges

    @cached_property
    def _laps(self) -> list[list[Edge]]:
        """The strongly connected components in which every automaton accepts."""
        components = _components([edge for edge in self._reachable if edge.kind != "signal"])
        return [edges for edges in components if _marks(edges) == self._all_marks]

    def _has_lap_in_place(self) -> bool:
        """In a lap that enters no region, a conjunct with `X` sees a robot that stands."""
        counting = sum(own.counts_regions << i for i, own in enumerate(self._conjuncts))
        return any(
            _marks(edges) | self._resting(edges[0].source) & counting == self._all_marks
            for edges in _components([e for e in self._reachable if e.kind in ("action", "move")])
        )

    def _resting(self, state: State) -> int:
        letter = self._scenario.labels(state.cell) | state.facts
        pairs = enumerate(zip(self._conjuncts, state.automata, strict=True))
        return sum(own.rests(number, letter) << i for i, (own, number) in pairs)

    def _edges(self, state: State) -> Iterator[Edge]:
        scenario = self._scenario
        place = scenario.labels(state.cell)
        for cell in scenario.beside(state.cell):
            if (entered := scenario.labels(cell)) == place:
                yield Edge(state, state._replace(cell=cell), "move", cost=(0, scenario.side))
                continue
            cost = (int(is_penalised(scenario, entered)), scenario.side)
            for automata, marks in self._read(state.automata, entered | state.facts, True):
                yield Edge(state, State(cell, state.facts, automata), "entry", marks, cost)
        for action in self._actions:
            if (flags := after_action(action, place | state.facts)) is None:
                continue
            facts = state.facts - FLAGS | flags
            for between, first in self._read(state.automata, place | facts | {action}, False):
                for automata, marks in self._read(between, place | facts, False):
                    yield Edge(state, State(state.cell, facts, automata), "action", first | marks)
        for signal in self._signals:
            facts = state.facts ^ {signal}
            for automata, _ in self._read(state.automata, place | facts, False):
                yield Edge(state, State(state.cell, facts, automata), "signal")

    def _read(
        self, automata: tuple[int, ...], letter: Letter, is_entry: bool
    ) -> Iterator[tuple[tuple[int, ...], int]]:
        choices = []
        for i, (own, number) in enumerate(zip(self._conjuncts, automata, strict=True)):
            if own.counts_regions and not is_entry:
                choices.append([(number, 0)])
            else:
                choices.append(
                    [(n, (n in own.accepting) << i) for n in own.successors(number, letter)]
                )
        for choice in itertools.product(*choices):
            numbers, marks = zip(*choice, strict=True)
            yield numbers, sum(marks)


def _add(one: Cost, other: Cost) -> Cost:
    return one[0] + other[0], one[1] + other[1]


def _marks(edges: list[Edge]) -> int:
    marks = 0
    for edge in edges:
        marks |= edge.marks
    return marks


def _components(edges: list[Edge]) -> list[list[Edge]]:
    """The edges inside each strongly connected component that has any."""
    graph = nx.DiGraph([(edge.source, edge.target) for edge in edges])
    parts = enumerate(nx.strongly_connected_components(graph))
    number = {state: i for i, part in parts for state in part}
    inside: dict[int, list[Edge]] = {}
    for edge in edges:
        if number[edge.source] == number[edge.target]:
            inside.setdefault(number[edge.source], []).append(edge)
    return list(inside.values())
