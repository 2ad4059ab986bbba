"""The velocity that heads for a point, and the shield that caps it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from complt_ros.control.goal_checker import YAW_TOLERANCE
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.world.geometry import Floats, Pose, wrap
from complt_ros.world.kinematics import Velocity

ROOM = 1e-3
"""Metres of clearance that the shield lets a robot lose which is already too near."""
_TURN_GAIN = 3.0  # rad/s for each radian of heading error
_TURN_IN_PLACE = 0.5  # radians of heading error
_SAMPLE = 0.01  # metres
_PARTS = 16  # into which a turn is divided, to add up its time


def turn_to(pose: Pose, heading: float, limits: VelocityLimits) -> float:
    error = wrap(heading - pose.yaw)
    return math.copysign(_turn_rate(abs(error), limits), error)


def _turn_rate(error: float, limits: VelocityLimits) -> float:
    gain = min(_TURN_GAIN, 0.6 / max(limits.reaction_time, 1e-3))
    return min(gain * error, math.sqrt(limits.max_turn_acceleration * error))


def _alignment(error: float) -> float:
    """The share of its speed at which the robot drives with this heading error."""
    return max(0.0, 1 - (error / _TURN_IN_PLACE) ** 2)


def seconds_to_face(angle: float, limits: VelocityLimits) -> float:
    """The time of a turn on the spot, from rest to rest."""
    if angle <= YAW_TOLERANCE:
        return 0.0
    return sum(seconds for _, seconds in _parts_of_turn(YAW_TOLERANCE, angle, limits))


def seconds_lost_in_turn(angle: float, limits: VelocityLimits) -> float:
    """How much later the robot arrives if it must first steer by this angle."""
    if angle <= YAW_TOLERANCE:
        return 0.0
    parts = _parts_of_turn(YAW_TOLERANCE, angle, limits)
    return sum((1 - _alignment(error)) * seconds for error, seconds in parts)


def _parts_of_turn(last: float, first: float, limits: VelocityLimits) -> list[tuple[float, float]]:
    """Heading errors from `first` to `last`, and the seconds at each."""
    size = (first - last) / _PARTS
    errors = [first - (part + 0.5) * size for part in range(_PARTS)]
    rates = [min(_turn_rate(error, limits), limits.max_turn_rate) for error in errors]
    speeding_up = (first, rates[0] / limits.max_turn_acceleration / 2)
    return [speeding_up, *((error, size / rate) for error, rate in zip(errors, rates, strict=True))]


def steer(pose: Pose, aim: Floats, limits: VelocityLimits) -> Velocity:
    heading = math.atan2(aim[1] - pose.y, aim[0] - pose.x)
    alignment = _alignment(wrap(heading - pose.yaw))
    speed = alignment * limits.speed_to_stop_in(math.dist(pose.point, aim))
    return Velocity(speed, turn_to(pose, heading, limits))


def arc_points(linear: Any, angular: Any, max_speed: Any, along: Floats) -> Any:
    """The points at these metres on the present arc, as complex numbers in the robot's frame."""
    curvature = np.asarray(angular / np.maximum(linear, max_speed / 2))[..., None]
    return along * np.exp(1j * np.clip(curvature * along / 2, -math.pi / 8, math.pi / 8))


def in_map(pose: Pose, local: Any) -> Floats:
    """Complex numbers in the robot's frame, as map points (n, 2)."""
    return pose.apply(np.stack([local.real.ravel(), local.imag.ravel()], axis=1))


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
    local = np.append(along, arc_points(*velocity, limits.max_speed, along))
    clearances = clearance(in_map(pose, local)).reshape(2, -1).min(axis=0)
    tight = np.flatnonzero(clearances < min(keep, clearances[0] - ROOM))
    return limits.speed_to_stop_in(along[tight[0] - 1]) if len(tight) else limits.max_speed
