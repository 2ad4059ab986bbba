"""The DFAs that accept the words of valid plans: one for each conjunct, and their product.

An ending is what the robot does after a word: it stays for ever in a region with a given letter, or
it joins a lap at a given macro-action. Each state accepts a set of endings, stored as a bit mask.
"""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import and_, or_
from typing import TypeVar

import numpy as np

from complt_ros.logic.automata import Relation, identity
from complt_ros.logic.labels import LabelSet
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.product.alphabet import Alphabet
from complt_ros.planning.product.conjunct import Conjunct
from complt_ros.world.geometry import Ints, Mask

DEAD = -1
State = TypeVar("State", bound=Hashable)


@dataclass(frozen=True)
class Dfa:
    """A DFA as tables, indexed by state and then by letter. State 0 is the initial state."""

    labels: LabelSet
    next: list[list[int]]
    errand: list[list[bool]]
    accepts: list[int]

    @cached_property
    def table(self) -> Ints:
        return np.array(self.next)

    @cached_property
    def errand_table(self) -> Mask:
        return np.array(self.errand)

    def distances(self, without: Collection[int] = ()) -> dict[int, int]:
        """The fewest letters from each state to acceptance, using no letter of `without`.

        States that cannot reach acceptance in this way are left out.
        """
        sources: list[set[int]] = [set() for _ in self.next]
        for state, row in enumerate(self.next):
            for letter, target in enumerate(row):
                if target != DEAD and letter not in without:
                    sources[target].add(state)
        order = [state for state, endings in enumerate(self.accepts) if endings]
        distance = dict.fromkeys(order, 0)
        for state in order:
            for source in sources[state] - distance.keys():
                distance[source] = distance[state] + 1
                order.append(source)
        return distance

    def landmarks(self, alphabet: Alphabet) -> list[list[frozenset[int]]]:
        """Each state's landmarks: sets of letters. An accepted word has a letter of each set.

        A task in one place is a landmark that takes the place of those of its two names.
        """
        markers = sorted(self.labels & alphabet.markers)
        sets = [alphabet.with_label[label] for label in sorted(self.labels)]
        pairs = [alphabet.with_label[marker] & other for marker in markers for other in sets]
        found: list[list[frozenset[int]]] = [[] for _ in self.next]
        for holding in dict.fromkeys([*sets, *filter(None, pairs)]):
            for state in set(range(len(found))) - self.distances(holding).keys():
                found[state].append(holding)
        if markers:
            found = [[own for own in row if not any(b < own for b in row)] for row in found]
        for state, row in enumerate(self.next):
            if not found[state] and not self.accepts[state]:
                found[state].append(
                    frozenset(i for i, t in enumerate(row) if t not in (state, DEAD))
                )
        return found


def parking_dfa(conjunct: Conjunct, here: int, alphabet: Alphabet, deadline: Deadline) -> Dfa:
    """The DFA for a finite plan.

    It accepts a word with ending i if the word ends with the letter i, and satisfies the conjunct
    when that letter repeats for ever. The empty word counts as ending with the letter `here`.
    """
    places = alphabet.letters[: alphabet.places]
    good = [conjunct.resting_in(letter) for letter in places]
    return _ending_dfa(conjunct, good, range(len(good)), here, alphabet, deadline)


def joining_dfa(
    conjunct: Conjunct,
    lap: Sequence[Sequence[int]],
    here: int,
    alphabet: Alphabet,
    deadline: Deadline,
) -> Dfa:
    """The DFA for the prefix of a patrol. With ending i, the robot joins the lap at its part i."""
    automaton = conjunct.automaton
    parts = [[alphabet.letters[letter] & automaton.labels for letter in part] for part in lap]
    accepting = automaton.repeating(letter for part in parts for letter in part)
    good = []
    for part in reversed(parts):
        for letter in reversed(part):
            accepting = frozenset(
                state for state in automaton.states if automaton.read([state], letter) & accepting
            )
        good.append(accepting)
    lasts = [alphabet.place_of[lap[i - 1][-1]] for i in range(len(lap))]
    return _ending_dfa(conjunct, good[::-1], lasts, here, alphabet, deadline)


def _ending_dfa(
    conjunct: Conjunct,
    good: Sequence[frozenset[int]],
    lasts: Sequence[int],
    here: int,
    alphabet: Alphabet,
    deadline: Deadline,
) -> Dfa:
    """Ending i needs the last place `lasts[i]`, and one of the automaton's states `good[i]`."""
    automaton = conjunct.automaton
    dfa = _explore(
        conjunct,
        conjunct.states,
        lambda states, letter: automaton.read(states, letter) or None,
        lambda states: states,
        lambda states: sum(1 << i for i, accepting in enumerate(good) if states & accepting),
        alphabet,
        deadline,
    )
    possible = [0] * len(dfa.next)
    for i, last in enumerate(lasts):
        reached = {row[letter] for letter in (last, *alphabet.tasks_in[last]) for row in dfa.next}
        for state in {0 if last == here else DEAD, *reached} - {DEAD}:
            possible[state] |= 1 << i
    return replace(dfa, accepts=list(map(and_, dfa.accepts, possible)))


def cycle_dfa(
    conjunct: Conjunct, recurrent: Collection[int], alphabet: Alphabet, deadline: Deadline
) -> Dfa:
    """Accepts the words that, repeated for ever, satisfy the conjunct from a `recurrent` state.

    A DFA state records which automaton states the word connects, and with which acceptance marks.
    So the order in which the word collects the marks does not matter.
    """
    automaton = conjunct.automaton

    def read(state: tuple[bool, Relation], letter: LabelSet) -> tuple[bool, Relation] | None:
        relation = frozenset(
            run for run in automaton.extend(state[1], letter) if run[1] in recurrent
        )
        return (True, relation) if relation else None

    # Where the empty word is rejected anyway, it needs no state of its own.
    empty = identity(recurrent)
    return _explore(
        conjunct,
        (not automaton.looping(empty), empty),
        read,
        lambda state: frozenset(target for _, target, _ in state[1]),
        lambda state: int(state[0] and bool(automaton.looping(state[1]))),
        alphabet,
        deadline,
    )


def sequence_dfa(remaining_goals: Sequence[LabelSet], endings: int, alphabet: Alphabet) -> Dfa:
    """The DFA that visits `remaining_goals` in order, and then accepts all `endings` endings."""
    errand = [
        [letter == wanted for letter in alphabet.letters] for wanted in (*remaining_goals, None)
    ]
    rows = [[state + met for met in row] for state, row in enumerate(errand)]
    return Dfa(
        frozenset().union(*remaining_goals),
        rows,
        errand,
        [0] * len(remaining_goals) + [(1 << endings) - 1],
    )


def _explore(
    conjunct: Conjunct,
    first: State,
    read: Callable[[State, LabelSet], State | None],
    present: Callable[[State], frozenset[int]],
    accepts: Callable[[State], int],
    alphabet: Alphabet,
    deadline: Deadline,
) -> Dfa:
    letters = [letter & conjunct.automaton.labels for letter in alphabet.letters]
    number = {first: 0}
    states = [first]
    rows = []
    errands = []
    for state in states:
        deadline.check()
        targets = {}
        errand = {}
        for letter in dict.fromkeys(letters):
            target = read(state, letter)
            if target is not None and target not in number:
                number[target] = len(states)
                states.append(target)
            targets[letter] = DEAD if target is None else number[target]
            errand[letter] = conjunct.is_errand(present(state), letter)
        rows.append([targets[letter] for letter in letters])
        errands.append([errand[letter] for letter in letters])
    return Dfa(conjunct.automaton.labels, rows, errands, [accepts(state) for state in states])


class ProductDfa:
    """The product of several DFAs. States are built on demand. State 0 is the initial state."""

    def __init__(self, dfas: Sequence[Dfa], banned: Collection[int] = ()) -> None:
        self.dfas = dfas
        self._next = np.concatenate([dfa.table for dfa in dfas])
        self._errand = np.concatenate([dfa.errand_table for dfa in dfas])
        self._first_rows = np.cumsum([0, *(len(dfa.next) for dfa in dfas[:-1])])
        self._is_allowed = np.ones(self._next.shape[1], bool)
        self._is_allowed[list(banned)] = False
        self.states: list[tuple[int, ...]] = []
        self.number: dict[tuple[int, ...], int] = {}
        self.accepts: list[int] = []
        self._rows: dict[int, tuple[list[int], list[bool]]] = {}
        self._add((0,) * len(dfas))

    def row(self, state: int) -> tuple[list[int], list[bool]]:
        """For each letter, the next state or DEAD, and whether reading it is a visit to a goal."""
        if state not in self._rows:
            rows = self._first_rows + self.states[state]
            reached = self._next[rows]
            is_alive = (reached != DEAD).all(axis=0) & self._is_allowed
            targets = [DEAD] * len(is_alive)
            alive = np.flatnonzero(is_alive)
            for letter, target in zip(alive.tolist(), reached[:, alive].T.tolist(), strict=True):
                targets[letter] = self._add(tuple(target))
            self._rows[state] = (targets, self._errand[rows].any(axis=0).tolist())
        return self._rows[state]

    def complete(self, limit: int) -> bool:
        """Builds every state, unless there are more than `limit`."""
        state = 0
        while state < len(self.states) <= limit:
            self.row(state)
            state += 1
        return len(self.states) <= limit

    def work(self, state: int) -> int:
        """The sum, over the DFAs, of the number of letters that each needs to reach acceptance."""
        pairs = zip(self._distances, self.states[state], strict=True)
        return sum(distances.get(own, len(distances)) for distances, own in pairs)

    @cached_property
    def endings(self) -> int:
        """The endings that every DFA accepts in at least one of its states."""
        return reduce(and_, (reduce(or_, dfa.accepts) for dfa in self.dfas))

    @cached_property
    def fatal(self) -> frozenset[int]:
        """The letters that at least one DFA rejects in all of its states."""
        return frozenset(
            letter
            for dfa in self.dfas
            for letter, targets in enumerate(zip(*dfa.next, strict=True))
            if max(targets) == DEAD
        )

    @cached_property
    def _distances(self) -> list[dict[int, int]]:
        return [dfa.distances() for dfa in self.dfas]

    def _add(self, state: tuple[int, ...]) -> int:
        if state not in self.number:
            self.number[state] = len(self.states)
            self.states.append(state)
            accepts = (m.accepts[s] for m, s in zip(self.dfas, state, strict=True))
            self.accepts.append(reduce(and_, accepts))
        return self.number[state]
