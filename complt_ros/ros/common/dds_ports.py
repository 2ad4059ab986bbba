"""Keeps a new node off the shared memory ports of killed processes.

Fast DDS gives a new node the first ports that no process has locked. If a killed process had such a
port, Fast DDS replaces the port's file. A sender that is still running does not always notice. It
then writes to the old file for ever, and the new node gets none of its messages.
See https://github.com/eProsima/Fast-DDS/issues/5053.
"""

import fcntl
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_PORT = re.compile(rb"/dev/shm/fast(?:dds|rtps)_port\d+\b")


def _mapped_ports() -> set[str]:
    """The files of the ports that running processes have open. Some may be deleted."""
    ports: set[str] = set()
    for maps in Path("/proc").glob("[0-9]*/maps"):
        with suppress(OSError):  # The process has ended, or is another user's.
            ports.update(map(os.fsdecode, _PORT.findall(maps.read_bytes())))
    return ports


@contextmanager
def unused_dds_ports() -> Iterator[None]:
    """A node created inside this takes no port that a running process still has open."""
    with ExitStack() as locks:
        for port in _mapped_ports():
            if os.path.exists(f"{port}_sl"):  # All listeners share a multicast port.
                continue
            with suppress(OSError):  # The port's listener is alive, and has the lock.
                lock = os.open(f"{port}_el", os.O_RDONLY | os.O_CREAT, 0o666)
                locks.callback(os.close, lock)
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        yield
