import sqlite3
import time
from contextlib import closing

import pytest

from complt_ros import InputError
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


def positions(count):
    return [(float(i), Record("position", (0.0, i))) for i in range(count)]


def test_only_old_positions_are_deleted(tmp_path):
    action = (1.0, Record("action", None, {"name": "load", "outcome": "succeeded"}))
    ended = (2.0, Record("ended", None, {"job": 1, "code": 0, "message": "", "conjuncts": []}))
    with closing(Journal(path := tmp_path / "a.db", "", with_positions=100)) as journal:
        journal.write([SUBMITTED, *positions(50), action, *letters(7), ended], Snapshot(last_id=1))
        until(lambda: not journal.is_behind)
        journal.write(positions(1000), Snapshot(last_id=1))
    assert count(path) == 110 and [job.outcome for job in History(path).jobs()] == ["satisfied"]


def test_a_second_writer_is_refused_and_a_commit_outlasts_a_power_cut(tmp_path):
    with closing(Journal(path := tmp_path / "a.db", "")) as journal:
        assert journal._database.execute("PRAGMA synchronous").fetchone() == (3,)  # EXTRA
        with pytest.raises(InputError, match="another bringup"):
            Journal(path, "")
        journal.write([SUBMITTED], OPEN)
    with closing(Journal(path, "")) as journal:
        assert journal.restored == OPEN and not journal.notes


def test_the_journal_follows_a_world_file_that_was_moved_and_not_a_copy_or_another_site(tmp_path):
    def opened(name, names):
        (world := tmp_path / name).touch()
        path = journal_path("real", "moved", str(world))
        return closing(Journal(path, str(world), frozenset(names)))

    with opened("old.yaml", "abc") as journal:
        journal.write([SUBMITTED], OPEN)
    with opened("copy.yaml", "abc") as journal:
        assert not journal.restored.jobs and "old.yaml has jobs" in journal.notes[0]
    (tmp_path / "old.yaml").unlink()
    with opened("other.yaml", "axyz") as journal:
        assert not journal.restored.jobs and not journal.notes
    with opened("new.yaml", "abd") as journal:
        assert journal.restored == OPEN and not journal.notes
    assert History(journal.path).world.endswith("new.yaml")


def test_a_job_that_was_cut_off_does_not_get_the_records_of_later_jobs(tmp_path):
    started, second = ({"job": job, "formula": "F a", "mode": "queue"} for job in (1, 2))
    records = [SUBMITTED, (0.0, Record("started", None, started)), *positions(3)]
    records += [(9.0, Record("job", None, second)), *positions(5)]
    with closing(Journal(path := tmp_path / "a.db", "")) as journal:
        journal.write(records, Snapshot(last_id=2))
    assert len(History(path).events(History(path).job(1))) == 5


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
        assert (count(path), not journal.notes) == (1001 if is_freed else 1, is_freed)
        assert journal.restored == (Snapshot() if is_freed else OPEN)


DAMAGE = {
    "a later version": lambda data: data[:63] + b"\x02" + data[64:],
    "text": lambda data: b"text" * 100,
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "a page of old records": lambda data: data[:-8192] + bytes(4096) + data[-4096:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_file_that_cannot_be_read_is_reported_and_left_as_it_is(tmp_path, damage):
    with closing(Journal(path := tmp_path / "a.db", "")) as journal:
        journal.write([SUBMITTED, *letters(1000)], OPEN)
    path.write_bytes(before := DAMAGE[damage](path.read_bytes()))
    for _ in range(2):
        with pytest.raises(InputError, match="a.db cannot be read"):
            Journal(path, "")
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
