"""What the mission loop remembers, and the requests that follow from it."""

import math
from dataclasses import dataclass, replace

from complt_ros.execution.messages import ExecutionGoal, ExecutionResult
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.margins.choice import NO_MARGINS, LabelMargins
from complt_ros.mission import replan_policy
from complt_ros.mission.events_and_commands import Command, Locate, MakePlan
from complt_ros.mission.late_sightings import Waypoint
from complt_ros.mission.monitor import Mission, MissionState
from complt_ros.objects.model import Survey, Viewpoint
from complt_ros.planning.agenda import Agenda
from complt_ros.planning.plan import Plan, PlanRequest
from complt_ros.planning.steps import Step
from complt_ros.world.geometry import Point

STUCK_WITHIN = 1.5
"""Metres."""


@dataclass(frozen=True)
class RunnerState:
    """All that the loop remembers. It is plain data, so it can be saved and restored."""

    mission_id: str
    formula: Formula
    laps: int
    command: Command = Locate()
    """The command whose answer the loop is waiting for."""
    first_plan: Plan | None = None
    mission: Mission | None = None
    """The newest plan, as the monitor has it."""
    start: Point = (0.0, 0.0)
    revision: str = ""
    margins: LabelMargins = NO_MARGINS
    monitor: MissionState = MissionState()
    """The monitor's newest state."""
    planned_from: MissionState = MissionState()
    """The monitor's state when the newest plan was requested."""
    result: ExecutionResult | None = None
    """How the last steps ended."""
    obstacles: tuple[Point, ...] = ()
    remaining_goals: tuple[LabelSet, ...] = ()
    """The goals that are left in an interrupted lap."""
    missed_stop: LabelSet = FREE_SPACE
    """A goal to which the robot must return first, because its stop was not done."""
    attempts: tuple[replan_policy.Attempt, ...] = ()
    survey: Survey | None = None
    visited: tuple[Viewpoint, ...] = ()
    path: tuple[Waypoint, ...] = ()
    """Where the robot has been, if the formula forbids an object."""
    stuck_at: Point = (math.inf, math.inf)
    """Where it last made no progress between avoided objects."""
    agenda: Agenda | None = None
    """The newest, if the mission is reactive. The fields below are only for such a mission."""
    planned_for: Agenda | None = None
    """That of the newest request for a plan."""
    newest_plan: Plan | None = None
    leg: tuple[Step, ...] = ()
    is_halted: bool = False
    legs: int = 0
    """How many have been driven to their end."""
    turns: int = 0
    """How often a signal has changed the route since then."""
    stopped_at: int = -1
    """The number of region transitions, if the robot stands at its region's stop."""


def plan_request(state: RunnerState) -> PlanRequest:
    states = state.planned_from.states if state.planned_from.transitions else None
    margins = state.margins if state.mission else None
    survey = state.survey
    if survey and not state.mission:  # Its coverage may still be that of the mission before.
        survey = Survey(survey.objects)
    agenda = state.agenda
    return PlanRequest(
        state.formula,
        state.start,
        states,
        state.remaining_goals,
        margins,
        state.missed_stop,
        survey,
        state.visited,
        agenda and replace(agenda, at_stop=state.stopped_at == agenda.transitions),
        math.dist(state.start, state.stuck_at) < STUCK_WITHIN,
    )


def request_plan(state: RunnerState) -> RunnerState:
    if state.agenda:
        monitor = replace(state.monitor, transitions=state.agenda.transitions)
        state = replace(state, planned_for=state.agenda, planned_from=monitor)
    return replace(state, command=MakePlan(plan_request(state), state.obstacles))


def with_depth_obstacles(state: RunnerState) -> RunnerState:
    seen = state.survey.obstacles.tolist() if state.survey else ()
    obstacles = dict.fromkeys([*state.obstacles, *((x, y) for x, y in seen)])
    return replace(state, obstacles=tuple(obstacles))


def execution_goal(state: RunnerState, mission: Mission) -> ExecutionGoal:
    laps = max(0, mission.laps - mission.laps_done - mission.resumes_lap)
    return ExecutionGoal(
        mission.id,
        prefix=mission.plan.prefix,
        cycle=mission.plan.cycle if laps or not mission.laps else (),
        laps=laps,
        sequence=mission.sequence,
        start=state.start,
        revision=state.revision,
        obstacles=state.obstacles,
        margins=state.margins,
    )
