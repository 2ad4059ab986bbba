"""The velocity that heads for a point, and the shield that caps it."""

import math
from collections.abc import Callable

import numpy as np

from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.world.geometry import Floats, Pose, wrap
from complt_ros.world.kinematics import Velocity

_TURN_GAIN = 3.0  # rad/s for each radian of heading error
_TURN_IN_PLACE = 0.5  # radians of heading error
_SAMPLE = 0.01  # metres


def turn_to(pose: Pose, heading: float, limits: VelocityLimits) -> float:
    error = wrap(heading - pose.yaw)
    gain = min(_TURN_GAIN, 0.6 / max(limits.reaction_time, 1e-3))
    can_brake = math.sqrt(limits.max_turn_acceleration * abs(error))
    return math.copysign(min(gain * abs(error), can_brake), error)


def steer(pose: Pose, aim: Floats, limits: VelocityLimits) -> Velocity:
    heading = math.atan2(aim[1] - pose.y, aim[0] - pose.x)
    alignment = max(0.0, 1 - (wrap(heading - pose.yaw) / _TURN_IN_PLACE) ** 2)
    speed = alignment * limits.speed_to_stop_in(math.dist(pose.point, aim))
    return Velocity(speed, turn_to(pose, heading, limits))


def safe_speed(
    pose: Pose,
    velocity: Velocity,
    clearance: Callable[[Floats], Floats],
    keep: float,
    limits: VelocityLimits,
) -> float:
    """The highest speed from which the robot stops with `keep` metres of room left.

    It holds on the present arc and straight ahead. A robot that already has less room may only
    move so that it loses none.
    """
    along = np.arange(0, limits.stopping_distance + 2 * _SAMPLE, _SAMPLE)
    curvature = velocity.angular / max(velocity.linear, limits.max_speed / 2)
    half = np.stack([0 * along, np.clip(curvature * along / 2, -math.pi / 8, math.pi / 8)])
    local = along[:, None] * np.stack([np.cos(half), np.sin(half)], axis=-1)
    clearances = clearance(pose.apply(local.reshape(-1, 2))).reshape(2, -1).min(axis=0)
    tight = np.flatnonzero(clearances < min(keep, clearances[0] - 1e-3))
    return limits.speed_to_stop_in(along[tight[0] - 1]) if len(tight) else limits.max_speed
