"""Plans, automata, and what the planner, the executor and the monitor tell each other."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any, TypeVar

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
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
from complt_ros.margins.choice import NO_MARGINS, LabelMargins
from complt_ros.mission.monitor import Letter, Mission, MissionState, Verdict
from complt_ros.planning.plan import Plan
from complt_ros.planning.steps import DriveStep, Step
from complt_ros.ros.conversions.geometry import (
    point_from_ros,
    point_to_ros,
    points_from_ros,
    points_to_ros,
    pose_to_ros,
)
from complt_ros.ros.conversions.objects import object_margins_from_ros, object_margins_to_ros
from complt_ros.ros.conversions.world import label_sets_from_ros, label_sets_to_ros
from complt_ros.world.geometry import Point, Pose

T = TypeVar("T")

WITH_MARGINS = "+margins"
"""In a goal whose plan has label margins, it stands between the revision and their key."""


def steps_to_ros(steps: tuple[Step, ...]) -> list[msg.Step]:
    return [
        msg.Step(
            policy=sorted(step.policy),
            stages=[msg.Stage(regions=sorted(map(int, stage))) for stage in step.stages],
            word=label_sets_to_ros(step.word),
            pinned=bool(step.pinned),
            errand=bool(step.errand),
            length_m=float(step.length_m),
        )
        for step in steps
    ]


def steps_from_ros(messages: list[msg.Step]) -> tuple[Step, ...]:
    return tuple(
        DriveStep(
            frozenset(step.policy),
            tuple(frozenset(stage.regions) for stage in step.stages),
            label_sets_from_ros(step.word),
            step.pinned,
            step.errand,
            step.length_m,
        )
        for step in messages
    )


def plan_to_ros(plan: Plan) -> msg.Plan:
    return msg.Plan(
        formula=plan.formula,
        prefix=steps_to_ros(plan.prefix),
        cycle=steps_to_ros(plan.cycle),
        length_m=float(plan.length_m),
        path=points_to_ros(plan.path),
        proven_shortest=bool(plan.proven_shortest),
        message="; ".join(filter(None, [plan.message, *(f"risk: {r}" for r in plan.risks or ())])),
        planning_ms=float(plan.planning_ms),
    )


def path_to_ros(points: Sequence[Point], header: Header) -> Path:
    """Each pose faces the next point."""
    yaws = [math.atan2(b[1] - a[1], b[0] - a[0]) for a, b in itertools.pairwise(points)]
    poses = (
        Pose(*point, yaw)
        for point, yaw in zip(points, [*yaws, *(yaws[-1:] or [0.0])], strict=False)
    )
    return Path(
        header=header, poses=[PoseStamped(header=header, pose=pose_to_ros(p)) for p in poses]
    )


def plan_from_ros(plan: msg.Plan) -> Plan:
    return Plan(
        plan.formula,
        steps_from_ros(plan.prefix),
        steps_from_ros(plan.cycle),
        plan.length_m,
        points_from_ros(plan.path),
        plan.proven_shortest,
        plan.message,
        plan.planning_ms,
    )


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


def mission_to_ros(mission: Mission, header: Header) -> msg.Mission:
    automata = [automaton_to_ros(automaton) for automaton in mission.automata]
    fields = vars(mission) | {"plan": plan_to_ros(mission.plan), "automata": automata}
    return msg.Mission(header=header, **fields)


def mission_from_ros(mission: msg.Mission) -> Mission:
    automata = tuple(automaton_from_ros(automaton) for automaton in mission.automata)
    return _build(Mission, mission, plan=plan_from_ros(mission.plan), automata=automata)


def state_to_ros(state: MissionState) -> msg.MissionState:
    sets = [msg.StateSet(states=sorted(states)) for states in state.states]
    fields = {"verdict": int(state.verdict), "labels": sorted(state.labels), "states": sets}
    return msg.MissionState(**vars(state) | fields)


def state_from_ros(state: msg.MissionState) -> MissionState:
    sets = tuple(frozenset(states.states) for states in state.states)
    verdict = Verdict(min(state.verdict, Verdict.GAP))
    return _build(MissionState, state, verdict=verdict, labels=frozenset(state.labels), states=sets)


def transition_to_ros(transition: RegionTransition, header: Header) -> msg.RegionTransition:
    fields = vars(transition) | {"labels": sorted(transition.labels)}
    return msg.RegionTransition(header=header, **fields)


def transition_from_ros(transition: msg.RegionTransition) -> RegionTransition:
    return _build(RegionTransition, transition, labels=frozenset(transition.labels))


def letter_to_ros(letter: Letter) -> msg.Letter:
    return msg.Letter(**vars(letter) | {"facts": sorted(letter.facts)})


def letter_from_ros(letter: msg.Letter) -> Letter:
    return _build(Letter, letter, facts=frozenset(letter.facts))


def execution_goal_to_ros(goal: ExecutionGoal) -> FollowPolicies.Goal:
    fields = {
        "prefix": steps_to_ros(goal.prefix),
        "cycle": steps_to_ros(goal.cycle),
        "start": point_to_ros(goal.start),
        "obstacles": points_to_ros(goal.obstacles),
        "revision": goal.revision,
    }
    if goal.margins != NO_MARGINS:
        fields["revision"] = goal.revision + WITH_MARGINS + _key_of(goal.margins)
    plain = {name: value for name, value in vars(goal).items() if name != "margins"}
    return FollowPolicies.Goal(**plain | fields)


def execution_goal_from_ros(goal: FollowPolicies.Goal) -> ExecutionGoal:
    return _build(
        ExecutionGoal,
        goal,
        prefix=steps_from_ros(goal.prefix),
        cycle=steps_from_ros(goal.cycle),
        start=point_from_ros(goal.start),
        obstacles=points_from_ros(goal.obstacles),
        revision=goal.revision.partition(WITH_MARGINS)[0],
        margins=NO_MARGINS,
    )


def _key_of(margins: LabelMargins) -> str:
    """Only the planner node computes it, so it need not be the same in another process."""
    return str(hash(margins))


def margins_to_ros(margins: LabelMargins) -> msg.LabelMargins:
    return msg.LabelMargins(
        key=_key_of(margins),
        objects=[object_margins_to_ros(margins.objects)] if margins.objects else [],
        pose_error=float(margins.pose_error),
        shrunk=label_sets_to_ros(sorted(margins.shrunk, key=sorted)),
        grown=sorted(margins.grown),
        narrowed=sorted(margins.narrowed),
    )


def margins_from_ros(message: msg.LabelMargins) -> LabelMargins:
    shrunk = frozenset(label_sets_from_ros(message.shrunk))
    return LabelMargins(
        message.pose_error,
        shrunk,
        frozenset(message.grown),
        frozenset(message.narrowed),
        *map(object_margins_from_ros, message.objects),
    )


def execution_result_to_ros(result: ExecutionResult) -> FollowPolicies.Result:
    return FollowPolicies.Result(
        error_code=int(result.code),
        error_msg=result.message,
        transitions=result.transitions,
        position=point_to_ros(result.position),
        obstacles=points_to_ros(result.obstacles),
        observation=result.observation,
    )


def execution_result_from_ros(result: FollowPolicies.Result) -> ExecutionResult:
    return _build(
        ExecutionResult,
        result,
        code=ErrorCode(result.error_code),
        message=result.error_msg,
        position=point_from_ros(result.position),
        obstacles=points_from_ros(result.obstacles),
        missed_stop=frozenset(),
    )


def execution_feedback_to_ros(
    feedback: ExecutionFeedback, kind: Any = FollowPolicies.Feedback
) -> Any:
    fields = {
        "policy": sorted(feedback.policy),
        "region": sorted(feedback.region),
        "distance_left": float(feedback.distance_left),
    }
    return kind(**vars(feedback) | fields)


def execution_feedback_from_ros(feedback: Any) -> ExecutionFeedback:
    policy, region = frozenset(feedback.policy), frozenset(feedback.region)
    return _build(ExecutionFeedback, feedback, policy=policy, region=region)


def _build(kind: type[T], message: Any, /, **converted: object) -> T:
    """A dataclass from the converted fields, and for the rest the message's of the same name."""
    names = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    return kind(**{n: converted[n] if n in converted else getattr(message, n) for n in names})
