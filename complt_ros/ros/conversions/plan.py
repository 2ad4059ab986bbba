"""Plans, their steps and their risks."""

import itertools
import math
from collections.abc import Sequence

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import Header

from complt_msgs import msg
from complt_ros.planning.plan import Plan, Risk
from complt_ros.planning.steps import ActionStep, DriveStep, Step, WaitStep
from complt_ros.ros.conversions.geometry import points_from_ros, points_to_ros, pose_to_ros
from complt_ros.ros.conversions.world import label_sets_from_ros, label_sets_to_ros
from complt_ros.world.geometry import Point, Pose


def step_to_ros(step: Step) -> msg.Step:
    message = msg.Step(
        policy=sorted(step.policy),
        word=label_sets_to_ros(step.word),
        pinned=bool(step.pinned),
        errand=bool(step.errand),
        length_m=float(step.length_m),
        estimated_s=float(step.estimated_s),
        action=step.action,
        wait_for=step.wait_for,
        signal=step.signal,
    )
    if isinstance(step, DriveStep):
        message.stages = [msg.Stage(regions=sorted(map(int, stage))) for stage in step.stages]
        message.path = points_to_ros(step.path)
    return message


def drive_from_ros(step: msg.Step) -> DriveStep:
    return DriveStep(
        frozenset(step.policy),
        tuple(frozenset(stage.regions) for stage in step.stages),
        label_sets_from_ros(step.word),
        step.pinned,
        step.errand,
        step.length_m,
        step.estimated_s,
        points_from_ros(step.path),
    )


def step_from_ros(step: msg.Step) -> Step:
    if step.action:
        return ActionStep(frozenset(step.policy), step.action, step.estimated_s)
    if step.wait_for:
        return WaitStep(frozenset(step.policy), step.wait_for, step.signal)
    return drive_from_ros(step)


def risk_to_ros(risk: Risk) -> msg.Risk:
    return msg.Risk(**vars(risk) | {"place": sorted(risk.place), "value": bool(risk.value)})


def risk_from_ros(risk: msg.Risk) -> Risk:
    return Risk(risk.signal, risk.value, frozenset(risk.place), risk.conjunct, risk.braking_m)


def plan_to_ros(plan: Plan) -> msg.Plan:
    return msg.Plan(
        formula=plan.formula,
        prefix=list(map(step_to_ros, plan.prefix)),
        cycle=list(map(step_to_ros, plan.cycle)),
        length_m=float(plan.length_m),
        path=points_to_ros(plan.path),
        proven_shortest=bool(plan.proven_shortest),
        message=plan.message,
        planning_ms=float(plan.planning_ms),
        estimated_s=float(plan.estimated_s),
        risks=list(map(risk_to_ros, plan.risks or ())),
        risks_unknown=plan.risks is None,
    )


def plan_from_ros(plan: msg.Plan) -> Plan:
    return Plan(
        plan.formula,
        tuple(map(step_from_ros, plan.prefix)),
        tuple(map(step_from_ros, plan.cycle)),
        plan.length_m,
        points_from_ros(plan.path),
        plan.proven_shortest,
        plan.message,
        plan.planning_ms,
        None if plan.risks_unknown else tuple(map(risk_from_ros, plan.risks)),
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
