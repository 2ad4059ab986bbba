"""The map as the games of the risk check see it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from complt_ros.logic.labels import LabelSet
from complt_ros.world.geometry import Ints
from complt_ros.world.site import Site


@dataclass(frozen=True)
class Arena:
    """A place is the labels of a region that are among the `names`.

    In the places `exposed`, a signal can break a conjunct that is in no game. Two arenas of one map
    are equal if their games are the same.
    """

    names: LabelSet
    exposed: frozenset[LabelSet]
    forbidden: frozenset[LabelSet]
    banned: frozenset[tuple[str, LabelSet]]
    site: Site = field(compare=False)
    places: list[LabelSet] = field(compare=False)
    place_of: Ints = field(compare=False)
    """For each region, an index into `places`."""
    borders: Ints = field(compare=False)
    """Without those into a `forbidden` place."""


class Position(NamedTuple):
    """A region, the facts that are true, and the state of each table of a game."""

    region: int
    facts: LabelSet
    states: tuple[int, ...]
