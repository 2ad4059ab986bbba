"""One planning process for all calls of the API. It keeps the last world loaded."""

from __future__ import annotations

import atexit
import functools
import logging
import math
import os
import threading
import time
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING, TypeVar

from complt_ros.planning.plan import Planned, PlanOptions, PlanRequest, timeout
from complt_ros.planning.process.worker import LONG, PlanningWorker

if TYPE_CHECKING:
    from complt_ros.world.model import World

_T = TypeVar("_T")


class SharedWorker:
    def __init__(self) -> None:
        self._worker = PlanningWorker()
        self._lock = threading.Lock()
        self._loading: tuple[object, Future[None]] | None = None
        self._ready_at = math.inf
        self._worker.started.add_done_callback(self._on_ready)
        atexit.register(self._worker.close)

    def _on_ready(self, _: object) -> None:
        self._ready_at = time.monotonic()

    def plan(
        self, options: PlanOptions, world: World, request: PlanRequest, since: float | None = None
    ) -> Planned:
        """The time limit counts from `since`, or from now. It leaves out the process's start, and
        the wait for the plans of other threads."""
        spent = 0.0 if since is None else max(time.monotonic() - max(since, self._ready_at), 0.0)
        with self._lock:
            try:
                wait([self._worker.started])
                began = time.monotonic() - spent
                key = (world.revision, options)
                if self._loading is None or self._loading[0] != key or _failed(self._loading[1]):
                    self._loading = (key, self._worker.load(world, options))
                self._result(self._loading[1], began, options.time_limit)
                return self._result(self._worker.plan(request, time.monotonic() - began), began)
            except KeyboardInterrupt:
                self._worker.cancel()
                raise

    def _result(self, future: Future[_T], began: float, limit: float = math.inf) -> _T:
        while True:
            elapsed = time.monotonic() - began
            seconds = min(LONG - elapsed % LONG, limit - elapsed)
            if wait([future], max(seconds, 0.0)).done:
                return future.result()
            if (elapsed := time.monotonic() - began) >= limit:
                raise timeout(limit)
            stage = self._worker.progress or "finding the regions of the map"
            logging.getLogger("complt_ros").info("planning for %.0f s: %s", elapsed, stage)


def _failed(future: Future[None]) -> bool:
    return future.done() and future.exception() is not None


def shared_worker() -> SharedWorker:
    """The first call starts the process, and does not wait for it."""
    return _worker_of(os.getpid())


@functools.cache
def _worker_of(process: int) -> SharedWorker:
    """A forked process must not share its parent's."""
    return SharedWorker()
