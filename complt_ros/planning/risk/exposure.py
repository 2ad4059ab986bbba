"""Finds, from one conjunct's table alone, the places in which a signal can break it.

A keep-out on a signal then needs no game, so that the check grows linearly with their number.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from complt_ros.logic.labels import LabelSet
from complt_ros.logic.progression import TRUE
from complt_ros.planning.risk.table import STATE, Table
from complt_ros.world.geometry import Ints, Mask

Change = tuple[str, bool]


@dataclass(frozen=True)
class Exposure:
    """For each of a table's places, the changes of signals that can break its conjunct."""

    inside: Mapping[LabelSet, list[Change]]
    """While the robot is in the place."""
    at_border: Mapping[LabelSet, list[Change]]
    """Just before the robot crosses the place's border, so that it would have to brake."""
    is_by_place: bool
    """Whether the robot is exposed inside such a place whatever has happened before."""


@lru_cache(maxsize=1024)
def exposure_of(table: Table, signals: LabelSet) -> Exposure:
    after = table.entries[..., 0] // STATE
    indices = np.indices(after.shape)
    place: Ints = indices[1]
    facts: Ints = indices[2]
    occurs = np.zeros(after.shape, bool)
    occurs[after, place, facts] = True
    occurs[0] = False
    flips = {name: facts ^ 1 << bit for bit, name in enumerate(table.facts) if name in signals}
    flipped = {name: np.take_along_axis(after, flip, axis=2) for name, flip in flips.items()}

    def changes(name: str, where: Mask) -> Iterator[Change]:
        was_on = facts >> table.facts.index(name) & 1
        return ((name, not value) for value in np.unique(was_on[where]).tolist())

    inside: dict[LabelSet, list[Change]] = {}
    at_border: dict[LabelSet, list[Change]] = {}
    for name, state in flipped.items():
        for own, labels in enumerate(table.places):
            for change in changes(name, occurs & (state == 0) & (place == own)):
                inside.setdefault(labels, []).append(change)
            is_closed = (after[state, own, flips[name]] == 0) & (after[:, own : own + 1] > 0)
            is_closed &= occurs & (state > 0) & (place != own)
            for left in np.unique(place[is_closed]).tolist():
                listed = at_border.setdefault(labels or table.places[left], [])
                listed += [c for c in changes(name, is_closed & (place == left)) if c not in listed]

    exposed = np.zeros(after.shape, bool)
    exposed[0] = True
    for _ in range(after.shape[0] * after.shape[2]):
        before = exposed.sum()
        for name, state in flipped.items():
            exposed |= exposed[state, place, flips[name]]
        if exposed.sum() == before:
            break
    is_mixed = (exposed & occurs).any(axis=(0, 2)) & (~exposed & occurs).any(axis=(0, 2))
    return Exposure(inside, at_border, not is_mixed.any())


def is_released_by(table: Table, helpful: Mapping[str, bool]) -> bool:
    """Whether these values of the signals end all that the conjunct asks for, in any place."""
    if table.actions or not helpful.keys() >= set(table.facts):
        return False
    index = table.index(frozenset(name for name, value in helpful.items() if value))
    states = list(table.number)
    reached = (states[i] for i in np.unique(table.entries[1:, :, index, 0] // STATE).tolist())
    initial = table.progression.initial
    return all(state.rest == TRUE or (state == initial and not state.owes) for state in reached)
