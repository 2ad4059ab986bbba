"""Finds the accepting strongly connected components of the product of automata and regions."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components

from complt_ros.logic.labels import LabelSet
from complt_ros.planning.product.alphabet import Alphabet, TaskRules
from complt_ros.planning.product.conjunct import Conjunct, linked
from complt_ros.world.geometry import Ints

MAX_TRANSITIONS = 20_000
"""The product of the automata is built only if it has at most this many transitions."""


@dataclass(frozen=True)
class Recurrence:
    """The regions, and the automaton states of each conjunct, that may be on an accepting cycle.

    If `regions` is empty, no such cycle exists. If the full product was too large to build, the
    sets may be too large: they can be non-empty although no such cycle exists.
    """

    regions: frozenset[int]
    states: list[frozenset[int]]


def recurrence(
    conjuncts: Sequence[Conjunct], alphabet: Alphabet, borders: Ints, start: int
) -> Recurrence:
    """Finds what may be on an accepting cycle that can be reached from the region `start`.

    `borders` are the edges (n, 2) of the region graph. The conjuncts' automata have already read
    the letter of `start`.
    """
    at, tasks = alphabet.tasks_at(np.arange(len(alphabet.of_region)))
    moves = np.column_stack([borders, alphabet.of(borders[:, 1])])
    edges = np.concatenate([moves, np.column_stack([at, at, tasks])]).astype(np.int64)
    whole = _solve(conjuncts, alphabet, edges, start)
    if whole is not None:
        return whole
    readable = [all(c.may_read(letter) for c in conjuncts) for letter in alphabet.letters]
    edges = edges[np.array(readable)[edges[:, 2]]]
    regions = frozenset(range(len(alphabet.of_region)))
    states = [conjunct.automaton.states for conjunct in conjuncts]
    groups = linked([conjunct.automaton.labels for conjunct in conjuncts])
    for members in groups:
        found = _solve([conjuncts[i] for i in members], alphabet, edges, start)
        if found is not None:
            regions &= found.regions
            for i, own in zip(members, found.states, strict=True):
                states[i] = own
        elif len(members) > 1:
            groups += [[member] for member in members]
    return Recurrence(regions, states)


def is_possible(
    conjuncts: Sequence[Conjunct],
    rules: TaskRules,
    labels: list[LabelSet],
    borders: Ints,
    start: int,
) -> bool:
    """Whether a path in the region graph may satisfy the conjuncts.

    Each region gets a copy that leads only to itself. It represents a robot that stays there for
    ever.
    """
    own = np.arange(len(labels))
    parking = np.stack([np.append(own, own + len(own)), np.tile(own + len(own), 2)], axis=1)
    alphabet = Alphabet(labels * 2, conjuncts, rules, start)
    every = [*conjuncts, *(c for c in rules.changing if c not in conjuncts)]
    return bool(recurrence(every, alphabet, np.concatenate([borders, parking]), start).regions)


def _solve(
    conjuncts: Sequence[Conjunct], alphabet: Alphabet, edges: Ints, start: int
) -> Recurrence | None:
    """Each of the `edges` is a region, the next region and a letter."""
    product = _product_automaton(conjuncts, alphabet)
    if product is None:
        return None
    states, initial, transitions, marks = product
    if not transitions:
        return Recurrence(frozenset(), [frozenset() for _ in conjuncts])
    source, letter, target = np.array(transitions).T
    transition, edge = np.nonzero(letter[:, None] == edges[:, 2])
    size = len(alphabet.of_region)
    root = len(states) * size
    before = np.append(source[transition] * size + edges[edge, 0], np.full(initial, root))
    after = np.append(target[transition] * size + edges[edge, 1], np.arange(initial) * size + start)
    ends = (before.astype(np.int32), after.astype(np.int32))
    graph = csr_matrix((np.ones(len(before)), ends), shape=(root + 1, root + 1))
    reached = np.zeros(root + 1, bool)
    reached[breadth_first_order(graph, root, return_predecessors=False)] = True
    component = connected_components(graph, connection="strong")[1].astype(np.int64)
    inner = np.flatnonzero(reached[before] & (component[before] == component[after]))
    seen: dict[int, int] = defaultdict(int)
    for key in np.unique(component[before[inner]] * len(marks) + transition[inner]).tolist():
        seen[key // len(marks)] |= marks[key % len(marks)]
    every = (1 << sum(conjunct.automaton.marks for conjunct in conjuncts)) - 1
    accepting = np.zeros(root + 1, bool)
    accepting[[c for c, met in seen.items() if met == every]] = True
    nodes = np.flatnonzero(accepting[component])
    recurrent = [states[state] for state in set((nodes // size).tolist())]
    return Recurrence(
        frozenset((nodes % size).tolist()),
        [frozenset(state[i] for state in recurrent) for i in range(len(conjuncts))],
    )


def _product_automaton(
    conjuncts: Sequence[Conjunct], alphabet: Alphabet
) -> tuple[list[tuple[int, ...]], int, list[tuple[int, int, int]], list[int]] | None:
    """The product of the automata, or None if it is too large.

    Returns the states, the number of initial states (they come first), the transitions as (source,
    letter, target), and the acceptance marks of each transition.
    """
    shifts = list(
        itertools.accumulate((conjunct.automaton.marks for conjunct in conjuncts), initial=0)
    )

    @cache
    def choices(conjunct: int, state: int) -> list[list[tuple[int, int]]]:
        moves = conjuncts[conjunct].automaton.moves
        return [
            sorted({(edge.target, edge.marks << shifts[conjunct]) for edge in moves(state, letter)})
            for letter in alphabet.letters
        ]

    if math.prod(len(conjunct.states) for conjunct in conjuncts) > MAX_TRANSITIONS:
        return None
    states = list(itertools.product(*(sorted(conjunct.states) for conjunct in conjuncts)))
    number = {state: i for i, state in enumerate(states)}
    initial = len(states)
    transitions = list[tuple[int, int, int]]()
    marks = []
    for source, state in enumerate(states):
        rows = itertools.starmap(choices, enumerate(state))
        for letter, options in enumerate(zip(*rows, strict=True)):
            for choice in itertools.product(*options):
                target, met = zip(*choice, strict=True)
                if number.setdefault(target, len(states)) == len(states):
                    states.append(target)
                transitions.append((source, letter, number[target]))
                marks.append(sum(met))
                if len(marks) > MAX_TRANSITIONS:
                    return None
    return states, initial, transitions, marks
