from dataclasses import replace

import pytest

from complt_ros.errors import ErrorCode
from complt_ros.execution.messages import ExecutionFeedback, ExecutionResult, RegionTransition
from complt_ros.jobs.dispatcher import Dispatcher
from complt_ros.jobs.job_request import read_job
from complt_ros.mission.events_and_commands import (
    Act,
    AwaitMonitor,
    Execute,
    Finish,
    Locate,
    Located,
    MakePlan,
    NoPlan,
    PlanReady,
)
from complt_ros.mission.monitor import MissionMonitor, Verdict
from complt_ros.planning.steps import word_of
from support import reactive

KEEP_OUT = "G((s & !r) -> (!r W !s))"


class Loop:
    """A mission loop with the real planner and monitor. The test plays the executor."""

    def __init__(self, text, grid="@.a.b"):
        self.world = reactive.site_world(grid)
        self.monitor = MissionMonitor()
        self.dispatcher = Dispatcher(self.world, self.monitor.read)
        self.dispatcher.submit(read_job(self.world, text))
        self.runner = self.dispatcher.begin()
        self.point = self.world.start.point

    def tell(self, event):
        self.dispatcher.handle(event)
        return self.runner.command

    def answer(self):
        command = self.runner.command
        request = command.request if isinstance(command, MakePlan) else command.check
        return PlanReady("map 1", reactive.plan_on(self.world, request))

    def planned(self):
        self.tell(self.answer())
        return self.tell(self.monitor.state)

    def started(self):
        self.tell(Located(self.point))
        assert isinstance(self.planned(), Execute)
        self.enter(".")
        return self

    def enter(self, word):
        for key in word:
            number = self.runner.word.transitions
            transition = RegionTransition(self.runner.id, number, 0, frozenset(key.strip(".")))
            self.monitor.read(transition)
            self.dispatcher.on_transition(transition)

    def ended(self, code=ErrorCode.NONE, **fields):
        transitions = self.runner.word.transitions
        self.tell(ExecutionResult(code, "the cause", transitions, self.point, **fields))
        return self.tell(self.monitor.state)

    @property
    def ahead(self):
        return "".join(min(x, default=".") for x in word_of(self.runner.command.goal.prefix))


def test_each_command_waits_for_its_own_answer():
    loop = Loop("F a")
    assert loop.tell(NoPlan(ErrorCode.TIMEOUT, "")) == Locate()
    assert loop.tell(Located(loop.point)).request.start == loop.point
    assert loop.tell(loop.answer()) == AwaitMonitor()
    assert loop.tell(replace(loop.monitor.state, mission_id="another")) == AwaitMonitor()
    assert loop.tell(loop.monitor.state).goal.revision == "map 1"
    loop.enter(".")
    assert loop.tell(ExecutionResult(ErrorCode.NONE, transitions=2)) == AwaitMonitor()
    assert loop.tell(loop.monitor.state) == AwaitMonitor()
    loop.enter("a")
    assert loop.runner.command == AwaitMonitor()
    assert loop.tell(loop.monitor.state) == Finish()


@pytest.mark.parametrize(
    "verdict, code",
    [(Verdict.VIOLATED, ErrorCode.VIOLATION), (Verdict.GAP, ErrorCode.TRANSITION_GAP)],
)
def test_the_monitor_ends_a_mission_in_the_middle_of_its_steps(verdict, code):
    loop = Loop("F a").started()
    assert loop.tell(replace(loop.monitor.state, verdict=verdict)).code == code


def test_steps_that_are_done_do_not_satisfy_a_mission_without_the_monitors_verdict():
    loop = Loop("F a").started()
    loop.enter("a")
    loop.tell(ExecutionResult(ErrorCode.NONE, transitions=2, position=(2.5, 0.5)))
    assert isinstance(loop.tell(replace(loop.monitor.state, verdict=Verdict.RUNNING)), MakePlan)


def test_a_replan_leaves_out_what_is_done_and_adds_the_obstacles():
    loop = Loop("F a & F b", "a@..b").started()
    loop.enter("a.")
    command = loop.ended(ErrorCode.BLOCKED, obstacles=((5.0, 6.0),))
    assert isinstance(command, MakePlan) and command.obstacles == ((5.0, 6.0),)
    assert loop.planned().goal.obstacles == ((5.0, 6.0),) and loop.ahead == "b"


def test_no_plan_in_the_middle_of_a_mission_names_both_causes():
    loop = Loop("F a").started()
    loop.ended(ErrorCode.MAP_MISMATCH)
    finish = loop.tell(NoPlan(ErrorCode.UNREACHABLE, "no way"))
    assert finish == Finish(ErrorCode.UNREACHABLE, "the cause, and no plan remains: no way")


def test_replanning_that_does_not_help_is_given_up():
    loop = Loop("F a").started()
    while isinstance(loop.ended(ErrorCode.OFF_PLAN), MakePlan):
        loop.planned()
        assert loop.runner.mission.plan_number <= 5
    assert loop.runner.command == Finish(ErrorCode.OFF_PLAN, "replanning does not help: the cause")


def test_actions_and_the_drives_between_them_need_no_new_plan():
    loop = Loop("F(b & unload)", "@.p.b").started()
    loop.enter("p")
    assert loop.ended() == Act("load")
    assert loop.runner.progress().step == 2 and loop.runner.mission.plan_number == 1


def test_while_a_plan_is_made_the_robot_drives_only_as_far_as_the_signals_allow():
    loop = Loop(f"F a & F b & {KEEP_OUT}", "@.a.r.b").started()
    assert loop.ahead == "a.r.b"
    loop.dispatcher.set_fact("s", True)
    assert loop.ahead == "a" and loop.runner.command.check


def test_a_new_route_takes_over_without_a_stop_and_an_idle_signal_changes_nothing():
    loop = Loop("F a & G(s -> F b) & G(t -> F a)").started()
    first = loop.runner.command.goal
    loop.dispatcher.set_fact("t", True)
    assert loop.planned().goal is first
    loop.dispatcher.set_fact("t", False)
    assert loop.planned().goal is first
    loop.dispatcher.set_fact("s", True)
    assert loop.runner.command.goal is first
    assert isinstance(loop.planned(), Execute) and loop.ahead == "a.b"


def test_a_plan_that_comes_after_the_robot_has_reached_a_goal_is_made_again():
    loop = Loop("F a & F b & G(s -> F c)", "@.a.b.c").started()
    loop.dispatcher.set_fact("s", True)
    late = loop.answer()
    loop.enter("a")
    loop.dispatcher.point = (2.5, 0.5)
    assert loop.tell(late).check and loop.runner.mission.plan_number == 1
    loop.planned()
    assert loop.ahead == ".b.c"


def test_the_progress_counts_the_steps_and_the_time_of_the_whole_plan():
    loop = Loop("F(b & unload)", "@.p.b").started()
    plan = loop.runner.plan
    progress = loop.runner.progress(ExecutionFeedback(frozenset(), frozenset(), 1, 1, 1.0))
    assert (progress.step, progress.steps, progress.distance_left) == (1, 4, 3.0)
    assert progress.estimated_s == pytest.approx(plan.estimated_s - plan.prefix[0].estimated_s / 2)
