"""Reads from the DFAs which goals a plan must visit, and which must come before which."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import numpy as np

from complt_ros.planning.exact.dfa import DEAD, Dfa
from complt_ros.planning.product.alphabet import Alphabet
from complt_ros.world.geometry import Mask

GoalLetters = frozenset[int]
"""Letters of which one must be read."""

_PERMUTED = range(3, 6)  # All orders are tried for a DFA with so many goals.


class GoalConstraints:
    """This is a guide and no proof: the DFAs judge the plan that results from it."""

    def __init__(self, dfas: Sequence[Dfa], alphabet: Alphabet) -> None:
        self._dfas = [_DfaGoals(dfa, alphabet) for dfa in dfas]
        self.goals = list(dict.fromkeys(g for reader in self._dfas for g in reader.needed[0]))
        for goal in self.goals:  # A visit may call for another, as in `G(a -> F b)`.
            for reader in self._dfas:
                if goal & reader.noticed:
                    called = reader.needed_in_all(reader.after({0}, goal))
                    self.goals += [other for other in called if other not in self.goals]
        # A task in a place is also a visit to that place.
        with_task = [goal for goal in self.goals if goal and min(goal) >= alphabet.places]
        done_in = set(map(alphabet.places_of, with_task))
        self.goals = [
            goal
            for goal in self.goals
            if goal in with_task or alphabet.places_of(goal) not in done_in
        ]

    def precedence(self, last: Collection[GoalLetters]) -> Mask:
        """Whether goal i must come before goal j, for all pairs. The `last` goals end the plan."""
        order = np.zeros((len(self.goals),) * 2, bool)

        def add(first: int, second: int) -> None:
            if not order[second, first] and self.goals[first] not in last:
                earlier = order[:, first].copy()
                later = order[second].copy()
                earlier[first] = later[second] = True
                order[np.ix_(earlier, later)] = True

        shared = [
            (reader, own)
            for reader in self._dfas
            if len(own := {i: g for i, g in enumerate(self.goals) if g & reader.noticed}) > 1
        ]
        for reader, own in shared:
            for pair in reader.pairs(own):
                add(*pair)
        # A rule about three goals, such as their order around a lap, is no rule about two of them.
        for reader, own in shared:
            if len(own) in _PERMUTED:
                allowed = [
                    chain
                    for chain in itertools.permutations(own)
                    if not any(order[b, a] for a, b in itertools.combinations(chain, 2))
                    and not any(own[i] in last for i in chain[:-1])
                ]
                accepted = [
                    chain for chain in allowed if reader.accepts(map(own.__getitem__, chain))
                ]
                for pair in itertools.pairwise(accepted[0] if [] != accepted != allowed else ()):
                    add(*pair)
        return order


class _DfaGoals:
    def __init__(self, dfa: Dfa, alphabet: Alphabet) -> None:
        self._dfa = dfa
        self._alphabet = alphabet
        self.noticed = frozenset(
            letter for row in dfa.next for letter, target in enumerate(row) if target != row[0]
        )
        """The letters that this DFA tells from free space."""

    @cached_property
    def needed(self) -> list[list[GoalLetters]]:
        """The goals that are left in each state."""
        return [
            [letters & self.noticed for letters in landmarks if 0 not in letters]
            for landmarks in self._dfa.landmarks(self._alphabet)
        ]

    def needed_in_all(self, states: set[int]) -> list[GoalLetters]:
        first = self.needed[min(states)] if states else []
        return [goal for goal in first if all(goal in self.needed[state] for state in states)]

    def after(self, states: Iterable[int], letters: Iterable[int]) -> set[int]:
        rows = [self._dfa.next[state] for state in states]
        return {row[letter] for letter in letters for row in rows} - {DEAD}

    def _reachable(self, states: set[int], without: GoalLetters = frozenset()) -> set[int]:
        letters = {0, *self.noticed - without}
        reached = set(states)
        while states := self.after(states, letters) - reached:
            reached |= states
        return reached

    def pairs(self, goals: dict[int, GoalLetters]) -> Iterable[tuple[int, int]]:
        """The pairs of goals that this DFA accepts in one order only."""
        for i, goal in goals.items():
            before = self._reachable({0}, without=goal)
            after = self.after(before, goal)
            needed = self.needed_in_all(after)
            later = self._reachable(after)
            for j, other in goals.items():
                if goal.isdisjoint(other):
                    if other in needed or not self.after(before, other):
                        yield i, j
                    elif not self.after(later, other):
                        yield j, i

    def accepts(self, goals: Iterable[GoalLetters]) -> bool:
        """Whether it accepts these visits, with or without free space before each."""
        states = {0}
        for goal in goals:
            states = self.after(self.after(states, [0]) or states, goal)
        return any(self._dfa.accepts[state] for state in states | self.after(states, [0]))
