"""Opens a journal's SQLite file."""

import fcntl
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from complt_ros.jobs.records import EMPTY, Snapshot
from complt_ros.journal.snapshot_json import snapshot_from_json

VERSION = 1
UNREADABLE = (sqlite3.Error, ValueError, TypeError, LookupError)
_SCHEMA = f"""
BEGIN;
CREATE TABLE records (
    id INTEGER PRIMARY KEY, time REAL, kind TEXT, job INTEGER, x REAL, y REAL, data TEXT
);
CREATE INDEX by_job ON records (job) WHERE job IS NOT NULL;
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT);
PRAGMA user_version = {VERSION};
COMMIT;
"""


def connect(path: Path, may_create: bool = False) -> sqlite3.Connection:
    """Raises sqlite3.Error. With the default rollback journal, a full disk can still be read."""
    connection = sqlite3.connect(path, check_same_thread=False)
    try:
        # With a rollback journal, no lower setting keeps the last commit through a power cut.
        connection.execute("PRAGMA synchronous = EXTRA")
        if not connection.execute("PRAGMA page_count").fetchone()[0]:
            if not may_create:
                raise sqlite3.DatabaseError("the file is empty")
            connection.executescript(_SCHEMA)
        if (version := connection.execute("PRAGMA user_version").fetchone()[0]) != VERSION:
            raise sqlite3.DatabaseError(f"this release reads version {VERSION}, not {version}")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def check_pages(connection: sqlite3.Connection) -> None:
    if (finding := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise sqlite3.DatabaseError(finding.splitlines()[-1])


def state_of(connection: sqlite3.Connection, key: str) -> str:
    row = connection.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchone()
    return str(row[0]) if row else ""


def snapshot_of(connection: sqlite3.Connection) -> Snapshot:
    text = state_of(connection, "snapshot")
    return snapshot_from_json(text) if text else EMPTY


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Raises BlockingIOError if another program is writing this journal."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
