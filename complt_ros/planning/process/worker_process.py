"""The main program of the planning process, which `PlanningWorker` starts."""

import ctypes
import gc
import os
import resource
import signal
import sys
import traceback
from multiprocessing.connection import Connection

from complt_ros.errors import CompltError, ErrorCode, MissionError

MEMORY_LIMIT = 2 << 30
"""Bytes of address space, so that a very large automaton cannot use all the computer's memory."""

_PR_SET_PDEATHSIG = 1


def serve(connection: Connection) -> None:
    """Answers each request with the method of `PlanningService` that it names, until closed."""
    gc.disable()  # The imports leave little garbage, and collections would slow the start.
    try:
        from complt_ros.planning.process.worker_service import PlanningService
    except ImportError as error:  # Spot has no wheels for some machines
        message = f"the planner cannot start ({error}): see docs/install.md"
        while connection.recv():
            connection.send(MissionError(ErrorCode.NO_PLANNER, message))

    service = PlanningService(connection.send)
    while True:
        kind, *arguments = connection.recv()
        answer: object
        gc.disable()  # A collection would delay the answer.
        try:
            answer = getattr(service, kind)(*arguments)
        except CompltError as error:
            answer = error.with_traceback(None)
        except MemoryError:
            answer = MemoryError()
        except Exception as error:
            traceback.print_exc()
            answer = MissionError(ErrorCode.INTERNAL, f"the planner failed: {error!r}")
        connection.send(answer)
        gc.enable()


def main() -> None:
    socket, parent = map(int, sys.argv[1:])
    # Exit with the parent process: during a call to Spot, a closed socket would not be noticed.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or soft > MEMORY_LIMIT:
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY_LIMIT, hard))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if os.getppid() == parent:
        try:
            serve(Connection(socket))
        except (EOFError, ConnectionError):
            pass


if __name__ == "__main__":
    main()
