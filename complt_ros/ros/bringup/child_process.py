"""Child processes that end with this one, however it ends."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Sequence
from typing import IO

_GRACE = 2  # seconds between SIGTERM and SIGKILL

# A shell beside the child waits for our end of a pipe to close, which even SIGKILL brings about.
_WATCH = f"""
exec 3<&0
(trap '' TERM; read -r _ <&3; kill -TERM 0; sleep {_GRACE}; kill -KILL 0) >/dev/null 2>&1 &
exec "$@" </dev/null 3<&-
"""


class ChildProcess:
    """Runs a command in a process group of its own, so Ctrl-C reaches it only through `stop`."""

    def __init__(self, name: str, command: Sequence[str], log: IO[str] | None = None) -> None:
        self.name = name
        self._process = subprocess.Popen(
            ["/bin/sh", "-c", _WATCH, name, *command],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        self.pid = self._process.pid

    def status(self) -> int | None:
        """The exit status, or None while it runs."""
        return self._process.poll()

    def stop(self, grace: float = _GRACE) -> None:
        """Ends the command and all that it started."""
        with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(self._process.pid, signal.SIGTERM)
            self._process.wait(grace)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.communicate()
