"""Runs the planner in a separate process, because a call to Spot cannot be interrupted."""

from __future__ import annotations

import math
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import fields
from multiprocessing.connection import Pipe
from typing import TYPE_CHECKING, Any

from complt_ros.errors import CompltError, ErrorCode, InputError, MissionError, NoPlanError
from complt_ros.planning.plan import Planned, PlanOptions, PlanRequest, timeout

if TYPE_CHECKING:
    from complt_ros.abstraction.transition_system import TransitionSystem
    from complt_ros.world.model import World

LONG = 2.0
"""Seconds after which the user is told what the planner is doing."""
_GRACE = 0.2
"""Seconds to wait for a late or cancelled plan to end, before the process is restarted."""
_POLL = 0.02
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # glibc then keeps freed arrays for the next plan, which saves many page faults.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}

_Request = tuple[Any, ...]


class Activity(str):
    """What the process is doing. It sends these before its answer."""


class Unfinished:
    """The answer to a request that has done a part of its work, and must be repeated."""


class PlanningWorker:
    """Handles requests in order. Only `close` blocks. A future that fails holds a CompltError."""

    def __init__(self) -> None:
        self._requests: queue.SimpleQueue[tuple[_Request, Future[Any]] | None] = queue.SimpleQueue()
        self._plans: list[Future[Any]] = []
        self._loaded: _Request | None = None
        self._closed = False
        self.progress = ""
        """What the planner is doing for the current plan."""
        self.started = self._submit("start")
        """Done once the process has loaded its libraries."""
        # A child process is killed when the thread that started it ends, so this thread starts all.
        self._thread = threading.Thread(target=self._run, name="planning", daemon=True)
        self._thread.start()

    def load(self, world: World, options: PlanOptions) -> Future[None]:
        """Loads a world. If this fails, the previous world stays loaded."""
        return self._submit("load", world, options)

    def transition_system(self) -> Future[tuple[TransitionSystem, str]]:
        """The whole pruned transition system, and the revision of its world.

        Later requests do not wait for it, so it may belong to a world that they load.
        """
        return self._submit("prune")

    def plan(self, request: PlanRequest, spent: float = 0.0) -> Future[Planned]:
        """Runs `Planner.plan` on the world that was loaded last.

        `spent` seconds of the time limit have already passed.
        """
        future = self._submit("plan", request, spent)
        self._plans = [*(other for other in self._plans if not other.done()), future]
        return future

    def cancel(self) -> None:
        """Ends every running and queued plan at once, with the code CANCELED."""
        for future in self._plans:
            _settle(future, MissionError(ErrorCode.CANCELED, "planning was cancelled"))

    def close(self) -> None:
        """Ends the process. Requests that have no answer yet fail with the code SHUTDOWN."""
        self._closed = True
        self._requests.put(None)
        self._thread.join()

    def __enter__(self) -> PlanningWorker:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _submit(self, *request: object) -> Future[Any]:
        future: Future[Any] = Future()
        if self._closed:
            _settle(future, _shutdown())
        else:
            self._requests.put((request, future))
        return future

    def _run(self) -> None:
        self._child: _Child | None = None
        self._revive()
        while (item := self._requests.get()) is not None:
            request, future = item
            if not future.done():
                answer = self._revive() or self._ask(request, future)
                self.progress = ""
                if isinstance(answer, Unfinished):
                    self._requests.put(item)
                else:
                    _settle(future, answer)
                    self._revive()
        while not self._requests.empty():
            if item := self._requests.get():
                _settle(item[1], _shutdown())
        if self._child:
            self._child.kill()

    def _revive(self) -> CompltError | None:
        """Restarts the child process if it has ended, and reloads the world. Returns any error."""
        if self._closed:
            return _shutdown()
        if self._child and self._child.process.poll() is None:
            return None
        if self._child:
            self._child.kill()
        try:
            self._child = _Child()
        except OSError as error:
            return MissionError(ErrorCode.INTERNAL, f"the planner could not start: {error}")
        answer = self._ask(self._loaded, Future()) if self._loaded else None
        return answer if isinstance(answer, CompltError) else None

    def _ask(self, request: _Request, future: Future[Any]) -> object:
        """The child's answer. Kills the child if it is too late, or if the plan was cancelled."""
        child = self._child
        is_plan = request[0] == "plan"
        assert child is not None
        limit = self._loaded[2].time_limit if is_plan and self._loaded else math.inf
        deadline = time.monotonic() + limit - (request[2] if is_plan else 0.0) + _GRACE
        try:
            child.send(request)
            while True:
                if child.connection.poll(_POLL):
                    if not isinstance(answer := child.connection.recv(), Activity):
                        break
                    self.progress = answer
                if is_plan and future.done():
                    deadline = min(deadline, time.monotonic() + _GRACE)
                if self._closed or time.monotonic() > deadline:
                    child.kill()
                    return _shutdown() if self._closed else timeout(limit)
        except (EOFError, OSError):
            return _lost(child.kill(), is_plan)
        except Exception as error:  # such as a request that cannot be pickled
            return MissionError(ErrorCode.INTERNAL, f"the planner failed: {error!r}")
        if isinstance(answer, MemoryError):
            child.kill()
            return _lost(None, is_plan)
        if request[0] == "load" and not isinstance(answer, CompltError):
            self._loaded = request
            child.world = request[1]
        return answer


class _Child:
    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        self.world: World | None = None
        module = "complt_ros.planning.process.worker_process"
        socket = theirs.fileno()
        path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-m", module, str(socket), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[socket],
                cwd="/",  # otherwise files in the working folder could hide installed modules
                env={**os.environ, **_ENVIRONMENT, "PYTHONPATH": path},
                start_new_session=True,  # so that Ctrl-C in the terminal does not reach it
            )

    def send(self, request: _Request) -> None:
        """Of a world, it sends only the parts that the process does not have yet."""
        if request[0] == "load":
            parts = {field.name: getattr(request[1], field.name) for field in fields(request[1])}
            new = {
                k: v for k, v in parts.items() if not self.world or v is not getattr(self.world, k)
            }
            request = ("load", new, request[2])
        self.connection.send(request)

    def kill(self) -> int:
        self.process.kill()
        self.connection.close()
        return self.process.wait()


def _lost(status: int | None, is_plan: bool) -> CompltError:
    """The error for a child that ended with this status, or ran out of memory."""
    if status not in (None, -signal.SIGABRT):  # Spot aborts when it cannot get memory
        message = f"the planner's process ended with status {status}"
        return MissionError(ErrorCode.INTERNAL, message)
    if is_plan:
        return NoPlanError(ErrorCode.TIMEOUT, "no plan was found within the memory limit")
    return InputError(ErrorCode.BAD_WORLD, "the world is too large for the planner's memory limit")


def _shutdown() -> CompltError:
    return MissionError(ErrorCode.SHUTDOWN, "the planner has shut down")


def _settle(future: Future[Any], answer: object) -> None:
    with suppress(InvalidStateError):  # cancelled meanwhile
        if isinstance(answer, CompltError):
            future.set_exception(answer)
        else:
            future.set_result(answer)
