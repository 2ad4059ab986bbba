"""The safety game of some conjuncts: the robot moves and acts, and the signals change at will."""

import math
from collections.abc import Callable, Container, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from complt_ros.logic.labels import FREE_SPACE, LabelSet, subsets
from complt_ros.logic.progression import holds, progression_of
from complt_ros.planning.risk.arena import Arena, Position
from complt_ros.planning.risk.table import MET, STATE, Table, TooLargeError
from complt_ros.world.geometry import Floats, Ints, Mask, ranges
from complt_ros.world.site import Action

MOST_STATES = 200_000
ROBOT = -1


class _Edges(NamedTuple):
    """`target` is -1 if a conjunct breaks. `signal` is the bit that changes, or ROBOT.

    `action` counts the game's actions from 1, and is -1 for a move.
    """

    source: Ints
    target: Ints
    signal: Ints
    marks: Ints
    action: Ints


def matrix(source: Ints, target: Ints, size: int, weights: Floats | float = 1.0) -> csr_matrix:
    pairs = (source.astype(np.int32), target.astype(np.int32))
    return csr_matrix((np.zeros(len(source)) + weights, pairs), (size, size))


def reached(source: Ints, target: Ints, starts: Mask) -> Mask:
    if starts.all() or not starts.any():
        return starts
    graph = matrix(source, target, len(starts))
    indices = np.flatnonzero(starts)
    return np.asarray(np.isfinite(dijkstra(graph, indices=indices, min_only=True, unweighted=True)))


class Game:
    """Holds the states that can be reached from a start. A state is a zone, facts, and the state
    of each table. A zone is a connected set of regions that the tables cannot tell apart.

    `check` is called now and then, and may raise TooLargeError.
    """

    def __init__(
        self, arena: Arena, tables: Sequence[Table], start: Position, check: Callable[[], None]
    ) -> None:
        self.tables = tables
        self._arena = arena
        site = arena.site
        self.names = site.names_for(table.formula for table in tables)
        self.actions = site.actions_for(self.names)
        self.names |= {action.name for action in self.actions}
        self._signals = self.names & site.signal_names
        self.facts = sorted(self.names & (site.signal_names | site.flags))
        self._live = [i for i, table in enumerate(tables) if any(table.owes)]
        self._find_zones()
        self._radix = (len(self.zones), 2 ** len(self.facts), *(len(t.owes) for t in tables))
        is_vast = math.prod(self._radix) > 2**62 or len(self._live) > 62
        if is_vast or 2 ** len(self._signals) > MOST_STATES:
            raise TooLargeError
        self._weights = [math.prod(self._radix[:i]) for i in range(len(self._radix))]
        self._when = [self._when_of(action) for action in self.actions]
        self._explore(self._key(start), check)

    def _find_zones(self) -> None:
        arena = self._arena
        formulas = [*(t.formula for t in self.tables), *(a.when for a in self.actions)]
        names = FREE_SPACE.union(*(progression_of(formula).names for formula in formulas))
        self.place_names = (arena.names if arena.banned else names) - arena.site.facts
        numbers: dict[object, int] = {}
        kinds = [
            (place & self.place_names, place in arena.forbidden, place in arena.exposed and place)
            for place in arena.places
        ]
        kind = np.array([numbers.setdefault(own, len(numbers)) for own in kinds])[arena.place_of]
        left, entered = arena.borders.T
        same = kind[left] == kind[entered]
        same &= not any(table.progression.has_next for table in self.tables)
        count, self._zone_of = connected_components(matrix(left[same], entered[same], len(kind)))
        firsts = np.unique(self._zone_of, return_index=True)[1]
        self._zone_places = [arena.places[place] for place in arena.place_of[firsts].tolist()]
        self.zones = [place & self.place_names for place in self._zone_places]
        """The labels of each zone."""
        pairs = np.unique(self._zone_of[left].astype(np.int64) * count + self._zone_of[entered])
        self._exits = (pairs // count).searchsorted(np.arange(count + 1))
        self._beyond = pairs % count
        self._places = [np.array([t.place(labels) for labels in self.zones]) for t in self.tables]

    def _when_of(self, action: Action) -> tuple[list[str], Mask]:
        """The facts that the action needs, and by zone and their values, whether it can run."""
        facts = [name for name in self.facts if name in action.when.labels]
        held = subsets(facts)
        rows = {zone: [holds(action.when, zone | x) for x in held] for zone in set(self.zones)}
        is_allowed = [[(action.name, zone) not in self._arena.banned] for zone in self.zones]
        return facts, np.array([rows[zone] for zone in self.zones]) & np.array(is_allowed)

    def _bits(self, names: Container[str]) -> int:
        return sum(1 << i for i, name in enumerate(self.facts) if name in names)

    def _index(self, facts: Ints, names: Sequence[str]) -> Ints:
        """The values of some of the facts, as the bits of a number."""
        bits = ((facts >> self.facts.index(name) & 1) << i for i, name in enumerate(names))
        return sum(bits, np.zeros_like(facts))

    def _key(self, position: Position) -> int:
        digits = [int(self._zone_of[position.region]), self._bits(position.facts), *position.states]
        return sum(digit * weight for digit, weight in zip(digits, self._weights, strict=True))

    def digits(self, keys: Ints) -> list[Ints]:
        """The zone, the facts, and each table's state."""
        return [keys // w % radix for w, radix in zip(self._weights, self._radix, strict=True)]

    def places_of(self, states: Mask) -> list[LabelSet]:
        zones = np.unique(self.digits(self.keys[states])[0])
        return [self._zone_places[zone] for zone in zones.tolist()]

    def find(self, position: Position) -> int | None:
        key = self._key(position)
        at = int(self.keys.searchsorted(key))
        return at if at < len(self.keys) and self.keys[at] == key else None

    def _explore(self, start: int, check: Callable[[], None]) -> None:
        self.keys: Ints = np.array([start])
        frontier = self.keys
        found = []
        while len(frontier):
            check()
            found.append(self._successors(frontier))
            frontier = np.setdiff1d(found[-1].target, np.append(self.keys, -1))
            self.keys = np.union1d(self.keys, frontier)
            if len(self.keys) > MOST_STATES:
                raise TooLargeError
        source, target, signal, marks, action = map(np.concatenate, zip(*found, strict=True))
        target = np.where(target < 0, -1, self.keys.searchsorted(target))
        self.edges = _Edges(self.keys.searchsorted(source), target, signal, marks, action)
        zone, facts, *states = self.digits(self.keys)
        self._restless = np.zeros(len(self.keys), np.int64)
        for bit, i in enumerate(self._live):
            table = self.tables[i]
            rests = table.rests[states[i], self._places[i][zone], self._index(facts, table.facts)]
            self._restless |= (~rests).astype(np.int64) << bit

    def _events(self, zone: Ints, facts: Ints) -> Iterator[tuple[Ints | int, ...]]:
        """Each is the states that it leaves, the new zone and facts, the signal and the action."""
        first = self._exits[zone]
        last = self._exits[zone + 1]
        every = np.arange(len(zone))
        moving = np.repeat(every, last - first)
        yield moving, self._beyond[ranges(first, last)], facts[moving], ROBOT, -1
        for bit, name in enumerate(self.facts):
            if name in self._signals:
                yield every, zone, facts ^ 1 << bit, bit, 0
        for number, (action, when) in enumerate(zip(self.actions, self._when, strict=True), 1):
            able = np.flatnonzero(when[1][zone, self._index(facts, when[0])])
            after = facts[able] & ~self._bits(action.clears) | self._bits(action.sets)
            yield able, zone[able], after, ROBOT, number

    def _successors(self, keys: Ints) -> _Edges:
        zone, before, *states = self.digits(keys)
        events = (np.broadcast_arrays(*event) for event in self._events(zone, before))
        at, zone, facts, signal, action = map(np.concatenate, zip(*events, strict=True))
        target = zone + facts * self._weights[1]
        marks = np.zeros(len(at), np.int64)
        is_broken = np.zeros(len(at), bool)
        changed = facts ^ before[at]
        for i, table in enumerate(self.tables):
            done = np.array([0, *(table.action(a.name) for a in self.actions), 0])[action]
            reads = (action < 0) | (done > 0) | (changed & self._bits(table.facts) > 0)
            place = self._places[i][zone]
            index = self._index(facts, table.facts)
            state, met = _read(table, states[i][at], place, index, done, reads)
            target = target + state * self._weights[2 + i]
            is_broken = is_broken | (state == 0)
            if i in self._live:
                marks |= met.astype(np.int64) << self._live.index(i)
        kept = ~is_broken | (signal != ROBOT)
        target[is_broken] = -1
        return _Edges(keys[at[kept]], target[kept], signal[kept], marks[kept], action[kept])

    def _marks_of(self, count: int) -> int:
        return (1 << sum(i < count for i in self._live)) - 1

    def rests(self, count: int) -> Mask:
        """Where standing still satisfies the first `count` tables."""
        return np.asarray(self._restless & self._marks_of(count) == 0)

    def inside(self, states: Mask) -> Mask:
        """The edges between these states."""
        return np.asarray(states[self.edges.source] & np.append(states, False)[self.edges.target])

    def _with_a_plan(self, states: Mask, count: int) -> Mask:
        """Those from which a plan within them, with waiting, satisfies the first `count` tables."""
        kept = self.inside(states)
        wanted = self._marks_of(count)
        source, target, _, marks, _ = (column[kept] for column in self.edges)
        accepting = states & self.rests(count)
        if not any(table.is_persistent for table in self.tables[:count]):
            graph = matrix(source, target, len(states))
            parts, part = connected_components(graph, connection="strong")
            seen = np.zeros(parts, np.int64)
            is_inner = part[source] == part[target]
            np.bitwise_or.at(seen, part[source[is_inner]], marks[is_inner])
            accepting |= states & (seen[part] & wanted == wanted)
        return reached(target, source, accepting)

    def _forced_out(self, states: Mask) -> Mask:
        """The states from which changes of signals alone lead out of these."""
        source, target, signal, *_ = self.edges
        lost = np.append(~states, True)
        theirs = signal != ROBOT
        return reached(target[theirs] % len(lost), source[theirs], lost)[:-1]

    def _safe(self, count: int) -> Mask:
        states = ~self.in_exposed_place
        while not np.array_equal(
            states, fewer := ~self._forced_out(self._with_a_plan(states, count))
        ):
            states = fewer
        return states

    @cached_property
    def viable(self) -> Mask:
        """The states that have a plan, if the signals help."""
        return self._with_a_plan(np.ones(len(self.keys), bool), len(self.tables))

    @cached_property
    def exposed(self) -> Mask:
        """The states in which changes of signals could leave no plan."""
        return self._forced_out(self.viable) | self.in_exposed_place

    @cached_property
    def in_exposed_place(self) -> Mask:
        is_exposed = np.array([place in self._arena.exposed for place in self._zone_places])
        return np.asarray(is_exposed[self.digits(self.keys)[0]])

    @cached_property
    def safe(self) -> Mask:
        """The states from which the robot can keep out of exposed ones, whatever the signals do."""
        return self._safe(len(self.tables)) if self.exposed.any() else ~self.exposed

    @cached_property
    def exposed_regions(self) -> list[int]:
        zones = self.digits(self.keys[self.exposed & self.viable])[0]
        return list(np.flatnonzero(np.isin(self._zone_of, zones)).tolist())

    @cached_property
    def restricted(self) -> Mask:
        """The states from which the last table forbids a way that is safe for the others."""
        if self.safe.all():
            return ~self.safe
        others = self._safe(len(self.tables) - 1)
        kept = self.inside(others)
        return reached(self.edges.target[kept], self.edges.source[kept], others & ~self.safe)


def _read(
    table: Table, state: Ints, place: Ints, facts: Ints, action: Ints, reads: Mask
) -> tuple[Ints, Mask]:
    """The states after many letters, and whether each is met. An action is two letters."""
    entry = table.entries[state, place, facts, action]
    last = np.where(action > 0, table.entries[entry // STATE, place, facts, 0], entry)
    met = np.where(reads, (entry | last) & MET > 0, ~np.array(table.owes)[state])
    return np.where(reads, last // STATE, state), met
