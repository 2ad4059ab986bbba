"""What the planner, the executor and the monitor tell each other."""

import dataclasses
import json
from typing import Any, TypeVar

from std_msgs.msg import Header

from complt_msgs import msg
from complt_msgs.action import FollowPolicies
from complt_ros.errors import ErrorCode
from complt_ros.execution.messages import (
    ExecutionFeedback,
    ExecutionGoal,
    ExecutionResult,
    RegionTransition,
)
from complt_ros.logic.automata import Automaton, Edge
from complt_ros.logic.formula import Formula
from complt_ros.logic.ltl_monitor import Requirement
from complt_ros.margins.choice import LabelMargins
from complt_ros.mission.monitor import LapMark, Letter, Mission, MissionState, Verdict
from complt_ros.ros.conversions.geometry import (
    point_from_ros,
    point_to_ros,
    points_from_ros,
    points_to_ros,
)
from complt_ros.ros.conversions.objects import object_margins_from_ros, object_margins_to_ros
from complt_ros.ros.conversions.plan import drive_from_ros, plan_from_ros, plan_to_ros, step_to_ros
from complt_ros.ros.conversions.world import label_sets_from_ros, label_sets_to_ros

T = TypeVar("T")


def automaton_to_ros(automaton: Automaton) -> msg.Automaton:
    edges = [
        msg.Edge(
            source=edge.source,
            target=edge.target,
            required=sorted(edge.required),
            forbidden=sorted(edge.forbidden),
            marks=[mark for mark in range(automaton.marks) if edge.marks >> mark & 1],
        )
        for edge in automaton.edges
    ]
    return msg.Automaton(initial=automaton.initial, marks=automaton.marks, edges=edges)


def automaton_from_ros(automaton: msg.Automaton) -> Automaton:
    edges = tuple(
        Edge(
            edge.source,
            edge.target,
            frozenset(edge.required),
            frozenset(edge.forbidden),
            sum(1 << mark for mark in set(edge.marks) if mark < automaton.marks),
        )
        for edge in automaton.edges
    )
    return Automaton(automaton.initial, edges, automaton.marks)


def requirement_to_ros(requirement: Requirement) -> msg.Requirement:
    alternatives = [
        msg.Alternative(automata=list(map(automaton_to_ros, automata)))
        for automata in requirement.alternatives
    ]
    return msg.Requirement(**vars(requirement) | {"alternatives": alternatives})


def requirement_from_ros(requirement: msg.Requirement) -> Requirement:
    own = (tuple(map(automaton_from_ros, one.automata)) for one in requirement.alternatives)
    return _build(Requirement, requirement, alternatives=tuple(own))


def mission_to_ros(mission: Mission, header: Header) -> msg.Mission:
    requirements = list(map(requirement_to_ros, mission.requirements))
    fields = vars(mission) | {"plan": plan_to_ros(mission.plan), "requirements": requirements}
    return msg.Mission(header=header, **fields)


def mission_from_ros(mission: msg.Mission) -> Mission:
    requirements = tuple(map(requirement_from_ros, mission.requirements))
    return _build(Mission, mission, plan=plan_from_ros(mission.plan), requirements=requirements)


def state_to_ros(state: MissionState) -> msg.MissionState:
    fields = {
        "verdict": int(state.verdict),
        "labels": sorted(state.labels),
        "failing": sorted(state.failing),
    }
    return msg.MissionState(**vars(state) | fields)


def state_from_ros(state: msg.MissionState) -> MissionState:
    return _build(
        MissionState,
        state,
        verdict=Verdict(min(state.verdict, Verdict.GAP)),
        labels=frozenset(state.labels),
        failing=frozenset(state.failing),
    )


def transition_to_ros(transition: RegionTransition, header: Header) -> msg.RegionTransition:
    fields = vars(transition) | {"labels": sorted(transition.labels)}
    return msg.RegionTransition(header=header, **fields)


def transition_from_ros(transition: msg.RegionTransition) -> RegionTransition:
    return _build(RegionTransition, transition, labels=frozenset(transition.labels))


def letter_to_ros(letter: Letter) -> msg.Letter:
    return msg.Letter(**vars(letter) | {"facts": sorted(letter.facts), "mark": int(letter.mark)})


def letter_from_ros(letter: msg.Letter) -> Letter:
    mark = LapMark(min(letter.mark, LapMark.END))
    return _build(Letter, letter, facts=frozenset(letter.facts), mark=mark)


def execution_goal_to_ros(goal: ExecutionGoal) -> FollowPolicies.Goal:
    fields = {
        "prefix": list(map(step_to_ros, goal.prefix)),
        "cycle": list(map(step_to_ros, goal.cycle)),
        "start": point_to_ros(goal.start),
        "obstacles": points_to_ros(goal.obstacles),
        "margins": margins_to_ros(goal.margins),
    }
    return FollowPolicies.Goal(**vars(goal) | fields)


def execution_goal_from_ros(goal: FollowPolicies.Goal) -> ExecutionGoal:
    return _build(
        ExecutionGoal,
        goal,
        prefix=tuple(map(drive_from_ros, goal.prefix)),
        cycle=tuple(map(drive_from_ros, goal.cycle)),
        start=point_from_ros(goal.start),
        obstacles=points_from_ros(goal.obstacles),
        margins=margins_from_ros(goal.margins),
    )


def margins_to_ros(margins: LabelMargins) -> msg.LabelMargins:
    return msg.LabelMargins(
        objects=[object_margins_to_ros(margins.objects)] if margins.objects else [],
        pose_error=float(margins.pose_error),
        shrunk=label_sets_to_ros(sorted(margins.shrunk, key=sorted)),
        grown=sorted(margins.grown),
        narrowed=sorted(margins.narrowed),
        forbidden=sorted(json.dumps(place.to_json()) for place in margins.forbidden),
        start=[point_to_ros(margins.start)] if margins.start else [],
    )


def margins_from_ros(message: msg.LabelMargins) -> LabelMargins:
    shrunk = frozenset(label_sets_from_ros(message.shrunk))
    return LabelMargins(
        message.pose_error,
        shrunk,
        frozenset(message.grown),
        frozenset(message.narrowed),
        next(map(object_margins_from_ros, message.objects), None),
        frozenset(Formula.from_json(json.loads(text)) for text in message.forbidden),
        next(map(point_from_ros, message.start), None),
    )


def execution_result_to_ros(result: ExecutionResult) -> FollowPolicies.Result:
    return FollowPolicies.Result(
        error_code=int(result.code),
        error_msg=result.message,
        transitions=result.transitions,
        position=point_to_ros(result.position),
        obstacles=points_to_ros(result.obstacles),
        observation=result.observation,
        driver=result.driver,
        missed_stop=sorted(result.missed_stop),
    )


def execution_result_from_ros(result: FollowPolicies.Result) -> ExecutionResult:
    return _build(
        ExecutionResult,
        result,
        code=ErrorCode(result.error_code),
        message=result.error_msg,
        position=point_from_ros(result.position),
        obstacles=points_from_ros(result.obstacles),
        missed_stop=frozenset(result.missed_stop),
    )


def execution_feedback_to_ros(
    feedback: ExecutionFeedback, kind: Any = FollowPolicies.Feedback
) -> Any:
    fields = vars(feedback) | {
        "policy": sorted(feedback.policy),
        "region": sorted(feedback.region),
        "distance_left": float(feedback.distance_left),
        "estimated_s": float(feedback.estimated_s),
    }
    return kind(
        **{name: fields[name] for name in kind.get_fields_and_field_types().keys() & fields.keys()}
    )


def execution_feedback_from_ros(feedback: Any) -> ExecutionFeedback:
    return _build(
        ExecutionFeedback,
        feedback,
        policy=frozenset(feedback.policy),
        region=frozenset(feedback.region),
        estimated_s=0.0,
    )


def _build(kind: type[T], message: Any, /, **converted: object) -> T:
    """A dataclass from the converted fields, and for the rest the message's of the same name."""
    names = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    return kind(**{n: converted[n] if n in converted else getattr(message, n) for n in names})
