"""Writes a journal in a thread of its own, so that a slow or full disk holds nothing up."""

import fcntl
import json
import sqlite3
import threading
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from complt_ros.jobs.records import EMPTY, Record, Snapshot
from complt_ros.journal.database import connect, state_of
from complt_ros.journal.snapshot_json import snapshot_from_json, snapshot_to_json

MOST_RECORDS = 500_000
_MOST_UNWRITTEN = 20_000
_RETRY = 1.0  # seconds


class Journal:
    """It never raises: `fault` says why it cannot be written, and earlier records stay as they are.

    An empty file beside it says that it is complete. Deleting that file needs no free space.
    """

    def __init__(self, path: Path, world: str, most_records: int = MOST_RECORDS) -> None:
        self.path = path
        self._world = world
        self._most = most_records
        self.fault = ""
        self.restored = EMPTY
        self.was_complete = True
        self._complete = path.with_suffix(".complete")
        self._files = ExitStack()
        self._unwritten: deque[tuple[float, Record]] = deque(maxlen=_MOST_UNWRITTEN)
        self._snapshot: Snapshot | None = None
        self._news = threading.Condition()
        self._closing = False
        self._is_writing = False
        self._thread: threading.Thread | None = None
        try:
            self._open()
        except BlockingIOError:
            self.fault = f"another program is writing {path}"
        except (OSError, sqlite3.Error, ValueError, TypeError, LookupError) as error:
            self._on_error(error)
        else:
            self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
            self._thread.start()

    def _open(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        lock = self._files.enter_context(self.path.with_suffix(".lock").open("a"))
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        self._database = self._files.enter_context(closing(connect(self.path)))
        if text := state_of(self._database, "snapshot"):
            self.restored = snapshot_from_json(text)
            self.was_complete = self._complete.exists()

    def write(self, records: Iterable[tuple[float, Record]], snapshot: Snapshot) -> None:
        """Each record has its time. They and the snapshot are stored together, or not at all."""
        with self._news:
            self._unwritten.extend(records)
            self._snapshot = snapshot
            self._news.notify()

    @property
    def is_behind(self) -> bool:
        """Whether something is still to be written, and waiting for it may help."""
        with self._news:
            return (self._snapshot is not None or self._is_writing) and not self.fault

    def close(self) -> None:
        with self._news:
            self._closing = True
            self._news.notify()
        if self._thread:
            self._thread.join()
        self._files.close()

    def _run(self) -> None:
        batch: deque[tuple[float, Record]] = deque(maxlen=_MOST_UNWRITTEN)
        snapshot = None
        is_last = False
        while not is_last:
            with self._news:
                self._is_writing = False
                if snapshot:
                    self._news.wait_for(lambda: self._closing, _RETRY)
                else:
                    self._news.wait_for(lambda: self._closing or self._snapshot)
                batch.extend(self._unwritten)
                self._unwritten.clear()
                snapshot = self._snapshot or snapshot
                self._snapshot = None
                is_last = self._closing
                self._is_writing = True
            if snapshot:
                try:
                    self._store(batch, snapshot)
                    batch.clear()
                    snapshot = None
                    self.fault = ""
                    self._complete.touch()
                except (OSError, sqlite3.Error) as error:
                    self._on_error(error)

    def _store(self, batch: Iterable[tuple[float, Record]], snapshot: Snapshot) -> None:
        rows = [
            (time, r.kind, r.data.get("job"), *(r.point or (None, None)), json.dumps(r.data))
            for time, r in batch
        ]
        state = {"snapshot": snapshot_to_json(snapshot), "world": json.dumps(self._world)}
        with self._database as database:
            database.executemany("INSERT INTO records VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)
            database.executemany("REPLACE INTO state VALUES (?, ?)", state.items())
            database.execute(
                "DELETE FROM records WHERE id <= (SELECT max(id) FROM records) - ? "
                "AND coalesce(job, 0) NOT IN (SELECT value FROM json_each(?))",
                (self._most, json.dumps([job.id for job in snapshot.jobs])),
            )

    def _on_error(self, error: Exception) -> None:
        self.fault = f"the journal {self.path} cannot be written: {error}"
        with suppress(OSError):
            self._complete.unlink()
