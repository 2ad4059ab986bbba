"""The part of the mission loop that only a reactive mission needs: legs, actions and waits."""

from dataclasses import replace

from complt_ros.execution.messages import ExecutionResult
from complt_ros.mission.events_and_commands import (
    Act,
    Execute,
    Finish,
    Locate,
    NoPlan,
    PlanReady,
    Wait,
)
from complt_ros.mission.legs import first_leg, is_same_route, rest_of, word_of
from complt_ros.mission.monitor import Mission
from complt_ros.mission.runner_state import RunnerState, execution_goal, plan_request, request_plan
from complt_ros.planning.agenda import Agenda
from complt_ros.planning.steps import Step

_MOST_TURNS = 2  # after which a route is kept for as long as it is safe


def begin_leg(state: RunnerState, mission: Mission) -> RunnerState:
    """The first leg is empty, so that the first letter is read before the robot moves."""
    now, planned = _agendas(state)
    leg = first_leg(mission.plan) if now.transitions else ()
    steps = tuple(step for step in leg if not (step.action or step.wait_for))
    if steps or state.result is None or state.result.code:
        goal = replace(execution_goal(state, mission), prefix=steps)
        state = replace(state, command=Execute(goal), leg=steps, is_halted=False)
        return on_agenda(replace(state, stopped_at=-1) if steps else state)
    if now.situation != planned.situation:
        return _replan(state)
    if leg:
        return replace(
            state, command=Act(leg[0].action) if leg[0].action else Wait(leg[0].wait_for)
        )
    return replace(state, command=Wait() if now.standby else Finish())


def on_agenda(state: RunnerState) -> RunnerState:
    now, planned, command = state.agenda, state.planned_for, state.command
    if now is None:
        return state
    is_idle = isinstance(command, Wait) or (isinstance(command, Act) and not now.acting)
    if is_idle and (planned is None or now.situation != planned.situation):
        return _replan(state)
    if isinstance(command, Execute) and command.goal.prefix and not command.halt:
        rest = _rest(command, now)
        if planned is None or now.changes == planned.changes:
            return state
        if now.is_broken_by((labels, now.facts) for labels in word_of(rest)):
            return _halt(state, command)
        if command.check is None:
            agenda = replace(now, route=rest if state.turns >= _MOST_TURNS else ())
            check = plan_request(replace(state, agenda=agenda, start=now.point))
            return replace(state, command=replace(command, check=check), planned_for=now)
    return state


def on_check(state: RunnerState, command: Execute, answer: PlanReady | NoPlan) -> RunnerState:
    """The robot drives on if the new plan begins as the old one goes on."""
    rest, command = _rest(command, _agendas(state)[1]), replace(command, check=None)
    if isinstance(answer, NoPlan) or not is_same_route(first_leg(answer.plan), rest):
        return _halt(state, command)
    return on_agenda(replace(state, command=command, newest_plan=answer.plan))


def moved_on(state: RunnerState) -> bool:
    now, planned = _agendas(state)
    return state.is_halted or now.situation != planned.situation


def after_leg(state: RunnerState, result: ExecutionResult) -> RunnerState:
    if not result.code:
        has_stopped = state.leg and state.leg[-1].errand
        stopped_at = result.transitions if has_stopped else state.stopped_at
        state = replace(state, legs=state.legs + 1, turns=0, stopped_at=stopped_at)
    return replan_next(state)


def replan_next(state: RunnerState) -> RunnerState:
    """The caller may end a job now, and then gives the agenda for the next plan."""
    return replace(state, command=Wait(), planned_for=None)


def _replan(state: RunnerState) -> RunnerState:
    assert state.agenda is not None
    if state.result and state.result.transitions == state.agenda.transitions:
        return request_plan(state)
    return replace(state, command=Locate())


def _halt(state: RunnerState, command: Execute) -> RunnerState:
    command = replace(command, check=None, halt=True)
    return replace(state, command=command, turns=state.turns + 1, is_halted=True)


def _rest(command: Execute, agenda: Agenda) -> tuple[Step, ...]:
    return rest_of(command.goal.prefix, agenda.transitions - 1 - command.goal.sequence)


def _agendas(state: RunnerState) -> tuple[Agenda, Agenda]:
    assert state.agenda is not None and state.planned_for is not None
    return state.agenda, state.planned_for
