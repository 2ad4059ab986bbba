"""The signals of a simulated mission, and its trace."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import LabelSet
from complt_ros.world.geometry import Point
from complt_ros.world.site import Site

MOST_TICKS = 10_000_000


class SignalChange(NamedTuple):
    signal: str
    value: bool
    tick: int


@dataclass(frozen=True)
class TraceEntry:
    """The start, a move, an action or a change of a signal. `true` is the whole letter.

    `t` is the simulated time, in seconds from the start.
    """

    tick: int
    at: Point
    true: LabelSet
    t: float = 0.0


class Script:
    """Tick 0 is the start. Each later tick has its changes, and then one move, action or wait."""

    def __init__(self, changes: Iterable[SignalChange] = (), ticks: int | None = None) -> None:
        self.changes = deque(sorted(changes, key=lambda change: change.tick))
        self.ticks = ticks
        self.tick = 0

    def check(self, site: Site) -> None:
        for name, _, _ in self.changes:
            if name not in site.signal_names:
                known = ", ".join(sorted(site.signal_names))
                advice = f"the signals are {known}" if known else "the world has none"
                raise InputError(ErrorCode.BAD_OPTION, f"unknown signal {name!r:.100}; {advice}")
        for tick in (self.ticks or 0, *(change.tick for change in self.changes)):
            if not isinstance(tick, int) or not 0 <= tick <= MOST_TICKS:
                message = f"a tick must be a whole number from 0 to {MOST_TICKS:,}, not {tick!r}"
                raise InputError(ErrorCode.BAD_OPTION, message)

    def next_change(self, tick: int) -> SignalChange | None:
        is_due = self.changes and self.changes[0].tick <= tick
        return self.changes.popleft() if is_due else None

    @property
    def is_over(self) -> bool:
        return self.ticks is not None and self.tick >= self.ticks
