"""The learned driver: the shipped primitives choose each acceleration and each turn."""

from collections.abc import Callable
from dataclasses import astuple, fields

import numpy as np

from complt_ros.control import driving_task as task
from complt_ros.control.goal_checker import XY_TOLERANCE
from complt_ros.control.steering import ROOM, in_map
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.policies.composition import task_for
from complt_ros.policies.goal_network import Observations
from complt_ros.policies.learned_primitives import GoalTable, shipped_primitives
from complt_ros.settings import bad_parameter
from complt_ros.world.geometry import Floats, Pose
from complt_ros.world.kinematics import Velocity

_ALONG_RAYS = task.RAY_RANGES[:, None] * np.linspace(0, 1, 11) ** 1.5


class DrivingPolicy:
    """It drives a base that is quicker than any of its training as if it were that quick."""

    def __init__(self, limits: VelocityLimits) -> None:
        _check(limits)
        self._limits = VelocityLimits(*map(min, astuple(limits), astuple(task.HIGHEST)))
        self._primitives = shipped_primitives("driver")
        self._goals = GoalTable(task.GOAL)
        self._task = task_for(task.GOAL[0], task.GOAL)

    def steer(
        self,
        pose: Pose,
        velocity: Velocity,
        goal: Floats,
        clearance: Callable[[Floats], Floats],
        keep: float,
        seconds: float,
    ) -> Velocity:
        """The rays end where the robot would have less than `keep` metres of `clearance`."""
        limits = self._limits
        bases = task.Bases(*np.array([*astuple(limits), *velocity])[:, None])
        ranges, free = _cast_rays(pose, bases, clearance, keep)
        ahead = np.array([complex(*pose.inverse().apply(goal))])
        seen = {
            "state": task.state_of(bases, ranges, free),
            "sensors": task.goal_row(bases, ahead),
            "inside": abs(ahead[:, None]) < XY_TOLERANCE / 2,
        }
        values = self._primitives.task_values(Observations.of(seen), self._task, self._goals)
        accelerate, turn = task.ACTIONS[values.argmax()].tolist()
        linear = max(velocity.linear + accelerate * limits.max_acceleration * seconds, 0.0)
        return limits.ramp(velocity, Velocity(linear, turn * limits.max_turn_rate), seconds)


def _cast_rays(
    pose: Pose, bases: task.Bases, clearance: Callable[[Floats], Floats], keep: float
) -> tuple[Floats, Floats]:
    """The range of each ray, and the free metres of the robot's present way."""
    along, way = bases.way()
    rays = task.RAYS[:, None] * _ALONG_RAYS
    spare = clearance(in_map(pose, np.append(rays, way)))
    spare -= min(keep, spare[0] - ROOM)
    ranges = task.first_contact(_ALONG_RAYS, spare[: rays.size].reshape(rays.shape))
    free = task.first_contact(along, spare[rays.size :].reshape(way.shape))
    return ranges[None], free.min(axis=1)


def _check(limits: VelocityLimits) -> None:
    advice = "for the learned driver; set driver to builtin"
    for field in fields(limits):
        if getattr(limits, field.name) < (lowest := getattr(task.LOWEST, field.name)):
            raise bad_parameter(field.name, f"must be at least {lowest:g} {advice}")
    if limits.reaction_time > (longest := task.HIGHEST.reaction_time):
        raise bad_parameter("reaction_time", f"must be at most {longest:g} {advice}")
