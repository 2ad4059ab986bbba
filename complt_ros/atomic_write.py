"""Atomic file output."""

import os
import uuid
from pathlib import Path

from complt_ros.errors import ErrorCode, InputError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace `path` with `data`, so that a reader or a crash never meets half a file."""
    target = Path(path)
    scratch = target.parent / f".{target.name}.{uuid.uuid4().hex}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with scratch.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        message = f"{target}: cannot write the file: {error.strerror}"
        raise InputError(ErrorCode.BAD_OPTION, message) from error
