import math

import numpy as np
import pytest

from complt_ros.control.collision_monitor import brake
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.world.kinematics import STOP, Velocity

LIMITS = VelocityLimits()


def braked(command, *points):
    return brake(command, np.array(points, float).reshape(-1, 2), 0.2, LIMITS)


def test_only_what_is_in_the_path_slows_the_robot():
    assert braked(Velocity(0.4, 1), (0.22, 0)) == (0, 1)
    assert braked(Velocity(0.4, 0), (0.1, 0.23), (-0.21, 0), (2, 0)) == (0.4, 0)
    assert braked(Velocity(-0.4, 0), (-0.22, 0)) == STOP


def test_a_base_that_obeys_late_still_stops_short():
    x, speed, late = 0.0, 0.0, [0.0] * 3
    for _ in range(200):
        late.append(braked(Velocity(0.4, 0), (2 - x, 0)).linear)
        speed = LIMITS.ramp(Velocity(speed), Velocity(late.pop(0)), 0.05).linear
        x += 0.05 * speed
    assert 1.75 < x < 1.8 and speed == pytest.approx(0, abs=1e-3)


def test_wild_commands_are_capped_or_dropped():
    assert braked(Velocity(9, -9)) == (LIMITS.max_speed, -LIMITS.max_turn_rate)
    assert braked(Velocity(math.nan, 0)) == STOP
