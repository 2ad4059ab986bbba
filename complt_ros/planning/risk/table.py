"""A conjunct's progression as an array, over the letters that one map and one site can give."""

from functools import lru_cache
from typing import Any

import numpy as np

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet, in_order, subsets
from complt_ros.logic.progression import BROKEN, FALSE, TRUE, State, progression_of
from complt_ros.planning.agenda import RULE, Progress
from complt_ros.world.geometry import Ints, Mask
from complt_ros.world.site import Site

ERRAND, MET, STATE = 1, 2, 4
"""An entry is STATE times the next state, plus MET and ERRAND if they apply. State 0 is broken."""

_LEAVING = State(FALSE, TRUE)  # of a rule that forbids the place where the robot stands
_MOST_ENTRIES = 100_000


class Table:
    """`entries` has the axes: state, place, facts and action.

    Place 0 has no labels, and action 0 is none. Bit i of the third index is `facts[i]`.
    """

    def __init__(
        self,
        formula: Formula,
        places: tuple[LabelSet, ...],
        facts: tuple[str, ...],
        actions: tuple[str, ...],
        seed: State,
    ) -> None:
        self.formula, self.places, self.facts, self.actions = formula, places, facts, actions
        self.progression = progression = progression_of(formula)
        self.number = {BROKEN: 0}
        for state in (progression.initial, seed):
            self.number.setdefault(state, len(self.number))
        shape = (len(places), 2 ** len(facts), 1 + len(actions))
        self._check_size(shape)
        held = subsets(facts)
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
        acts = (self.entries != self.entries[..., :1]).any(axis=(0, 2))
        self._acts: list[list[bool]] = np.asarray(acts).tolist()
        self.is_persistent = progression.is_persistent

    def _check_size(self, shape: tuple[int, ...]) -> None:
        if len(self.number) * shape[0] * shape[1] * shape[2] > _MOST_ENTRIES:
            cause = "write it as a conjunction of formulas that each name less"
            message = f"`{self.formula!s:.200}` is too large for a reactive mission: {cause}"
            raise InputError(ErrorCode.BAD_FORMULA, message)

    def _row(self, state: State, held: list[LabelSet]) -> list[int]:
        wanted, row = goals(self.formula), []
        for place in self.places:
            for facts in held:
                for done in (FREE_SPACE, *(frozenset([name]) for name in self.actions)):
                    after, met = outcome = self._read(state, place | facts | done)
                    is_errand = outcome != self._read(state, (place - wanted) | facts | done)
                    number = self.number.setdefault(after, len(self.number))
                    row.append(STATE * number + MET * met + ERRAND * is_errand)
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

    def minds(self, name: str, place: int) -> bool:
        """Whether the action may matter to it at this place."""
        return name in self.actions and (self.is_breakable or self._acts[place][self.action(name)])

    def place(self, labels: LabelSet) -> int:
        return self.places.index(labels & self.progression.names)


_cached: Any = lru_cache(maxsize=1024)(Table)


def table_of(conjunct: Progress, places: list[LabelSet], site: Site) -> tuple[Table, int]:
    """The conjunct's table, and its state in it."""
    names, initial = conjunct.progression.names, conjunct.progression.initial
    state = _LEAVING if conjunct.owner == RULE and conjunct.is_broken else conjunct.state or initial
    own = (FREE_SPACE, *in_order(place & names for place in places))
    facts = tuple(sorted(names & (site.signal_names | site.flags)))
    actions = tuple(action.name for action in site.actions if action.name in names)
    table: Table = _cached(conjunct.formula, own, facts, actions, initial)
    if state not in table.number:
        table = _cached(conjunct.formula, own, facts, actions, state)
    return table, table.number[state]
