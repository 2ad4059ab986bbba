"""The guard's check of each command: speed limits, and braking for what is in the way."""

import math

import numpy as np

from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.world.geometry import Floats
from complt_ros.world.kinematics import STOP, Velocity

_GAP = 0.02  # metres left ahead of the robot's disc
_BETWEEN_BEAMS = 0.02  # metres added to its radius, for a corner that the laser's beams miss


def brake(command: Velocity, points: Floats, radius: float, limits: VelocityLimits) -> Velocity:
    """Slow the command so that the robot's disc stops short of the points, given in its frame.

    A disc can always turn on the spot, so the turn rate stays.
    """
    if not all(map(math.isfinite, command)):
        return STOP
    linear, angular = limits.cap(command)
    radius = radius + _BETWEEN_BEAMS
    ahead, aside = points[:, 0] * math.copysign(1, linear), np.abs(points[:, 1])
    in_path = (ahead > 0) & (aside < radius)
    free = np.min(ahead[in_path] - np.sqrt(radius**2 - aside[in_path] ** 2), initial=math.inf)
    speed = min(abs(linear), limits.speed_to_stop_in(float(free) - _GAP))
    return Velocity(math.copysign(speed, linear), angular)
