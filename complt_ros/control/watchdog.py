"""Notices when something that should keep arriving has stopped."""

import math
import time
from collections import Counter
from dataclasses import dataclass

from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.settings import setting


@dataclass(frozen=True)
class Timeouts:
    stale_after: float = setting(0.35, "Seconds of silence that stop the robot", (0.05, 10.0))
    abort_after: float = setting(5.0, "Seconds of an outage that abort the mission", (0.1, 3600.0))


class Watchdog:
    """Runs on the steady clock, because simulated time can stand still or jump back."""

    def __init__(self, code: ErrorCode, subject: str) -> None:
        self._code, self._subject = code, subject
        self._fed = -math.inf
        self.refused = ""
        """Why the newest message was of no use, if it was."""

    def feed(self, arrived: float | None = None) -> None:
        self._fed, self.refused = time.monotonic() if arrived is None else arrived, ""

    @property
    def age(self) -> float:
        return time.monotonic() - self._fed

    def fault(self, limit: float) -> MissionError | None:
        if self.age <= limit:
            return None
        since = "yet" if math.isinf(self.age) else f"for {self.age:.1f} s"
        cause = f": {self.refused}" if self.refused else ""
        return MissionError(self._code, f"no {self._subject} {since}{cause}")


class Outage:
    """Lets faults pause a mission for a while, and then raises the one that was most to blame."""

    def __init__(self, limit: float) -> None:
        self._limit, self._began = limit, 0.0
        self._ticks: Counter[ErrorCode] = Counter()

    def update(self, fault: CompltError | None) -> None:
        if fault is None:
            self._ticks.clear()
            return
        if not self._ticks:
            self._began = time.monotonic()
        self._ticks[fault.code] += 1
        if self._ticks[fault.code] == max(self._ticks.values()):
            self._worst = fault
        if time.monotonic() - self._began > self._limit:
            raise self._worst
