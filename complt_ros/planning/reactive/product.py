"""The product of the conjuncts' tables: what a move, an action or a signal does to all of them.

Sets of conjuncts and sets of places are bit masks.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet, subsets
from complt_ros.logic.polarity import occurrences
from complt_ros.logic.progression import holds, progression_of
from complt_ros.planning.agenda import Progress
from complt_ros.planning.risk.table import ERRAND, MET, STATE, table_of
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
    return sum([1 << i for i, flag in enumerate(flags) if flag])


def _may_hold(when: Formula, labels: LabelSet, facts: LabelSet) -> bool:
    return any(holds(when, labels | some) for some in subsets(when.labels & facts))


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
        self._active = [i for i in range(self.required) if self.active >> i & 1]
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
        self._indices, self.owing_outside = cache(self._fact_indices), cache(self._owing_outside)
        self._acting, self._change_readers = cache(self._places_to_act), cache(self._readers_of)
        self.targets, self._serves = cache(self._targets), cache(self._may_serve)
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
        states, met, indices = list(situation.states), 0, self._indices(facts)
        for i, done in self._change_readers(facts ^ situation.facts, action):
            entry = self.tables[i].entries.item(states[i], self._own[i][place], indices[i], done)
            states[i], met = entry // STATE, met | bool(entry & MET) << i
        return self._outcome(facts, states, met, False)

    def _readers_of(self, changed: LabelSet, action: str) -> list[tuple[int, int]]:
        """Each table that reads such a change, with its index for the action in each letter."""
        return [
            (i, done)
            for i, table in enumerate(self.tables)
            if table.progression.names & (changed | {action})
            for done in dict.fromkeys([table.action(action), 0])
        ]

    def _outcome(
        self, facts: LabelSet, states: list[int], met: int, errand: bool
    ) -> Outcome | None:
        if 0 in states[: self.required]:
            return None
        return Outcome(Situation(facts, tuple(states)), met, errand)

    def _can_run(self, place: int, facts: LabelSet) -> list[Action]:
        labels = self.places[place]
        allowed = (a for a in self.actions if (a.name, labels) not in self.banned)
        return [a for a in allowed if self._serves(a.name, place) and holds(a.when, labels | facts)]

    def _places_to_act(self, facts: LabelSet) -> int:
        return mask_of(self.can_run(place, facts) for place in range(len(self.places)))

    def actions_at(self, situation: Situation, place: int) -> Iterator[tuple[str, Outcome]]:
        """Those that can run here, and that there is a reason to run here."""
        for action in self.can_run(place, situation.facts):
            facts = action.applied_to(situation.facts)
            if outcome := self.change(situation, place, facts, action.name):
                yield action.name, outcome

    def _may_serve(self, name: str, place: int) -> bool:
        """One that can run anywhere need only run where a conjunct or an action can use it."""
        action, facts = self.site.action(name), self.site.facts
        if self.banned or action.when.labels - self.site.flags:
            return True
        for table, own in zip(self.tables, self._own, strict=True):
            if action.flags.intersection(table.facts) or table.minds(name, own[place]):
                return True
        others = (other.when for other in self.actions if other is not action)
        return any(
            action.flags & when.labels and _may_hold(when, self.places[place], facts)
            for when in others
        )

    def owing(self, situation: Situation) -> int:
        return mask_of(t.owes[q] for t, q in zip(self.tables, situation.states, strict=True))

    def _owing_outside(self, situation: Situation) -> int:
        """The conjuncts that owe something once the robot is in free space."""
        states = zip(self.tables, situation.states, self._in_free_space(situation)[0], strict=True)
        return mask_of(table.owes[outside or here] for table, here, outside in states)

    def restless(self, situation: Situation, place: int) -> int:
        """The conjuncts that standing still does not satisfy."""
        parts = zip(
            self.tables, situation.states, self._own, self._indices(situation.facts), strict=True
        )
        return mask_of(not t.rests.item(q, own[place], facts) for t, q, own, facts in parts)

    def rests_at(self, situation: Situation, place: int) -> bool:
        facts = self._indices(situation.facts)
        return all(
            self.tables[i].rests.item(situation.states[i], self._own[i][place], facts[i])
            for i in self._active
        )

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

    def _targets(self, situation: Situation) -> tuple[int, int, int]:
        """The places that differ from free space now, those where it may help to stop, and those
        where the robot could act or park."""
        changing, useful, parking = 0, self._for_actions, EVERY_PLACE
        for i, key in enumerate(zip(situation.states, self._indices(situation.facts), strict=True)):
            differs, may_differ, rests = self._place_masks(i, *key)
            changing, useful = changing | differs, useful | may_differ
            parking &= rests if self.active >> i & 1 else EVERY_PLACE
        return changing, useful | parking & ~1, parking | self._acting(situation.facts)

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
