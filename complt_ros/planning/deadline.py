"""The time limits for one planning request."""

import time

from complt_ros.planning.plan import timeout

SOFT_LIMIT = 1.0
"""Seconds after which a valid plan is returned without a proof that it is the shortest."""


class Deadline:
    """The time limit, and the earlier soft limit after which an unproven plan is accepted."""

    def __init__(self, limit: float) -> None:
        self._limit, self._start = limit, time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def past_soft_limit(self) -> bool:
        return self.elapsed > min(SOFT_LIMIT, self._limit / 2)

    def check(self) -> None:
        if self.elapsed > self._limit:
            raise timeout(self._limit)
