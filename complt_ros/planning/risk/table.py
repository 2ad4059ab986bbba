"""A conjunct's progression as an array, over the letters that one map and one site can give."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from complt_ros.errors import InputError
from complt_ros.logic.labels import FREE_SPACE, LabelSet, in_order, subsets
from complt_ros.logic.progression import BROKEN, FALSE, TRUE, Progression, State
from complt_ros.logic.subformulas import FactNames
from complt_ros.planning.agenda import RULE, Progress
from complt_ros.world.geometry import Ints, Mask

MET = 1
STATE = 2
"""An entry is STATE times the next state, plus MET if that applies. State 0 is broken."""

_LEAVING = State(FALSE, TRUE)  # of a rule that forbids the place where the robot stands
_MOST_ENTRIES = 100_000


class TooLargeError(Exception):
    """A table or a game has too many states, or has taken too long."""


class Table:
    """`entries` has the axes: state, place, facts and action.

    Place 0 has no labels, and action 0 is none. Bit i of the third index is `facts[i]`.
    """

    def __init__(
        self, progression: Progression, places: tuple[LabelSet, ...], names: FactNames, seed: State
    ) -> None:
        self.progression = progression
        self.formula = progression.formula
        self.places = places
        self.facts = tuple(sorted(names.facts - names.actions))
        self.actions = tuple(sorted(names.actions))
        self.number = {BROKEN: 0}
        for state in (progression.initial, seed):
            self.number.setdefault(state, len(self.number))
        shape = (len(places), 2 ** len(self.facts), 1 + len(self.actions))
        self._check_size(shape)
        held = subsets(self.facts)
        rows: list[list[int]] = []
        while len(rows) < len(self.number):
            self._check_size(shape)
            rows.append(self._row(list(self.number)[len(rows)], held))
        self.entries: Ints = np.reshape(rows, (-1, *shape))
        self.rests: Mask = np.array(
            [[[progression.rests(s, p | f) for f in held] for p in places] for s in self.number]
        )
        self.owes = [state.owes or state == _LEAVING for state in self.number]
        self.is_breakable = bool((self.entries[1:] < STATE).any())
        self.is_persistent = progression.subformulas.is_persistent

    def _check_size(self, shape: tuple[int, ...]) -> None:
        if len(self.number) * shape[0] * shape[1] * shape[2] > _MOST_ENTRIES:
            raise TooLargeError

    def _row(self, state: State, held: list[LabelSet]) -> list[int]:
        row = []
        for place in self.places:
            for facts in held:
                for done in (FREE_SPACE, *(frozenset([name]) for name in self.actions)):
                    after, met = self._read(state, place | facts | done)
                    row.append(STATE * self.number.setdefault(after, len(self.number)) + MET * met)
        return row

    def _read(self, state: State, letter: LabelSet) -> tuple[State, bool]:
        if state != _LEAVING:
            return self.progression.read(state, letter)
        after, _ = self.progression.read(self.progression.initial, letter)
        return (_LEAVING, False) if after.is_broken else (after, True)

    def index(self, facts: LabelSet) -> int:
        return sum(1 << i for i, name in enumerate(self.facts) if name in facts)

    def action(self, name: str) -> int:
        return 1 + self.actions.index(name) if name in self.actions else 0

    def place(self, labels: LabelSet) -> int:
        return self.places.index(labels & self.progression.names)

    def state_of(self, conjunct: Progress) -> int:
        return self.number.get(_state_of(conjunct), 0)


def _state_of(conjunct: Progress) -> State:
    if conjunct.owner == RULE and conjunct.is_broken:
        return _LEAVING
    return conjunct.state or conjunct.progression.initial


@lru_cache(maxsize=1024)
def _table(
    progression: Progression, places: tuple[LabelSet, ...], names: FactNames, seed: State
) -> Table | None:
    try:
        return Table(progression, places, names, seed)
    except (TooLargeError, InputError):
        return None


def table_of(conjunct: Progress, places: Iterable[LabelSet]) -> Table:
    """A table that has the conjunct's state. Raises TooLargeError."""
    progression = conjunct.progression
    own = (FREE_SPACE, *in_order({place & progression.names for place in places}))
    for seed in () if conjunct.unread else (progression.initial, _state_of(conjunct)):
        table = _table(progression, own, conjunct.fact_names, seed)
        if table and _state_of(conjunct) in table.number:
            return table
    raise TooLargeError
