from dataclasses import replace

import pytest

from complt_ros.errors import ErrorCode, InputError, MissionError
from complt_ros.jobs.dispatcher import Dispatcher
from complt_ros.jobs.job_request import read_job
from complt_ros.jobs.queue import MOST_JOBS
from complt_ros.journal.snapshot_json import snapshot_from_json, snapshot_to_json
from complt_ros.mission.events_and_commands import ActionEnded
from complt_ros.world.model import LabelledPolygon
from support import reactive
from support.reactive import site_world

FLOOR = "a.@...b...c ........... p....d...r."


class Shift:
    """Jobs in the grid world. `at(n, do)` acts when the robot has made n moves."""

    def __init__(self, world=None):
        self.world = world or site_world(FLOOR)
        self.simulated = reactive.simulation(self.world)
        self._due = {}
        tick = self.simulated._tick
        self.simulated._tick = lambda: (tick(), self._due.pop(len(self.simulated.path) - 1, int)())[
            0
        ]

    @property
    def dispatcher(self):
        return self.simulated.dispatcher

    def submit(self, text, mode="queue", **fields):
        return self.dispatcher.submit(replace(read_job(self.world, text), **fields), mode)

    def at(self, moves, do):
        self._due[moves] = do

    def run(self):
        """The labels entered, and the jobs with their codes, in the order in which they end."""
        while self.dispatcher.mission or self.dispatcher.is_ready:
            self.simulated.step(reactive.plan_on)
        places = "".join(name for letter in self.simulated.recording.word() for name in letter)
        return places, [(outcome.job.id, outcome.code) for outcome in self.dispatcher.outcomes]

    def restart(self):
        snapshot = snapshot_from_json(snapshot_to_json(self.dispatcher.snapshot))
        assert snapshot == self.dispatcher.snapshot
        self.dispatcher.fail(MissionError(ErrorCode.SHUTDOWN, ""))
        self.simulated.dispatcher = Dispatcher(
            self.world, self.simulated.publish, snapshot=snapshot
        )


def test_the_queue_goes_by_priority_and_then_by_age():
    shift = Shift()
    for text, priority in (("F a", 0), ("F b", 0), ("F c", 1), ("F d", 0)):
        shift.submit(text, priority=priority)
    assert shift.run() == ("acbd", [(1, 0), (3, 0), (2, 0), (4, 0)])


def test_an_interrupted_job_resumes_where_it_was_and_its_limits_hold_meanwhile():
    shift = Shift()
    shift.submit("F(a & F c) & G !r")
    shift.at(4, lambda: (shift.submit("F p", "interrupt"), shift.submit("F r", "interrupt")))
    places, ended = shift.run()
    assert places == "apc" and [job for job, _ in ended] == [3, 2, 1]
    assert [bool(code) for _, code in ended] == [True, False, False]


def test_a_job_does_not_interrupt_one_of_higher_priority():
    shift = Shift()
    shift.submit("F c", priority=1)
    shift.at(2, lambda: shift.submit("F a", "interrupt"))
    assert shift.run()[0] == "ca"


def test_joined_jobs_share_a_route_and_each_has_its_own_result():
    shift = Shift()
    shift.submit("F c & G !d")
    shift.at(1, lambda: shift.submit("F b", "join"))
    shift.at(2, lambda: shift.submit("F d", "join"))
    places, ended = shift.run()
    assert places == "bc" and ended[1:] == [(2, 0), (1, 0)] and ended[0][0] == 3 and ended[0][1]


def test_what_a_rule_still_needs_passes_to_the_next_mission_and_moves_no_idle_robot():
    shift = Shift(site_world(FLOOR, ["G(s -> F d)", "G(t -> !a)"]))
    shift.dispatcher.stand_in(frozenset())
    shift.dispatcher.set_fact("s", True)
    shift.dispatcher.set_fact("s", False)
    assert not shift.dispatcher.is_ready
    shift.submit("F(a & G a)")
    assert shift.run() == ("da", [(1, 0)])
    shift.dispatcher.set_fact("t", True)
    assert "broke the rule `G (t -> (!a))`" in shift.dispatcher.note
    shift.submit("F b")
    assert shift.run() == ("dab", [(1, 0), (2, 0)])


def test_after_a_restart_a_job_is_paused_and_keeps_its_progress_and_flags():
    shift = Shift()
    shift.submit("F a & F(c & unload) & G(s -> F b)")
    shift.at(7, shift.restart)
    assert shift.run() == ("ap", []) and shift.dispatcher.tracker.facts == {"loaded"}
    shift.dispatcher.resume()
    assert shift.run() == ("apc", [(1, 0)])


def test_a_stop_that_a_restart_cut_short_is_done_afterwards():
    world = site_world("@....")
    ward = LabelledPolygon(frozenset("a"), ((2, 0), (5, 0), (5, 1), (2, 1)), stop=(4.5, 0.5))
    shift = Shift(replace(world, areas=(ward,)))
    shift.submit("F a")
    shift.at(2, shift.restart)
    shift.run()
    shift.dispatcher.resume()
    assert shift.run()[1] == [(1, 0)] and shift.simulated.path[-1] == (4.5, 0.5)


@pytest.mark.parametrize(("retries", "code"), [(2, 0), (1, ErrorCode.ACTION_FAILED)])
def test_an_action_is_tried_again_and_then_fails_the_mission(retries, code):
    shift = Shift(site_world(FLOOR, retries=retries))
    failures = [ActionEnded("load", ErrorCode.ACTION_FAILED, "jam")] * 2
    act = shift.simulated._act
    shift.simulated._act = lambda name: failures.pop() if failures else act(name)
    shift.submit("F load")
    assert shift.run()[1] == [(1, code)] and not failures
    assert ("load failed: jam" in shift.dispatcher.outcomes[0].message) == bool(code)


def test_the_plan_gets_round_a_failed_action_if_it_can():
    shift = Shift()
    shift.simulated._act = lambda name: ActionEnded(name, ErrorCode.ACTION_FAILED, "jam")
    shift.submit("F(load | c)")
    assert shift.run() == ("pc", [(1, 0)])


def test_after_an_emergency_stop_no_queued_job_starts():
    shift = Shift()
    shift.submit("F c"), shift.submit("F a")
    shift.at(1, lambda: shift.dispatcher.fail(MissionError(ErrorCode.EMERGENCY_STOP, "")))
    assert shift.run() == ("", [(1, ErrorCode.EMERGENCY_STOP)]) and shift.dispatcher.is_paused


def test_only_a_resume_ends_a_pause():
    shift = Shift()
    first = shift.submit("F c")
    shift.submit("F a")
    shift.dispatcher.pause()
    shift.dispatcher.cancel(first)
    shift.submit("F b", "interrupt")
    shift.submit("F p", "replace")
    shift.restart()
    assert shift.run()[0] == "" and shift.dispatcher.waiting_for == "resume"
    shift.dispatcher.resume()
    assert shift.run()[0] == "pa"


def test_a_pause_without_a_job_outlasts_a_restart():
    shift = Shift()
    shift.dispatcher.pause()
    shift.restart()
    shift.submit("F a")
    assert shift.run() == ("", [])


def test_the_emergency_stop_refuses_a_resume_and_a_job_and_keeps_the_queue():
    shift = Shift()
    for text in ("F c", "F a", "F b"):
        shift.submit(text)
    stop = MissionError(ErrorCode.EMERGENCY_STOP, "it is engaged")
    for request in (shift.dispatcher.resume, lambda: shift.submit("F p", "replace")):
        shift.dispatcher.set_emergency_stop(stop)
        with pytest.raises(MissionError, match="release it first"):
            request()
    shift.dispatcher.set_emergency_stop(None)
    assert shift.run() == ("", [(1, ErrorCode.EMERGENCY_STOP)])
    shift.dispatcher.resume()
    assert shift.run()[0] == "ab"


@pytest.mark.parametrize("code", [ErrorCode.PREEMPTED, ErrorCode.BAD_WORLD, ErrorCode.BAD_START])
def test_a_failure_that_is_not_the_jobs_own_neither_starts_nor_ends_the_next(code):
    shift = Shift()
    shift.submit("F c"), shift.submit("F a")
    shift.at(1, lambda: shift.dispatcher.fail(MissionError(code, "")))
    assert shift.run() == ("", [(1, code)]) and shift.dispatcher.is_paused


def test_the_queue_has_a_limit():
    shift = Shift()
    for _ in range(MOST_JOBS):
        shift.submit("F a")
    with pytest.raises(InputError, match="the limit"):
        shift.submit("F a")
    shift.submit("F a", "replace")
