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
from complt_ros.logic.parser import parse
from complt_ros.planning.plan import PlanOptions, PlanRequest
from complt_ros.world.model import grid_world
from complt_ros.world.region_grid import RegionGrid

MEMORY_LIMIT = 2 << 30
"""Bytes of address space, so that a very large automaton cannot use all the computer's memory."""

_PR_SET_PDEATHSIG = 1


def serve(connection: Connection) -> None:
    """Answers ("load", world, options) and ("plan", request) until it is closed."""
    try:
        from complt_ros.planning.margin_planner import MarginPlanner
    except ImportError as error:  # Spot has no wheels for some machines
        message = f"the planner cannot start ({error}): see docs/install.md"
        while connection.recv():
            connection.send(MissionError(ErrorCode.NO_PLANNER, message))

    # The first plan of a process is much slower than later ones, so make a small one at start-up.
    world = grid_world(["a.b"], {"a": "a", "b": "b"})
    MarginPlanner(RegionGrid(world), PlanOptions()).plan(
        PlanRequest(parse("GF a & GF b", world.labels), (0.75, 0.25))
    )
    gc.freeze()

    planner: MarginPlanner | None = None
    while True:
        kind, *arguments = connection.recv()
        answer: object
        try:
            if kind == "load":
                world, options = arguments
                previous = planner.region_grid if planner else None
                planner = MarginPlanner(RegionGrid(world, previous), options)
                answer = planner.plain.transition_system
                gc.collect()  # free the previous planner's tables now, not during a plan
            elif planner is None:
                answer = MissionError(ErrorCode.NO_MAP, "the planner has no map yet")
            else:
                answer = planner.plan(*arguments)
        except CompltError as error:
            answer = error.with_traceback(None)
        except MemoryError:
            answer = MemoryError()
        except Exception as error:
            traceback.print_exc()
            answer = MissionError(ErrorCode.INTERNAL, f"the planner failed: {error!r}")
        connection.send(answer)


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
