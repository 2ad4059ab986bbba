import math

import pytest

from complt_ros.control.frozen_pose_checker import FrozenPoseChecker
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.errors import MissionError
from complt_ros.world.kinematics import Velocity

TICK, SPEED = 0.05, 0.7


def drive(gap, speeds):
    """From the 20th tick on, the pose does not change for `gap` ticks."""
    checker = FrozenPoseChecker(VelocityLimits(max_speed=SPEED), timeout=10.0)
    x = speed = 0.0
    for tick in range(100):
        x += speed * TICK
        if not 20 <= tick < 20 + gap:
            checker.measure((x, 0.0), Velocity(speed, 0.0))
        speeds.append(speed := min(SPEED, checker.speed_limit(speed, TICK)))


def test_a_late_pose_stops_the_robot_only_until_it_comes():
    drive(12, speeds := [])
    assert 0.0 in speeds and speeds[-1] == SPEED


def test_a_frozen_pose_stops_the_robot_and_ends_the_mission():
    with pytest.raises(MissionError, match="the pose is frozen"):
        drive(math.inf, speeds := [])
    assert sum(speeds[20:]) * TICK < 0.35 and speeds[-1] == 0.0
