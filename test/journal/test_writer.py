import sqlite3
import time
from contextlib import closing

import pytest

from complt_ros.cli import main
from complt_ros.jobs.queue import Job
from complt_ros.jobs.records import Record, Snapshot
from complt_ros.journal.history import History, as_csv
from complt_ros.journal.location import journal_path
from complt_ros.journal.writer import Journal
from complt_ros.logic.formula import eventually

OPEN = Snapshot((Job(eventually(frozenset("a")), id=1),), last_id=1)
SUBMITTED = (0.0, Record("job", (1.0, 2.0), {"job": 1, "formula": "=F a", "mode": "queue"}))


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def letters(count):
    return [(float(i), Record("letter", None, {"true": ["a" * 50]})) for i in range(count)]


def count(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("SELECT count(*) FROM records").fetchone()[0]


def test_the_size_is_bounded_and_a_job_that_has_not_ended_is_kept(tmp_path):
    with closing(Journal(path := tmp_path / "a.db", "", most_records=100)) as journal:
        journal.write([SUBMITTED, *letters(1000)], OPEN)
    assert count(path) == 101 and [job.formula for job in History(path).jobs()] == ["=F a"]
    with closing(Journal(path, "")) as journal:
        assert journal.restored == OPEN and journal.was_complete
        assert "another program" in Journal(path, "").fault


@pytest.mark.parametrize("is_freed", [True, False])
def test_a_full_disk_loses_no_earlier_record(tmp_path, is_freed):
    with closing(Journal(path := tmp_path / "a.db", "")) as journal:
        journal.write([SUBMITTED], OPEN)
        until(lambda: not journal.is_behind)
        journal._database.execute("PRAGMA max_page_count = 1")
        journal.write(letters(1000), Snapshot())
        until(lambda: "disk is full" in journal.fault)
        assert count(path) == 1 and not journal.is_behind
        if is_freed:
            journal._database.execute("PRAGMA max_page_count = 1000")
            until(lambda: not journal.fault)
    with closing(Journal(path, "")) as journal:
        assert (count(path), journal.was_complete) == (1001 if is_freed else 1, is_freed)
        assert journal.restored == (Snapshot() if is_freed else OPEN)


@pytest.mark.parametrize("cause", ["version 1, not 2", "not a database"])
def test_a_file_that_cannot_be_read_is_left_as_it_is(tmp_path, cause):
    with closing(sqlite3.connect(path := tmp_path / "a.db")) as database:
        database.execute("PRAGMA user_version = 2")
    before = path.read_bytes() if "version" in cause else b"text" * 100
    path.write_bytes(before)
    with closing(Journal(path, "")) as journal:
        journal.write([SUBMITTED], OPEN)
        assert cause in journal.fault
    assert path.read_bytes() == before


def test_each_robot_namespace_and_world_has_its_own():
    cases = [
        ("real", "a", "/w"),
        ("simulated", "a", "/w"),
        ("real", "a/b", "/w"),
        ("real", "a", "/x/w"),
    ]
    assert len({journal_path(*case) for case in cases}) == 4


def test_the_history_lists_and_exports_text_as_text(capsys):
    with closing(Journal(journal_path("real", "listed", "/w"), "/w")) as journal:
        journal.write([SUBMITTED], OPEN)
    assert main(["history", "--namespace", "listed", "--csv"]) == 0
    assert ",not ended,'=F a," in capsys.readouterr().out
    assert main(["history", "7", "--namespace", "listed"]) == 2
    assert "no job 7" in capsys.readouterr().err
    assert as_csv([[-1.5, "-1+2", " @a", "a"]]) == "-1.5,'-1+2,' @a,a\r\n"
