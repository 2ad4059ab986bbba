import pickle
from dataclasses import replace

import pytest

from complt_ros.errors import ErrorCode
from complt_ros.execution.messages import ExecutionResult
from complt_ros.logic.parser import parse
from complt_ros.mission.events_and_commands import (
    AwaitMonitor,
    Execute,
    Finish,
    Locate,
    Located,
    MakePlan,
    NoPlan,
    PlanReady,
    PublishMission,
)
from complt_ros.mission.monitor import MissionState, Verdict
from complt_ros.mission.runner import MissionRunner
from complt_ros.planning.plan import Plan
from complt_ros.world.model import grid_world
from support import wheeled

FORMULA, READY = parse("F a", ["a"]), PlanReady("map 1", Plan("F a", ()), ())


def monitor(runner, **fields):
    state = MissionState(runner.state.mission_id, runner.state.mission.plan_number, Verdict.RUNNING)
    return replace(state, **fields)


def executing(runner=None):
    if runner is None:
        runner = MissionRunner.start(FORMULA, 1)
        runner.handle(Located((1.0, 2.0)))
    runner.handle(READY)
    assert isinstance(runner.handle(monitor(runner)), Execute)
    return runner


def ended(runner, code, **fields):
    runner.handle(ExecutionResult(code, "the cause", 1, (3.0, 4.0), **fields))
    return runner.handle(monitor(runner, transitions=1, states=(frozenset([7]),)))


def test_each_command_waits_for_its_own_answer():
    runner = MissionRunner.start(FORMULA, 1)
    assert runner.handle(READY) == Locate()
    assert runner.handle(Located((1.0, 2.0))).request.start == (1.0, 2.0)
    published = runner.handle(READY)
    assert isinstance(published, PublishMission)
    assert runner.handle(monitor(runner, mission_id="another")) is published
    assert runner.handle(monitor(runner, plan_number=0)) is published
    assert runner.handle(monitor(runner)).goal.revision == "map 1"
    waiting = runner.handle(ExecutionResult(ErrorCode.NONE, transitions=3))
    assert isinstance(waiting, AwaitMonitor)
    assert runner.handle(monitor(runner, transitions=2, verdict=Verdict.SATISFIED)) is waiting
    assert runner.handle(monitor(runner, transitions=3, verdict=Verdict.SATISFIED)) == Finish()
    assert runner.handle(monitor(runner, verdict=Verdict.VIOLATED)) == Finish()


@pytest.mark.parametrize(
    "verdict, code",
    [(Verdict.VIOLATED, ErrorCode.VIOLATION), (Verdict.GAP, ErrorCode.TRANSITION_GAP)],
)
def test_the_monitor_ends_a_mission_in_the_middle_of_its_steps(verdict, code):
    runner = executing()
    assert runner.handle(monitor(runner, verdict=verdict)).code == code


def test_a_replan_starts_from_the_monitors_states_and_adds_the_obstacles():
    runner = executing()
    command = ended(runner, ErrorCode.BLOCKED, obstacles=((5.0, 6.0),))
    assert isinstance(command, MakePlan) and command.obstacles == ((5.0, 6.0),)
    assert (command.request.start, command.request.states) == ((3.0, 4.0), (frozenset([7]),))
    assert executing(runner).command.goal.obstacles == ((5.0, 6.0),)


def test_no_plan_in_the_middle_of_a_mission_names_both_causes():
    runner = executing()
    ended(runner, ErrorCode.MAP_MISMATCH)
    finish = runner.handle(NoPlan(ErrorCode.UNREACHABLE, "no way"))
    assert finish == Finish(ErrorCode.UNREACHABLE, "the cause, and no plan remains: no way")


def test_replanning_that_does_not_help_is_given_up():
    runner = executing()
    while isinstance(ended(runner, ErrorCode.OFF_PLAN), MakePlan):
        assert executing(runner).state.mission.plan_number <= 5
    assert runner.command == Finish(ErrorCode.OFF_PLAN, "replanning does not help: the cause")


def test_a_loop_that_is_saved_and_restored_at_every_event_drives_the_same(monkeypatch):
    world = grid_world(["....c..", "a..@..b"], {key: [key] for key in "abc"})
    given = {"truth": world.with_obstacles([(2.25, 0.25)]), "laser": True, "obstacle_patience": 0.0}
    plain, handle = wheeled.drive(world, "GF a & GF b", laps=2, **given), MissionRunner.handle

    def restored(runner, event):
        copy = MissionRunner(pickle.loads(pickle.dumps(runner.state)))
        before = copy.command
        command = runner.command if handle(copy, event) is before else copy.command
        runner.state = replace(copy.state, command=command)
        return command

    monkeypatch.setattr(MissionRunner, "handle", restored)
    again = wheeled.drive(world, "GF a & GF b", laps=2, **given)
    assert plain.result.satisfied and len(plain.simulation.plans) > 1
    assert again.result.satisfied and again.result.path == plain.result.path
