"""The product of the conjuncts' tables: what a move, an action or a signal does to all of them.

Sets of conjuncts and sets of places are bit masks.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.polarity import occurrences
from complt_ros.logic.progression import holds, progression_of
from complt_ros.planning.agenda import Progress
from complt_ros.planning.reactive.table import ERRAND, MET, STATE, table_of
from complt_ros.world.site import Action, Site

EVERY_PLACE = -1


class Situation(NamedTuple):
    facts: LabelSet
    states: tuple[int, ...]


class Outcome(NamedTuple):
    after: Situation
    met: int
    """The conjuncts that have got what they owed, or owe nothing."""
    is_errand: bool = False


def mask_of(flags: Iterable[object]) -> int:
    return sum(1 << i for i, flag in enumerate(flags) if flag)


class Product:
    """A place is a set of labels that the conjuncts can tell from others. Place 0 has no labels.

    Conjuncts that are done are left out, and preferences come last.
    """

    def __init__(
        self,
        conjuncts: Sequence[Progress],
        labels: Sequence[LabelSet],
        site: Site,
        banned: Iterable[tuple[str, LabelSet]],
    ) -> None:
        self.site, self.labels = site, labels
        self.conjuncts = sorted(
            (c for c in conjuncts if not c.is_done), key=lambda c: c.price is not None
        )
        self.required = sum(c.price is None for c in self.conjuncts)
        """The number of conjuncts that are not preferences."""
        self.active = mask_of(c.price is None and not c.passive for c in self.conjuncts)
        # With the names of those that are done too, the places stay the same for a whole mission.
        formulas = [conjunct.formula for conjunct in conjuncts]
        formulas += [action.when for action in site.actions_for(site.names_for(formulas))]
        self.names = FREE_SPACE.union(*(progression_of(formula).names for formula in formulas))
        numbers = {FREE_SPACE: 0}
        self.place_of = [numbers.setdefault(held & self.names, len(numbers)) for held in labels]
        self.places = list(numbers)
        self.banned = frozenset((name, place & self.names) for name, place in banned)
        self.actions = site.actions_for(site.names_for(c.formula for c in self.conjuncts))

        tabled = [table_of(conjunct, self.places, site) for conjunct in self.conjuncts]
        self.tables, self.states = [table for table, _ in tabled], tuple(q for _, q in tabled)
        self._own = [[table.place(labels) for labels in self.places] for table in self.tables]
        self._readers = [
            [(i, own[place]) for i, own in enumerate(self._own) if own[place]]
            for place in range(len(self.places))
        ]
        whens = [Formula("F", (action.when,)) for action in self.actions]
        self._for_actions = self.places_with(FREE_SPACE.union(*(w.labels for w in whens)))
        named = [*(conjunct.formula for conjunct in self.conjuncts), *whens]
        self.goal_places = self.places_with(FREE_SPACE.union(*map(goals, named)))
        found = {(o.label, o.positive) for formula in named for o in occurrences(formula)}
        self.helpful = sorted(change for change in found if change[0] in site.signal_names)
        """The changes of signals that may help, each a name and its new value."""
        self.enter, self.can_run = cache(self._enter), cache(self._can_run)
        self._indices = cache(self._fact_indices)
        self._in_free_space, self._place_masks = cache(self._free), cache(self._masks)

    def places_with(self, names: LabelSet) -> int:
        return mask_of(place & names for place in self.places)

    def _fact_indices(self, facts: LabelSet) -> list[int]:
        return [table.index(facts) for table in self.tables]

    def _free(self, situation: Situation) -> tuple[list[int], int]:
        parts = zip(self.tables, situation.states, self._indices(situation.facts), strict=True)
        entries = [table.entries.item(state, 0, facts, 0) for table, state, facts in parts]
        return [entry // STATE for entry in entries], mask_of(entry & MET for entry in entries)

    def _enter(self, situation: Situation, place: int) -> Outcome | None:
        """What entering a region of this place does. None if it breaks a conjunct."""
        (states, met), errand = self._in_free_space(situation), 0
        states, facts = states.copy(), self._indices(situation.facts)
        for i, own in self._readers[place]:
            entry = self.tables[i].entries.item(situation.states[i], own, facts[i], 0)
            states[i], errand = entry // STATE, errand | entry & ERRAND
            met = met | 1 << i if entry & MET else met & ~(1 << i)
        return self._outcome(situation.facts, states, met, bool(errand))

    def change(
        self, situation: Situation, place: int, facts: LabelSet, action: str = ""
    ) -> Outcome | None:
        """The letter in which the facts are these. That of an action is followed by one without."""
        states, met, changed = list(situation.states), 0, (facts ^ situation.facts) | {action}
        for i, (table, index) in enumerate(zip(self.tables, self._indices(facts), strict=True)):
            if not changed.isdisjoint(table.progression.names):
                for done in dict.fromkeys([table.action(action), 0]):
                    entry = table.entries.item(states[i], self._own[i][place], index, done)
                    states[i], met = entry // STATE, met | bool(entry & MET) << i
        return self._outcome(facts, states, met, False)

    def _outcome(
        self, facts: LabelSet, states: list[int], met: int, errand: bool
    ) -> Outcome | None:
        if 0 in states[: self.required]:
            return None
        return Outcome(Situation(facts, tuple(states)), met, errand)

    def _can_run(self, place: int, facts: LabelSet) -> list[Action]:
        labels = self.places[place]
        allowed = (action for action in self.actions if (action.name, labels) not in self.banned)
        return [action for action in allowed if holds(action.when, labels | facts)]

    def owing(self, situation: Situation) -> int:
        return mask_of(t.owes[q] for t, q in zip(self.tables, situation.states, strict=True))

    def owing_outside(self, situation: Situation) -> int:
        """The conjuncts that owe something once the robot is in free space."""
        states = zip(self.tables, situation.states, self._in_free_space(situation)[0], strict=True)
        return mask_of(table.owes[outside or here] for table, here, outside in states)

    def restless(self, situation: Situation, place: int) -> int:
        """The conjuncts that standing still does not satisfy."""
        parts = zip(
            self.tables, situation.states, self._own, self._indices(situation.facts), strict=True
        )
        return mask_of(not t.rests.item(q, own[place], facts) for t, q, own, facts in parts)

    def may_park(self, signals: LabelSet | None) -> bool:
        """False if no place satisfies all active conjuncts with these signals, or with any."""
        possible = np.ones(len(self.places), bool)
        for i, table in enumerate(self.tables):
            rests, mask = table.rests, table.index(self.site.signal_names)
            if signals is not None:
                rests = rests[:, :, np.arange(rests.shape[2]) & mask == table.index(signals) & mask]
            if self.active >> i & 1:
                possible &= rests[:, self._own[i]].any(axis=(0, 2))
        return bool(possible.any())

    def targets(self, situation: Situation) -> tuple[int, int]:
        """The places that differ from free space now, and others where it may help to stop."""
        changing, useful, parking = 0, self._for_actions, EVERY_PLACE
        for i, key in enumerate(zip(situation.states, self._indices(situation.facts), strict=True)):
            differs, may_differ, rests = self._place_masks(i, *key)
            changing, useful = changing | differs, useful | may_differ
            parking &= rests if self.active >> i & 1 else EVERY_PLACE
        return changing, useful | parking & ~1

    def _masks(self, i: int, state: int, facts: int) -> tuple[int, int, int]:
        table = self.tables[i]
        outside = table.entries.item(state, 0, facts, 0) // STATE
        entries, own = table.entries[[state, outside]], self._own[i]
        is_steady = entries[1, 0, facts, 0] // STATE == outside and bool(outside or not state)
        differs = entries[:, own] != entries[:, :1]
        may_differ = differs.any(axis=(0, 2, 3))
        may_differ &= table.is_breakable or table.owes[state] or table.owes[outside]
        now = differs[:, :, facts, 0].any(axis=0) | (table.progression.has_next or not is_steady)
        return (
            mask_of(now),
            mask_of(may_differ),
            mask_of(table.rests[outside, own, facts]),
        )
