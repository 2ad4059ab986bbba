"""Finds the nodes that a bringup has started."""

import re
from contextlib import suppress
from pathlib import Path


def _stat(pid):
    """The state and the parent."""
    with suppress(OSError):
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
        return state, int(parent)
    return "X", 0


def is_running(pid):
    return _stat(pid)[0] not in "XZ"


def nodes_of(parent):
    """The process id of each node that is a child of this process, by its name."""
    pids = [int(path.name) for path in Path("/proc").glob("[0-9]*")]
    lines = {p: Path(f"/proc/{p}/cmdline").read_text() for p in pids if _stat(p)[1] == parent}
    names = {pid: re.search(r"([a-z]+)\0--ros-args", line) for pid, line in lines.items()}
    return {name[1]: pid for pid, name in names.items() if name}
