"""Starts one node: `complt_planner ARGS`, or `python -m complt_ros.nodes planner ARGS`."""

import contextlib
import importlib
import os
import signal
import sys
from pathlib import Path

from complt_ros.ros.bringup.launch_process import end_with_launch


def main() -> None:
    name = Path(sys.argv[0]).name.removeprefix("complt_")
    if name == "__main__.py":
        name = sys.argv.pop(1)
    # The imports take a while, and until they are done there is nothing to wind up.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
    end_with_launch()
    for pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # idle pools spin, and steal the tick
        os.environ.setdefault(pool, "1")
    status = importlib.import_module(f"complt_ros.nodes.{name}").main()
    with contextlib.suppress(OSError):  # The launch that read the output may be gone.
        sys.stdout.flush()
    os._exit(status or 0)  # without waiting for a thread that is still preparing a map


if __name__ == "__main__":
    main()
