"""The cheapest ways from a node into each region, through regions that change nothing."""

import heapq
from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from complt_ros.planning.exact.entrance_graph import EntranceGraph, Successor
from complt_ros.world.costs import VIOLATION

_ENTRIES = 4  # cells at which routes from one node may enter one region


class Route(NamedTuple):
    hops: tuple[Successor, ...]
    regions: tuple[int, ...]
    """Those that it enters."""
    cost: float
    end: int
    crossed: int
    """The places between its macro-actions, as a bit mask."""


class Routes:
    def __init__(self, entrances: EntranceGraph, place_of: Sequence[int]) -> None:
        self.entrances, self.place_of = entrances, place_of
        self._entry_cost: list[float] = entrances.macros.entry_cost.tolist()
        self._tree = lru_cache(maxsize=500_000 // (_ENTRIES * len(place_of) + 500))(self._search)

    def leaving(self, node: int, changing: int, free: int) -> list[Route]:
        """They end at the `changing` places, and do not pay for entering the `free` ones.

        Most such places are never on the way to others, so the same routes serve many situations.
        """
        avoided = changing if changing & 1 else 0
        while True:
            routes, crossed = self._tree(node, avoided, free)
            if not crossed & changing:
                return routes
            avoided |= crossed & changing

    def _search(self, start: int, avoided: int, free: int) -> tuple[list[Route], int]:
        place_of, tick, crossed = self.place_of, count(), 0
        routes: list[Route] = []
        cheapest, entries = {start: 0.0}, dict[int, list[float]]()
        heap: list[tuple[float, int, Route, Successor]] = []

        def extend(route: Route) -> None:
            for hop in self.entrances.successors(route.end):
                cost, end, _ = hop.plain
                cost += route.cost - self._entry_cost[hop.region] * (
                    free >> place_of[hop.region] & 1
                )
                if end == start or cost < cheapest.get(end, cost + 1):
                    cheapest[end] = cost
                    heapq.heappush(heap, (cost, next(tick), route, hop))

        extend(Route((), (), 0.0, start, 0))
        while heap:
            cost, _, before, hop = heapq.heappop(heap)
            end, known = hop.plain[1], entries.setdefault(hop.region, [])
            is_dear = known and (len(known) >= _ENTRIES or cost > known[0] + VIOLATION / 2)
            if before.hops and (is_dear or (cost > cheapest[end] and end != start)):
                continue
            known.append(cost)
            passed = before.crossed | (1 << place_of[before.regions[-1]] if before.hops else 0)
            regions = (*before.regions, *[hop.via] * hop.across, hop.region)
            routes.append(Route((*before.hops, hop), regions, cost, end, passed))
            crossed |= passed
            if not avoided >> place_of[hop.region] & 1 and end != start:
                extend(routes[-1])
        return routes, crossed
