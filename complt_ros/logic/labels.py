"""Labels, and the label sets that are the letters of a word."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

LabelSet = frozenset[str]
FREE_SPACE: LabelSet = frozenset()
LABEL_LENGTH = 100
"""The most characters in a label."""


def describe(labels: Iterable[str]) -> str:
    return " & ".join(sorted(without_implied(frozenset(labels)))) or "free space"


def without_implied(labels: LabelSet) -> LabelSet:
    """That the robot is near a place, or touches it, is no news if it is in that place."""
    return labels.difference(map(near_label, labels), map(touching_label, labels))


def union_label(labels: LabelSet) -> str:
    """The label that a mission's margins give to the union of these places."""
    return " | ".join(sorted(labels))


def near_label(label: str) -> str:
    """The label that a mission's margins give to the grown shape of a place."""
    return f"near({label})"


def touching_label(place: str) -> str:
    """The label that a mission's margins give to the points at which the body touches a place."""
    return f"touching({place})"


def as_drawn(labels: LabelSet) -> LabelSet:
    """The places that the robot is in, or touches."""
    return frozenset(re.sub(r"^touching\((.+)\)$", r"\1", label) for label in labels)


def subsets(names: Iterable[str]) -> list[LabelSet]:
    """Subset n has the i-th of the sorted names if bit i of n is set."""
    found = [FREE_SPACE]
    for name in sorted(names):
        found += [subset | {name} for subset in found]
    return found


def in_order(label_sets: Iterable[LabelSet]) -> tuple[LabelSet, ...]:
    """The distinct, non-empty label sets, sorted."""
    return tuple(sorted(set(label_sets) - {FREE_SPACE}, key=sorted))


_INVISIBLE = dict.fromkeys(map(ord, "\xad\u200b\u200e\u200f\u2060\ufeff"))


def tidy_label(label: str) -> str:
    """Normalise accents and spaces, so that labels which look the same are equal."""
    return " ".join(unicodedata.normalize("NFC", label.translate(_INVISIBLE)).split())
