"""Notices when something that should keep arriving has stopped."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.settings import setting


@dataclass(frozen=True)
class Timeouts:
    stale_after: float = setting(0.35, "Seconds of silence that stop the robot", (0.05, 10.0))
    abort_after: float = setting(5.0, "Seconds of an outage that abort the mission", (0.1, 3600.0))


class Watchdog:
    """`now` is the steady clock by default, because ROS time can stand still or jump back."""

    def __init__(
        self, code: ErrorCode, subject: str, now: Callable[[], float] = time.monotonic
    ) -> None:
        self._code = code
        self._subject = subject
        self._now = now
        self._fed = -math.inf
        self.refused = ""
        """Why the newest message was of no use, if it was."""

    def feed(self, arrived: float | None = None) -> None:
        self._fed = self._now() if arrived is None else arrived
        self.refused = ""

    @property
    def age(self) -> float:
        return self._now() - self._fed

    def fault(self, limit: float) -> MissionError | None:
        if self.age <= limit:
            return None
        since = "yet" if math.isinf(self.age) else f"for {self.age:.1f} s"
        cause = f": {self.refused}" if self.refused else ""
        return MissionError(self._code, f"no {self._subject} {since}{cause}")


class Outage:
    """Tolerates faults for `limit` seconds, and then raises the one that was most frequent."""

    def __init__(self, limit: float, now: Callable[[], float] = time.monotonic) -> None:
        self._limit = limit
        self._now = now
        self._began = 0.0
        self._ticks: Counter[ErrorCode] = Counter()

    def update(self, fault: CompltError | None) -> None:
        if fault is None:
            self._ticks.clear()
            return
        if not self._ticks:
            self._began = self._now()
        self._ticks[fault.code] += 1
        if self._ticks[fault.code] == max(self._ticks.values()):
            self._worst = fault
        if self._now() - self._began > self._limit:
            raise self._worst
