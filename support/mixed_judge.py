"""Judges a run of a scenario from its true path. It shares no code with the planner.

With a pose error or an object, the planner keeps margins. A mission that fails within such a margin
is not held against it.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from support.mixed_conjuncts import Conjunct, conjunct
from support.mixed_scenarios import ACTIONS, FLAGS, SIGNALS, Letter, Point, Scenario, after_action
from support.mixed_search import Cost, Search, is_penalised

NO_PLAN = ("CONTRADICTION", "START_VIOLATES", "NO_REGION", "UNREACHABLE", "CONFLICT")
KINDS = (
    "false satisfied",
    "false violated",
    "false no plan",
    "broke a constraint",
    "unreported risk",
    "hang",
    "not shortest",
    "drove another plan",
    "bad action",
    "bad trace",
    "unexpected end",
    "crash",
)
_BRAKING_TICKS = 40
_OBJECT_MARGIN = 0.5
_SLACK = 0.1  # metres: a planning cell inside a tile


class Entry(NamedTuple):
    tick: int
    at: Point
    true: Letter


@dataclass(frozen=True)
class Ending:
    """How a job ended. It ran from the entry `first` of the trace to the entry `last`."""

    job: int
    code: str
    first: int
    last: int
    message: str = ""


@dataclass(frozen=True)
class Shown:
    """What the first plan said. `lap` holds the label sets that its cycle enters."""

    length_m: float = 0.0
    proven_shortest: bool = False
    is_free_of_risk: bool = False
    lap: tuple[Letter, ...] | None = None


@dataclass(frozen=True)
class Run:
    """`endings` are in the order of their time. `plan` is None if the mission was refused."""

    trace: Sequence[Entry]
    endings: Sequence[Ending]
    plan: Shown | None = None
    lap_start: int | None = None


class Fault(NamedTuple):
    kind: str
    cause: str


def faults(scenario: Scenario, run: Run) -> list[Fault]:
    return list(_Judge(scenario, run).faults())


def _length(trace: Sequence[Entry]) -> float:
    return sum(math.dist(a.at, b.at) for a, b in itertools.pairwise(trace))


class _Judge:
    def __init__(self, scenario: Scenario, run: Run) -> None:
        self.scenario, self.run = scenario, run
        self.letters: list[Letter] = []
        """The true letter of each entry. Only its action is taken from the trace."""
        self.is_joined = len(run.endings) > 1
        texts = itertools.chain(scenario.rules, *scenario.jobs)
        self.on_signals = [text for text in texts if conjunct(text).names & SIGNALS]

    def faults(self) -> Iterator[Fault]:
        if fault := next(self._read_trace(), None):
            yield fault
            return
        for ending in self.run.endings:
            yield from self._breaches(ending)
            if ending.code == "NONE":
                yield from self._success(ending)
            else:
                yield from self._failure(ending)
        is_steady = self.scenario.is_exact and not (self.on_signals or self.is_joined)
        if is_steady and self.run.plan and self.run.endings[0].code == "NONE":
            yield from self._costs(self.run.plan)

    def _read_trace(self) -> Iterator[Fault]:
        scenario, flags = self.scenario, frozenset()
        before = self.run.trace[0]
        for entry in self.run.trace:
            cell = scenario.cell_at(entry.at)
            if not scenario.is_floor(cell) or math.dist(before.at, entry.at) > scenario.side + 1e-6:
                yield Fault("bad trace", f"it jumps to {entry.at} at tick {entry.tick}")
            letter = scenario.labels_at(entry.at) | scenario.signals_at(entry.tick)
            for action in entry.true & ACTIONS:
                after = after_action(action, letter | flags)
                is_off_stop = scenario.stop and "a" in letter and cell != scenario.stop
                if after is None or is_off_stop or (before.at != entry.at and not scenario.rug):
                    cause = "is outside its `when`, or not at rest at the stop"
                    yield Fault("bad action", f"{action} at tick {entry.tick} {cause}")
                flags = after or frozenset()
            letter |= flags | entry.true & ACTIONS
            if letter - {"rug"} != entry.true - {"rug"}:
                cause = f"tick {entry.tick} has {sorted(entry.true)}, not {sorted(letter)}"
                yield Fault("bad trace", cause)
            self.letters.append(letter)
            before = entry

    def _word(self, first: int, last: int) -> list[Letter]:
        """An action is true for one letter."""
        word = []
        for letter in self.letters[first : last + 1]:
            word += [letter, letter - ACTIONS] if letter & ACTIONS else [letter]
        return word

    def _conjuncts(
        self, endings: Sequence[Ending], rules: bool = True
    ) -> list[tuple[Conjunct, int]]:
        """The conjuncts of these jobs, each with the entry at which it starts."""
        own = [(conjunct(text), e.first) for e in endings for text in self.scenario.jobs[e.job]]
        return own + [(conjunct(text), 0) for text in self.scenario.rules if rules]

    def _read_by(self, first: int, last: int) -> list[Letter]:
        """A job does not see an action that was done before it began."""
        return [self.letters[first] - ACTIONS, *self._word(first + 1, last)]

    def _breaches(self, ending: Ending) -> Iterator[Fault]:
        """A conjunct may be broken by a signal, but not by a move or an action."""
        for own, first in self._conjuncts([ending]):
            if own.states_after(self._read_by(first, ending.last)):
                continue
            indices = range(first, ending.last + 1)
            at = next(i for i in indices if not own.states_after(self._read_by(first, i)))
            tick = self.run.trace[at].tick
            since = at - 1
            if self.scenario.rug:  # The wheeled robot needs time to brake.
                since = sum(entry.tick < tick - _BRAKING_TICKS for entry in self.run.trace)
            signals = {letter & SIGNALS for letter in self.letters[since : at + 1]}
            if at > first and len(signals) == 1:
                yield Fault("broke a constraint", f"the robot broke `{own.text}` at tick {tick}")

    def _success(self, ending: Ending) -> Iterator[Fault]:
        """A job that ends before another leaves the goals of the rules to that one."""
        conjuncts = self._conjuncts([ending], rules=ending is self.run.endings[-1])
        last = ending.last
        unmet = [own for own, first in conjuncts if not own.holds(self._read_by(first, last))]
        if not unmet:
            return
        cause = "if the robot stands"
        for start, end in self._laps(ending):
            lap = self._word(start + 1, end)
            unmet = [
                own
                for own, first in conjuncts
                if not own.holds(self._read_by(first, start), lap)
                or not own.states_after(self._read_by(first, last))
            ]
            if not unmet:
                return
            cause = f"if the lap from tick {self.run.trace[start].tick} repeats"
        if self.run.lap_start is not None and cause == "if the robot stands":
            cause += f", and the lap from entry {self.run.lap_start} does not end where it starts"
        yield Fault("false satisfied", f"`{unmet[0].text}` does not hold {cause}")

    def _laps(self, ending: Ending) -> Iterator[tuple[int, int]]:
        """The entries before and at the end of each lap that may be meant, if it can be repeated.

        The result does not say which laps were those of a joined job, so any may be.
        """
        if self.is_joined:
            starts, ends = range(ending.last - 1, ending.first - 1, -1), [ending.last]
        elif self.run.lap_start is None:
            return
        else:
            starts = range(max(self.run.lap_start - 1, 0), self.run.lap_start + 1)
            ends = [ending.last]
        for start, end in itertools.product(starts, ends):
            has_same_flags = self.letters[start] & FLAGS == self.letters[end] & FLAGS
            if start < end and has_same_flags and self._in_one_region(start, end):
                yield start, end

    def _in_one_region(self, start: int, end: int) -> bool:
        """A region that the planner has grown reaches into those beside it."""
        scenario = self.scenario
        cells = [scenario.cell_at(point) for point in self._points_around(start)]
        for cell in cells:
            place = scenario.labels(cell) - {"rug"}
            cells += [
                near
                for near in scenario.beside(cell)
                if near not in cells and scenario.labels(near) - {"rug"} == place
            ]
        return any(scenario.cell_at(point) in cells for point in self._points_around(end))

    def _points_around(self, entry: int) -> list[Point]:
        """Points on the floor, as far from the robot as the planner's margins reach."""
        scenario = self.scenario
        x, y = self.run.trace[entry].at
        if scenario.is_exact:
            return [(x, y)]
        reach = scenario.pose_error + (_OBJECT_MARGIN if scenario.rug else _SLACK)
        offsets = itertools.product((-reach, 0, reach), repeat=2)
        points = [(x + dx, y + dy) for dx, dy in offsets]
        return [point for point in points if scenario.is_floor(scenario.cell_at(point))]

    def _search(
        self, conjuncts: list[tuple[Conjunct, int]], last: int, waits: bool = False
    ) -> Search:
        cell = self.scenario.cell_at(self.run.trace[last].at)
        progress = [(own, self._read_by(first, last)) for own, first in conjuncts]
        return Search(self.scenario, cell, self.letters[last] & (SIGNALS | FLAGS), progress, waits)

    def _failure(self, ending: Ending) -> Iterator[Fault]:
        code, last = ending.code, ending.last
        said = f"job {ending.job + 1} ended with {code} at tick {self.run.trace[last].tick}"
        said += f" ({ending.message})"
        if code not in (*NO_PLAN, "VIOLATION", "CANCELED"):
            yield Fault("unexpected end", said)
            return
        conjuncts = self._conjuncts([ending, *self._company(ending)])
        if code == "CANCELED":
            if not self._may_wait(last) and self._search(conjuncts, last).has_plan():
                yield Fault("hang", f"{said}, but it can be finished with the signals as they are")
            return
        is_possible = self._search(conjuncts, last, waits=True).has_plan()
        if is_possible and not self._is_in_margin(last):
            kind = "false violated" if code == "VIOLATION" else "false no plan"
            how = "" if self._search(conjuncts, last).has_plan() else " that waits for a signal"
            yield Fault(kind, f"{said}, but there is a plan{how}")
        was_safe = self.run.plan and self.run.plan.is_free_of_risk
        if was_safe and not (is_possible or self.is_joined or self.scenario.rug):
            yield Fault("unreported risk", f"{said}, but the plan listed no risk")

    def _company(self, ending: Ending) -> list[Ending]:
        """The other job, if this one had to be planned with it."""
        return [
            other
            for other in self.run.endings
            if other is not ending
            and other.first <= ending.last <= other.last
            and (other.last > ending.last or other.code in ("NONE", "CANCELED"))
        ]

    def _may_wait(self, last: int) -> bool:
        """The robot may wait for a signal to turn off, where the way that is open has a risk."""
        stands = self.run.trace[last].tick < self.scenario.tick_limit // 2
        has_choice = len(self.on_signals) > 2 and bool(self.letters[last] & SIGNALS - {"u"})
        return stands and has_choice

    def _is_in_margin(self, last: int) -> bool:
        return last > 0 and len(set(map(self.scenario.labels_at, self._points_around(last)))) > 1

    def _costs(self, plan: Shown) -> Iterator[Fault]:
        scenario = self.scenario
        metres = _length(self.run.trace)
        if plan.lap is None and not math.isclose(metres, plan.length_m, abs_tol=1e-6):
            yield Fault("drove another plan", f"it showed {plan.length_m} m and drove {metres} m")
        if not plan.proven_shortest:
            return
        conjuncts = self._conjuncts(self.run.endings)
        search = self._search(conjuncts, 0)
        best = search.cheapest_finite()
        if plan.lap is not None:
            if best is not None and not scenario.preference:
                yield Fault("not shortest", "it patrols, but a finite plan exists")
            elif not scenario.preference:
                yield from self._lap_cost(plan, search)
            return
        places = [self.scenario.labels_at(entry.at) for entry in self.run.trace]
        cost = (self._entries([place for place, _ in itertools.groupby(places)][1:]), metres)
        if scenario.preference and best:
            wish, price = conjunct(scenario.preference[0]), scenario.preference[1]
            granted = self._search([*conjuncts, (wish, 0)], 0).cheapest_finite()
            best = min(filter(None, [granted, (best[0], best[1] + price)]))
            if not wish.holds(self._word(0, len(places) - 1)):
                cost = (cost[0], metres + price)
        if best and best < self._bound(cost):
            yield Fault("not shortest", f"(regions, metres) is {cost}, but {best} is possible")

    def _lap_cost(self, plan: Shown, search: Search) -> Iterator[Fault]:
        """Metres count once the path repeats. If a goal has two regions, the prefix may decide."""
        lap = self.run.trace[self.run.lap_start :]
        metres = _length(lap) if lap[0].at == lap[-1].at else 0.0
        if "".join(self.scenario.rows).count("b") == 1:
            cost = (self._entries(plan.lap or ()), metres)
            if best := search.lap_cheaper_than(self._bound(cost)):
                yield Fault("not shortest", f"a lap costs {cost}, but {best} is possible")

    def _entries(self, places: Sequence[Letter]) -> int:
        return sum(is_penalised(self.scenario, place) for place in places)

    def _bound(self, cost: Cost) -> Cost:
        """A step ends at its region's nearest cell, or at its stop. The search does not know that,
        so metres are compared only if each labelled region is one cell."""
        scenario = self.scenario
        cells = itertools.product(range(len(scenario.rows)), range(len(scenario.rows[0])))
        has_large_region = any(
            scenario.labels(cell) and scenario.labels(cell) == scenario.labels(near)
            for cell in cells
            for near in scenario.beside(cell)
        )
        return cost[0], 0.0 if has_large_region else cost[1] - 1e-6
