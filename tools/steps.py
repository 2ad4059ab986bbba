"""What the set-up scripts share: running a command, and skipping a step that is up to date."""

import fcntl
import hashlib
import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[1]


def say(message: str) -> None:
    print(f"== {message}", flush=True)


def fail(message: str) -> NoReturn:
    sys.exit(f"error: {message}")


def run(*command: str | Path, quiet: bool = False) -> None:
    """Run a command or exit. A quiet command shows its output only when it fails."""
    words = [str(word) for word in command]
    output = subprocess.PIPE if quiet else None
    result = subprocess.run(words, cwd=ROOT, stdout=output, stderr=output and subprocess.STDOUT)
    if result.returncode:
        sys.stderr.buffer.write(result.stdout or b"")
        fail(f"this command failed: {shlex.join(words)}")


def succeeds(python: str | Path, code: str) -> bool:
    return subprocess.run([python, "-c", code], capture_output=True).returncode == 0


@contextmanager
def locked(name: str) -> Iterator[None]:
    """Two set-ups may run at once."""
    with open(ROOT / f"{name}.lock", "w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def when_changed(stamp: Path, inputs: Iterable[Path], step: Callable[[], None]) -> None:
    """Take `step` unless it has already succeeded on files with these names and contents."""
    digest = hashlib.sha256()
    for path in sorted(inputs):
        digest.update(bytes(path.relative_to(ROOT)) + b"\0" + path.read_bytes())
    if stamp.exists() and stamp.read_text() == digest.hexdigest():
        return
    stamp.unlink(missing_ok=True)
    step()
    stamp.write_text(digest.hexdigest())


def sourced_ros() -> str | None:
    """The name of the ROS 2 distribution that this shell has sourced, if any."""
    return os.environ.get("ROS_DISTRO") if os.environ.get("AMENT_PREFIX_PATH") else None
