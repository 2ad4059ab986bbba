"""A small graph whose costs never exceed the true ones, and the moves as the search reads them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from complt_ros.planning.macro_actions import PIN, Routes
from complt_ros.world.geometry import Floats, Ints

_CACHED_OPTIONS = 400_000
_FEW_DOORS = 64


class Option(NamedTuple):
    """A move into `region`. `errand` replaces `plain` if the robot goes on to the stop."""

    field: int
    across: bool
    region: int
    plain: tuple[float, int, int]
    """Cost, end node, place."""
    errand: tuple[float, int, int]


class Places:
    """A place is a stop, or all the cells at which one region is entered from another.

    Where regions are so many that the cells make the smaller graph, each cell is a place. Edges
    are sorted by `source`. `entered` is the region that an edge enters, or -1. As an errand, an
    edge leads to `errand_target` for `errand_cost`.
    """

    def __init__(self, routes: Routes) -> None:
        self.routes, floor = routes, routes.floor
        self._keys = self._key(*floor.borders.T)
        self._by_cell = sum(len(others) ** 2 for others in floor.adjacent) > 4 * len(floor.region)
        self.region: Ints
        self._stop_place = np.full(len(floor.adjacent), -1)
        source, target, steps, to_stop = self._cells() if self._by_cell else self._borders()
        left, entered = self.region[source], self.region[target]
        kept = (left == entered) | np.isin(self._key(left, entered), self._key(*routes.borders.T))
        order = np.flatnonzero(kept)[np.argsort(source[kept], kind="stable")]
        self.source, self.target = source[order], target[order]
        self.entered: Ints = np.where(left == entered, -1, entered)[order]
        self.cost: Floats = steps[order] + np.append(routes.entry_cost, 0.0)[self.entered]
        stop = np.append(self._stop_place, -1)[self.entered]
        self.errand_target: Ints = np.where(stop < 0, self.target, stop)
        self.errand_cost: Floats = self.cost + (stop >= 0) * to_stop[self.target]
        self.starts: Ints = np.searchsorted(self.source, np.arange(len(self.region) + 1))
        size = _CACHED_OPTIONS // (1 + len(routes.pin_to))
        self.options = lru_cache(maxsize=size)(self._options)
        if len(floor.doors) <= _FEW_DOORS:  # Then no formula need wait for them.
            for door in floor.doors.tolist():
                self.options(door)

    def _key(self, region: Ints, entered: Ints) -> Ints:
        return region * len(self.routes.floor.adjacent) + entered

    def _cells(self) -> tuple[Ints, Ints, Ints, Ints]:
        floor = self.routes.floor
        self.region = floor.region
        self._stop_place[list(floor.stops)] = list(floor.stops.values())
        source, move = np.nonzero(floor.neighbours != np.arange(len(floor.region))[:, None])
        return source, floor.neighbours[source, move], np.ones_like(move), self.routes.errand_steps

    def _borders(self) -> tuple[Ints, Ints, Ints, Ints]:
        routes, floor = self.routes, self.routes.floor
        self.region = np.concatenate([floor.borders[:, 1], np.array(list(floor.stops), int)])
        stop_places = np.arange(len(floor.borders), len(self.region))
        self._stop_place[list(floor.stops)] = stop_places
        before, after = floor.crossings
        crossed = np.searchsorted(self._keys, self._key(floor.region[before], floor.region[after]))
        place = np.concatenate([crossed, stop_places])
        node = np.concatenate([after, np.array(list(floor.stops.values()), int)])
        order = np.argsort(place)
        place, node = place[order], node[order]
        firsts = np.flatnonzero(np.diff(place, prepend=-1))
        steps = np.minimum.reduceat(routes.steps[:, floor.door_of[node]], firsts, axis=1)
        source, target = np.nonzero(self.region[:, None] == floor.borders[:, 0])
        pins = np.array([routes.pin_to[region] for region in floor.borders[:, 1].tolist()], int)
        to_stop = np.minimum.reduceat(routes.errand_steps[node], firsts)
        return source, target, steps[pins[target], source], to_stop

    def _options(self, node: int) -> list[Option]:
        """The cheapest move from the node to each cell at which a region can be entered."""
        routes, floor = self.routes, self.routes.floor
        field, via, end, steps = routes.leaving(np.array([node]))
        region = floor.region[end]
        cost = steps + routes.entry_cost[region] + PIN * (field >= len(routes.policies))
        left = np.where(via < 0, floor.region[node], via)
        place = end if self._by_cell else np.searchsorted(self._keys, self._key(left, region))
        options: dict[tuple[bool, int], Option] = {}
        order = np.argsort(cost, kind="stable")
        columns = (column[order].tolist() for column in (field, via >= 0, region, cost, end, place))
        for followed, across, entered, price, at, where in zip(*columns, strict=True):
            if (across, at) not in options:
                plain = errand = (price, at, where)
                if entered in floor.stops:
                    further = price + int(routes.errand_steps[at])
                    errand = (further, floor.stops[entered], int(self._stop_place[entered]))
                options[across, at] = Option(followed, across, entered, plain, errand)
        return list(options.values())
