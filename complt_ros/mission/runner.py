"""The mission loop: plan, start the monitor, execute, and then finish or plan again."""

import math
import uuid
from dataclasses import replace

from complt_ros.errors import ErrorCode
from complt_ros.execution.messages import ExecutionResult
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE
from complt_ros.mission import reactions, replan_policy
from complt_ros.mission.events_and_commands import (
    Act,
    ActionEnded,
    AwaitMonitor,
    Command,
    Event,
    Execute,
    Finish,
    Locate,
    Located,
    MakePlan,
    NoPlan,
    PlanReady,
    PublishMission,
    Surveyed,
)
from complt_ros.mission.late_sightings import Waypoint, broken_by
from complt_ros.mission.monitor import WITH_FACTS, Mission, MissionState, Verdict
from complt_ros.mission.runner_state import (
    STUCK_WITHIN,
    RunnerState,
    execution_goal,
    request_plan,
    with_depth_obstacles,
)
from complt_ros.planning.agenda import Agenda

_WAYPOINT_SPACING, _WAYPOINTS = 0.05, 20_000  # metres, and the most that are kept
_AT_VIEWPOINT = 0.5  # metres


class MissionRunner:
    """The loop does no I/O. The caller carries out `command`, and gives each event to `handle`.

    The planner node, `complt run`, the tests and the benchmarks all use this class.
    """

    def __init__(self, state: RunnerState) -> None:
        self.state = state

    @classmethod
    def start(cls, formula: Formula, laps: int, agenda: Agenda | None = None) -> "MissionRunner":
        """With an `agenda`, the mission is reactive, and each later agenda is an event."""
        name = uuid.uuid4().hex + (WITH_FACTS if agenda else "")
        return cls(RunnerState(name, formula, laps, agenda=agenda))

    @property
    def command(self) -> Command:
        return self.state.command

    def handle(self, event: Event) -> Command:
        """Returns the next command, or the same object if the event does not answer it."""
        match self.command, event:
            case Finish(), _:
                pass
            case _, MissionState() as monitor if monitor.mission_id == self.state.mission_id:
                self.state = _on_monitor(replace(self.state, monitor=monitor))
            case _, Surveyed() as surveyed:
                self.state = _on_survey(self.state, surveyed)
            case Locate(), Located(point):
                self.state = request_plan(with_depth_obstacles(replace(self.state, start=point)))
            case MakePlan(), PlanReady() as ready:
                self.state = _on_plan(self.state, ready)
            case MakePlan(), NoPlan() as failure:
                self.state = _on_no_plan(self.state, failure)
            case _, Agenda() as agenda:
                self.state = reactions.on_agenda(replace(self.state, agenda=agenda))
            case Act(), ActionEnded():
                self.state = reactions.replan_next(replace(self.state, attempts=()))
            case Execute() as command, PlanReady() | NoPlan() as answer if command.check:
                self.state = reactions.on_check(self.state, command, answer)
            case Execute(halt=halt), ExecutionResult() as result:
                if halt and result.code == ErrorCode.CANCELED:
                    result = replace(result, code=ErrorCode.OFF_PLAN, message="a signal changed")
                self.state = replace(self.state, command=AwaitMonitor(result), result=result)
        return self.command


def _on_survey(state: RunnerState, event: Surveyed) -> RunnerState:
    before, plan, path = state.survey, state.margins.objects, state.path
    state = replace(state, survey=event.survey)
    if not (plan and plan.avoided and state.mission and state.monitor.transitions):
        return state
    automata = state.mission.automata
    here = Waypoint(event.survey.stamp, event.point, state.monitor.labels)
    if (
        not path
        or path[-1].labels != here.labels
        or math.dist(path[-1].point, here.point) > _WAYPOINT_SPACING
    ):
        state = replace(state, path=(*path[-_WAYPOINTS:], here))
    if path and before and before.objects == event.survey.objects:
        return state
    objects = event.survey.objects
    if seen := broken_by((*state.path, here), objects, event.near, state.margins, automata):
        x, y = seen.shape.centroid.coords[0]
        message = (
            f"the camera has seen `{seen.label}` at ({x:.2f}, {y:.2f}), "
            f"and the robot has been near enough to it to break `{state.formula}`"
        )
        return replace(state, command=Finish(ErrorCode.VIOLATION, message))
    return state


def _on_plan(state: RunnerState, ready: PlanReady) -> RunnerState:
    plan = ready.plan
    if state.agenda:  # The monitor counts no laps, because no two need to be the same.
        plan = replace(plan, prefix=plan.prefix + plan.cycle, cycle=())
    mission = Mission(
        state.mission_id,
        plan_number=state.mission.plan_number + 1 if state.mission else 1,
        plan=plan,
        automata=ready.automata,
        sequence=max(0, state.planned_from.transitions - 1),
        laps=state.laps,
        laps_done=state.planned_from.laps_done,
        resumes_lap=bool(state.remaining_goals),
    )
    return replace(
        state,
        command=PublishMission(mission),
        mission=mission,
        first_plan=state.first_plan or ready.plan,
        newest_plan=ready.plan,
        revision=ready.revision,
        margins=ready.margins,
    )


def _on_no_plan(state: RunnerState, failure: NoPlan) -> RunnerState:
    if state.obstacles and failure.code not in (ErrorCode.TIMEOUT, ErrorCode.NO_REGION):
        # No way leads round the obstacles. The executor waits at one for a limited time.
        obstacles = replan_policy.fewer_obstacles(state.obstacles, state.start)
        return request_plan(replace(state, obstacles=obstacles))
    if state.remaining_goals or state.missed_stop:  # The formula may be satisfied without them.
        return request_plan(replace(state, remaining_goals=(), missed_stop=FREE_SPACE))
    if (
        state.result is None
        or state.agenda
        or (state.margins.objects and state.margins.objects.viewpoint)
    ):
        return replace(state, command=Finish(failure.code, failure.message))
    message = f"{replan_policy.cause_of(state.result)}, and no plan remains: {failure.message}"
    return replace(state, command=Finish(failure.code, message))


def _on_monitor(state: RunnerState) -> RunnerState:
    if failure := replan_policy.monitor_failure(
        state.formula, state.monitor, state.margins.pose_error
    ):
        return replace(state, command=failure)
    match state.command:
        case PublishMission(mission) if state.monitor.plan_number == mission.plan_number:
            if state.agenda:
                return reactions.begin_leg(state, mission)
            return replace(state, command=Execute(execution_goal(state, mission)))
        case AwaitMonitor(result) if state.monitor.transitions >= result.transitions:
            return _on_steps_ended(state, result)
    return state


def _on_steps_ended(state: RunnerState, result: ExecutionResult) -> RunnerState:
    now, before = state.monitor, state.planned_from
    advanced = (now.states, now.laps_done) != (before.states, before.laps_done)
    if state.agenda:  # It is the planner that says when such a mission is over.
        now, advanced = replace(now, verdict=Verdict.RUNNING), advanced or reactions.moved_on(state)
    objects, revision = state.margins.objects, state.revision
    if objects:  # With other objects, it is another map.
        revision += str(hash((objects.objects, objects.viewpoint)))
        viewpoint = objects.viewpoint
        is_there = viewpoint and math.dist(result.position, viewpoint.point) < _AT_VIEWPOINT
        if viewpoint and is_there and not result.code:
            state = replace(state, visited=(*state.visited, viewpoint))
        is_new_place = math.dist(result.position, state.stuck_at) > STUCK_WITHIN
        if result.code == ErrorCode.NO_PROGRESS and objects.avoided and is_new_place:
            state = replace(state, stuck_at=result.position)
            result = replace(result, code=ErrorCode.OFF_PLAN)
    attempts = (*(() if advanced else state.attempts), replan_policy.attempt_of(result, revision))
    if finish := replan_policy.evaluate(result, now, state.laps, attempts):
        return replace(state, command=finish)
    assert state.mission is not None
    state = replace(
        state,
        planned_from=now,
        attempts=attempts,
        missed_stop=result.missed_stop,
        obstacles=result.obstacles if result.transitions else state.obstacles,
        remaining_goals=replan_policy.remaining_goals_of_lap(state.mission, now.followed),
    )
    if not result.transitions:  # The executor never started, so its result has no position.
        return replace(state, command=Locate())
    state = with_depth_obstacles(replace(state, start=result.position))
    return reactions.after_leg(state, result) if state.agenda else request_plan(state)
