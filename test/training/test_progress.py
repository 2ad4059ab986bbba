import sys

import pytest
import tqdm.std

from complt_ros.training.progress import progress_bar


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(tqdm.std, "time", lambda: now[0])
    return now


def test_a_log_gets_a_line_every_30_seconds_and_a_last_one(clock, capsys):
    steps = []
    for step in progress_bar("learning", "update", 400, show=True):
        steps.append(step)
        clock[0] += 0.25
    log = capsys.readouterr().err
    assert steps == list(range(400))
    assert [line.split()[2] for line in log.splitlines()] == [
        f"{count}/400" for count in (0, 120, 240, 360, 400)
    ]
    assert "\r" not in log and log.isascii()


def test_a_resumed_run_without_a_total_counts_on(clock, capsys):
    with progress_bar("learning", "update", None, show=True, initial=7) as bar:
        for _ in range(40):
            clock[0] += 1
            bar.update()
    counts = [line.split()[1] for line in capsys.readouterr().err.splitlines()]
    assert counts == ["7update", "37update", "47update"]


def test_a_terminal_gets_one_bar_that_is_redrawn(clock, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for _ in progress_bar("learning", "update", 50, show=True):
        clock[0] += 1
    shown = capsys.readouterr().err
    assert shown.count("\r") >= 50 and shown.count("\n") == 1 and "100%|" in shown


def test_a_hidden_bar_counts_and_prints_nothing(capsys):
    assert list(progress_bar("learning", "update", 3, show=False)) == [0, 1, 2]
    assert capsys.readouterr().err == ""
