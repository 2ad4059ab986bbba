"""Ends a node with the `ros2 launch` that started it, which on SIGTERM leaves its nodes running."""

import os
import signal
import threading
import time

_VARIABLE = "COMPLT_LAUNCH_PID"
_POLL = 0.05  # seconds
_GRACE = 3.0  # seconds between SIGTERM and SIGKILL


def node_environment() -> dict[str, str]:
    """The variables that make a node end with this process."""
    return {_VARIABLE: str(os.getpid())}


def end_with_launch() -> None:
    if pid := os.environ.pop(_VARIABLE, ""):
        arguments = (int(pid), os.getppid() == int(pid))
        threading.Thread(target=_watch, args=arguments, daemon=True).start()


def _watch(pid: int, is_parent: bool) -> None:
    """With a `launch-prefix`, another program may be the node's parent."""
    while os.getppid() == pid if is_parent else _exists(pid):
        time.sleep(_POLL)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE)
    os.kill(os.getpid(), signal.SIGKILL)


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
