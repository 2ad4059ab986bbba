"""Atomic file output."""

import os
import uuid
from pathlib import Path

from complt_ros.errors import ErrorCode, InputError


def write_atomically(path: str | os.PathLike[str], data: bytes, mode: int = 0o666) -> None:
    """Replace `path` with `data`, so that a reader or a crash never meets half a file."""
    target = Path(path)
    scratch = target.parent / f".{target.name}.{uuid.uuid4().hex}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(os.open(scratch, os.O_WRONLY | os.O_CREAT, mode), "wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            scratch.replace(target)
            _sync_folder(target.parent)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        message = f"{target}: cannot write the file: {error.strerror}"
        raise InputError(ErrorCode.BAD_OPTION, message) from error


def _sync_folder(folder: Path) -> None:
    """Without this, a power cut may undo the renaming."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
