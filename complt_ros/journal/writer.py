"""Writes a journal in a thread of its own, so that a slow or full disk holds nothing up."""

import json
import sqlite3
import threading
from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from complt_ros.errors import ErrorCode, InputError
from complt_ros.jobs.records import EMPTY, Record, Snapshot
from complt_ros.journal.database import UNREADABLE, check_pages, connect, locked, snapshot_of
from complt_ros.journal.other_journals import other_journals, take_over_moved
from complt_ros.journal.snapshot_json import snapshot_to_json
from complt_ros.logic.labels import FREE_SPACE, LabelSet

RECORDS_WITH_POSITIONS = 500_000
"""Among older records, those of the kind `position` are deleted."""
_MOST_UNWRITTEN = 100_000
_RETRY = 1.0  # seconds

_Timed = tuple[float, Record]


class JournalInUseError(InputError):
    """Another program is writing the journal."""


class Journal:
    """It raises InputError if the file is damaged or in use, and leaves that file as it is.

    If it only cannot be written, `fault` says why. An empty file beside it says that it is
    complete, because deleting that file needs no free space.
    """

    def __init__(
        self,
        path: Path,
        world: str,
        names: LabelSet = FREE_SPACE,
        with_positions: int = RECORDS_WITH_POSITIONS,
    ) -> None:
        self.path = path
        self._world = {"world": json.dumps(world), "names": json.dumps(sorted(names))}
        self._with_positions = with_positions
        self._thinned = 0
        self.fault = ""
        self.notes: list[str] = []
        """What a user must know about the jobs from before the start."""
        self.restored = self.stored = EMPTY
        self._complete = path.with_suffix(".complete")
        self._files = ExitStack()
        self._unwritten: list[_Timed] = []
        self._snapshot: Snapshot | None = None
        self._news = threading.Condition()
        self._closing = False
        self._is_writing = False
        self._thread: threading.Thread | None = None
        try:
            self._open(world, names)
        except BlockingIOError:
            self._files.close()
            message = f"another bringup or console is running with the journal {path}: end it first"
            raise JournalInUseError(ErrorCode.BAD_OPTION, message) from None
        except (OSError, *UNREADABLE) as error:
            self._files.close()
            if isinstance(error, OSError) or not (path.exists() and self._is_old):
                self._on_error(error)
                return
            advice = "restore it, or move it away to start a new one"
            message = f"the journal {path} cannot be read ({error}): {advice}"
            raise InputError(ErrorCode.BAD_OPTION, message) from None
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
        self._thread.start()

    @property
    def _is_old(self) -> bool:
        return self.path.exists() and (self.path.stat().st_size > 0 or self._complete.exists())

    def _open(self, world: str, names: LabelSet) -> None:
        self._files.enter_context(locked(self.path))
        others = list(other_journals(self.path, world, names))
        moved = None if self._is_old else take_over_moved(self.path, others)
        self.notes += [
            f"the journal of {other.world} has jobs that have not ended"
            for other in others
            if other.open_jobs and other.is_of_same_site and other is not moved
        ]
        self._database = self._files.enter_context(closing(connect(self.path, not self._is_old)))
        check_pages(self._database)
        self.restored = self.stored = restored = snapshot_of(self._database)
        if (restored.jobs or restored.facts) and not self._complete.exists():
            cause = "the journal could not be written before the restart"
            self.notes.append(f"{cause}: check each job and flag")
        if moved:
            with self._database as database:
                database.executemany("REPLACE INTO state VALUES (?, ?)", self._world.items())

    def write(self, records: Iterable[_Timed], snapshot: Snapshot) -> None:
        """Each record has its time. They and the snapshot are stored together, or not at all."""
        if self._thread:
            with self._news:
                self._unwritten.extend(records)
                self._snapshot = snapshot
                self._news.notify()

    @property
    def is_behind(self) -> bool:
        """Whether something is still to be written, and waiting for it may help."""
        with self._news:
            return (self._snapshot is not None or self._is_writing) and not self.fault

    def has_job(self, number: int) -> bool:
        """Whether the job would outlast a crash, or else waiting for that cannot help."""
        return number <= self.stored.last_id or bool(self.fault)

    def close(self) -> None:
        with self._news:
            self._closing = True
            self._news.notify()
        if self._thread:
            self._thread.join()
        self._files.close()

    def _run(self) -> None:
        batch: list[_Timed] = []
        snapshot = None
        is_last = False
        while not is_last:
            with self._news:
                self._is_writing = False
                if snapshot:
                    self._news.wait_for(lambda: self._closing, _RETRY)
                else:
                    self._news.wait_for(lambda: self._closing or self._snapshot)
                batch += self._unwritten
                self._unwritten.clear()
                snapshot = self._snapshot or snapshot
                self._snapshot = None
                is_last = self._closing
                self._is_writing = True
            if snapshot:
                try:
                    self._store(batch, snapshot)
                    batch.clear()
                    self.stored = snapshot
                    snapshot = None
                    self.fault = ""
                    self._complete.touch()
                except (OSError, sqlite3.Error) as error:
                    self._on_error(error)
                    batch = _within_memory(batch)

    def _store(self, batch: Iterable[_Timed], snapshot: Snapshot) -> None:
        rows = [
            (time, r.kind, r.data.get("job"), *(r.point or (None, None)), json.dumps(r.data))
            for time, r in batch
        ]
        state = self._world | {"snapshot": snapshot_to_json(snapshot)}
        with self._database as database:
            database.executemany("INSERT INTO records VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)
            database.executemany("REPLACE INTO state VALUES (?, ?)", state.items())
            newest = database.execute("SELECT max(id) FROM records").fetchone()[0] or 0
            old = newest - self._with_positions
            query = "DELETE FROM records WHERE id > ? AND id <= ? AND kind = 'position'"
            database.execute(query, (self._thinned, old))
        self._thinned = old

    def _on_error(self, error: Exception) -> None:
        self.fault = f"the journal {self.path} cannot be written: {error}"
        with suppress(OSError):
            self._complete.unlink()


def _within_memory(batch: list[_Timed]) -> list[_Timed]:
    """While the disk is full, only the oldest positions and letters are given up."""
    older = batch[:-_MOST_UNWRITTEN]
    kept = [timed for timed in older if timed[1].kind not in ("position", "letter")]
    return kept + batch[-_MOST_UNWRITTEN:]
