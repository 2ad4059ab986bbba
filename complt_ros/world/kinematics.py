"""The motion of a differential-drive robot."""

import math
from typing import NamedTuple

from complt_ros.world.geometry import Pose


class Velocity(NamedTuple):
    """Forward speed in m/s, and counter-clockwise turn rate in rad/s."""

    linear: float = 0.0
    angular: float = 0.0


STOP = Velocity()


def advance(pose: Pose, velocity: Velocity, seconds: float) -> Pose:
    """The pose after following the velocity's arc."""
    half = velocity.angular * seconds / 2
    chord = velocity.linear * seconds * (math.sin(half) / half if half else 1.0)
    return pose.compose(Pose(chord * math.cos(half), chord * math.sin(half), 2 * half))
