"""Opens a journal's SQLite file."""

import sqlite3
from pathlib import Path

VERSION = 1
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


def connect(path: Path) -> sqlite3.Connection:
    """Raises sqlite3.Error. With the default rollback journal, a full disk can still be read."""
    connection = sqlite3.connect(path, check_same_thread=False)
    try:
        if (version := connection.execute("PRAGMA user_version").fetchone()[0]) == 0:
            connection.executescript(_SCHEMA)
        elif version != VERSION:
            raise sqlite3.DatabaseError(f"this release reads version {VERSION}, not {version}")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def state_of(connection: sqlite3.Connection, key: str) -> str:
    row = connection.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchone()
    return str(row[0]) if row else ""
