"""Reads past jobs from a journal."""

import csv
import io
import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from complt_ros.errors import ErrorCode, InputError
from complt_ros.journal.database import UNREADABLE, connect, snapshot_of, state_of

Event = dict[str, Any]
"""`time`, `kind`, `at` and the record's data."""


@dataclass(frozen=True)
class PastJob:
    """`code` and `ended` are None while it has not ended."""

    id: int
    formula: str
    submitted: float
    ended: float | None = None
    code: int | None = None
    message: str = ""
    conjuncts: list[list[str]] = field(default_factory=list)

    @property
    def outcome(self) -> str:
        if self.code is None:
            return "not ended"
        return ErrorCode(self.code).name if self.code else "satisfied"


class History:
    def __init__(self, path: Path) -> None:
        self.path = path

    @contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(connect(self.path)) as database:
                yield database
        except UNREADABLE as error:
            message = f"{self.path}: cannot read the journal: {error}"
            raise InputError(ErrorCode.BAD_OPTION, message) from error

    @property
    def world(self) -> str:
        """The path of the world file."""
        with self._database() as database:
            return str(json.loads(state_of(database, "world") or '""'))

    def jobs(self) -> list[PastJob]:
        jobs: dict[int, dict[str, Any]] = {}
        query = "SELECT job, time, kind, data FROM records WHERE job IS NOT NULL ORDER BY job, id"
        with self._database() as database:
            for number, time, kind, text in database.execute(query):
                data = json.loads(text)
                if kind == "job":
                    jobs[number] = {"formula": data["formula"], "submitted": time}
                elif kind == "ended" and number in jobs:
                    own = {key: data[key] for key in ("code", "message", "conjuncts")}
                    jobs[number] |= own | {"ended": time}
        return [PastJob(number, **fields) for number, fields in jobs.items()]

    def job(self, number: int) -> PastJob:
        if job := next((job for job in self.jobs() if job.id == number), None):
            return job
        raise InputError(ErrorCode.BAD_OPTION, f"{self.path}: the journal has no job {number}")

    def events(self, job: PastJob) -> list[Event]:
        """All from the job's start to its end, also those of jobs that interrupted it.

        A job that was cut off, and is no longer open, ends before the next job starts.
        """
        query = """
            SELECT time, kind, x, y, data FROM records WHERE (job = :job AND kind = 'job') OR (
                id >= (SELECT min(id) FROM records WHERE job = :job AND kind != 'job')
                AND id <= :last
            ) ORDER BY id"""
        with self._database() as database:
            rows = database.execute(query, {"job": job.id, "last": _last_record(database, job)})
            return [
                {"time": time, "kind": kind, "at": None if x is None else [x, y]} | json.loads(data)
                for time, kind, x, y, data in rows
            ]


def _last_record(database: sqlite3.Connection, job: PastJob) -> float:
    last = database.execute("SELECT max(id) FROM records WHERE job = ?", (job.id,)).fetchone()[0]
    if job.code is not None:
        return int(last)
    if any(own.id == job.id for own in snapshot_of(database).jobs):
        return math.inf
    query = "SELECT min(id) - 1 FROM records WHERE job IS NOT NULL AND id > ?"
    return float(database.execute(query, (last,)).fetchone()[0] or math.inf)


def local_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).astimezone().isoformat(" ", "seconds")


def in_words(event: Event) -> str:
    match event["kind"]:
        case "job":
            return f"job {event['job']} ({event['mode']}): {event['formula']}"
        case "started":
            return f"job {event['job']} starts"
        case "letter":
            return ", ".join(event["true"]) or "free space"
        case "action":
            return ": ".join(
                filter(None, [f"{event['name']} {event['outcome']}", event.get("message")])
            )
        case "plan":
            risks = event["risks"]
            return "the risks are not known" if risks is None else "; ".join(risks) or "no risk"
        case "ended":
            said = ["" if event["code"] else "satisfied", event["message"]]
            return f"job {event['job']}: {'; '.join(filter(None, said))}"
    return str(event.get("message", ""))


def as_csv(rows: list[list[object]]) -> str:
    """A spreadsheet takes each text as text, because none begins like a formula."""
    text = io.StringIO()
    for row in rows:
        is_formula = (isinstance(c, str) and c.lstrip().startswith((*"=+-@",)) for c in row)
        csv.writer(text).writerow(
            f"'{c}" if is_so else c for c, is_so in zip(row, is_formula, strict=True)
        )
    return text.getvalue()


def events_as_csv(events: list[Event]) -> str:
    rows = [[local_time(e["time"]), e["kind"], *(e["at"] or ("", "")), in_words(e)] for e in events]
    return as_csv([["time", "kind", "x", "y", "what"], *rows])
