"""The time limits for one planning request, and the report of its progress."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from complt_ros.planning.plan import timeout

SOFT_LIMIT = 1.0
"""Seconds of search after which a valid plan is returned without a proof that it is shortest."""
_HURRIED = 0.02


class Deadline:
    """The time limit, and the earlier soft limit after which an unproven plan is accepted.

    `spent` seconds of the limit have already passed. `listener` hears what the planner is doing.
    """

    def __init__(
        self,
        limit: float = math.inf,
        spent: float = 0.0,
        listener: Callable[[str], None] = lambda stage: None,
        effort: float = 1.0,
    ) -> None:
        self._limit = limit
        self._start = time.monotonic() - spent
        self._listener = listener
        self.effort = effort
        """The share of the usual work that a search may do to improve its plan."""
        self._soft_start = spent

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return self._limit - self.elapsed

    def past_soft_limit(self, share: float = 1.0) -> bool:
        soft_limit = min(self.effort * SOFT_LIMIT, (self._limit - self._soft_start) / 2)
        return self.elapsed - self._soft_start > share * soft_limit

    @contextmanager
    def not_searching(self) -> Iterator[None]:
        """The time of this work does not count for the soft limit."""
        began = time.monotonic()
        yield
        self._soft_start += time.monotonic() - began

    def with_new_soft_limit(self, share: float = 1.0) -> "Deadline":
        """A deadline for further work, which may take this share of the remaining time."""
        limit = self._limit if share == 1 else self.elapsed + share * self.remaining
        return Deadline(limit, self.elapsed, self._listener, self.effort)

    def hurried(self) -> "Deadline":
        """For the answer to a signal, while the robot drives on."""
        return Deadline(self._limit, self.elapsed, self._listener, _HURRIED)

    def check(self) -> None:
        if self.elapsed > self._limit:
            raise timeout(self._limit)

    def report(self, stage: str) -> None:
        self.check()
        self._listener(stage)
