"""The risk check: solves few and small games that together decide the game of all conjuncts.

The conjuncts that a letter can break form the core. Each other conjunct has one game with the
core. If that game allows all that the core allows, the conjunct can be met at any time, so it is
independent of the others. If not, it joins the core.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from complt_ros.planning.deadline import Deadline
from complt_ros.planning.plan import Risk
from complt_ros.planning.reactive.product import Product, Situation, mask_of
from complt_ros.planning.risk.game import MOST_STATES, Game, TooLargeError, matrix, reached
from complt_ros.planning.risk.table import STATE
from complt_ros.world.geometry import Ints, Mask

Visit = tuple[int, Situation]
"""A region, and the situation there."""
Games = dict[object, Game | None]
"""Games of earlier plans on one map. None stands for one that was too large."""

_MOST_RISKS = 50
_MOST_GAMES = 1000


class _Played(NamedTuple):
    game: Game
    members: tuple[int, ...]
    start: int


class RiskCheck:
    """`is_complete` is false if a game was too large. The others are used all the same."""

    def __init__(
        self,
        product: Product,
        members: Sequence[int],
        borders: Ints,
        start: Visit,
        known: Games,
        deadline: Deadline,
    ) -> None:
        self._product, self._borders, self._start, self._known = product, borders, start, known
        self._deadline, self._reserve = deadline, deadline.remaining / 2
        states = sum(len(game.keys) for game in known.values() if game)
        if len(known) > _MOST_GAMES or states > 3 * MOST_STATES:
            known.clear()
        self._played: list[_Played] = []
        self.is_complete = False
        with suppress(TooLargeError):
            self._solve(members)
            self.is_complete = True
        self._played = [played for played in self._played if not played.game.safe.all()]
        self.stays_safe = all(game.safe[at] for game, _, at in self._played)
        """Whether a plan without risk exists. Then `exposure` allows no other."""
        regions = {region for game, *_ in self._played for region in game.exposed_regions}
        exposed = {product.place_of[region] for region in regions}
        self.exposed_places = mask_of(place in exposed for place in range(len(product.places)))
        self.exposure = cache(self._exposure)

    def _solve(self, members: Sequence[int]) -> None:
        tables = self._product.tables
        core = [i for i in members if tables[i].is_breakable or tables[i].is_persistent]
        self._played = [self._play(core)]
        while others := [i for i in members if i not in core]:
            self._played = [self._play([*core, i]) for i in others]
            joining = [own[-1] for game, own, at in self._played if game.restricted[at]]
            if not joining or not all(game.safe[at] for game, _, at in self._played):
                return
            core += joining
        self._played = [self._play(core)]

    def _play(self, members: Sequence[int]) -> _Played:
        product = self._product
        key = (*(product.tables[i] for i in members), product.banned)
        if (game := self._known.get(key)) is None and key in self._known:
            raise TooLargeError
        if game is None or game.find(members, *self._start) is None:
            self._known[key] = None
            game = Game(product, members, self._borders, self._start, self._check_time)
            self._known[key] = game
        return _Played(game, tuple(members), game.find(members, *self._start) or 0)

    def _check_time(self) -> None:
        if self._deadline.remaining < self._reserve:
            raise TooLargeError

    def failing(self) -> list[int]:
        """Conjuncts that together have no plan, whatever the signals do, if any are known."""
        members = next((list(own) for game, own, at in self._played if not game.viable[at]), [])
        with suppress(TooLargeError):
            for i in members.copy():
                game, fewer, at = self._play([other for other in members if other != i])
                members = members if game.viable[at] else list(fewer)
        return members

    def allow_risks(self) -> None:
        self.stays_safe = False
        self.exposure.cache_clear()

    def _exposure(self, region: int, situation: Situation) -> int | None:
        """In how many games the signals could leave no plan here. None if it is not allowed."""
        count = 0
        for game, members, _ in self._played:
            if (at := game.find(members, region, situation)) is not None:
                if not (game.safe if self.stays_safe else game.viable)[at]:
                    return None
                count += int(game.exposed[at])
        return count

    def risks(self, visits: Iterable[Visit]) -> tuple[Risk, ...] | None:
        """Those of a plan with these visits, and of the plans that signals may ask for later."""
        visits, found = [self._start, *visits], list[Risk]()
        for game, members, _ in self._played:
            planned = np.zeros(len(game.keys), bool)
            planned[[at for v in visits if (at := game.find(members, *v)) is not None]] = True
            if (planned := planned & ~game.safe).any():
                found += [*_risks_in(game, _later(game, planned))] or _risks_in(game, game.viable)
        listed = tuple(dict.fromkeys(found))[:_MOST_RISKS]
        return listed if listed or self.is_complete else None


def _later(game: Game, planned: Mask) -> Mask:
    """The unsafe states that follow if signals change, and the robot takes the least risk."""
    source, target, signal, _ = game.edges
    kept, size = game.inside(game.viable), len(planned)
    ends = np.flatnonzero(game.safe | (game.viable & game.rests(len(game.tables))))
    is_taken = np.zeros(len(source), bool)
    if len(ends):
        graph = matrix(target[kept], source[kept], size, 1.0 + size * game.exposed[target[kept]])
        onward = dijkstra(graph, indices=ends, min_only=True, return_predecessors=True)[1]
        is_taken = onward[source] == target
    kept = game.inside(game.viable & ~game.safe) & (is_taken | (signal >= 0))
    return reached(source[kept], target[kept], planned)


def _risks_in(game: Game, states: Mask) -> Iterator[Risk]:
    source, target, signal, _ = game.edges
    is_fatal = states[source] & (signal >= 0) & ~np.append(game.viable, False)[target]
    zone, facts, *own = game.digits(game.keys[source[is_fatal]])
    bit = signal[is_fatal]
    kinds = np.stack([zone, bit, facts >> bit & 1], axis=1)
    for at in np.unique(kinds, axis=0, return_index=True)[1].tolist():
        name, labels = game.facts[bit[at]], game.zones[zone[at]]
        after = frozenset(f for i, f in enumerate(game.facts) if facts[at] >> i & 1) ^ {name}
        suspects = []
        for table, state in zip(game.tables, (column[at] for column in own), strict=True):
            later = table.entries[state, table.place(labels), table.index(after), 0] // STATE
            suspects.append(
                (name not in table.facts, later > 0, later == state, str(table.formula))
            )
        yield Risk(name, name in after, labels, min(suspects)[-1])
