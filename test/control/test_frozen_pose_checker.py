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


def hold_back(held, is_frozen=False):
    """The base stands in the ticks `held`. Returns its metres, and whether the mission failed."""
    limits = VelocityLimits()
    checker, step = FrozenPoseChecker(limits, timeout=10.0), limits.max_acceleration * TICK
    x = command = speed = 0.0
    for tick in range(200):
        speed = 0.0 if tick in held else min(command, speed + step)
        x += speed * TICK
        checker.measure((0.0 if is_frozen else x, 0.0), Velocity(speed, 0.0))
        try:
            command = min(limits.max_speed, command + step, checker.speed_limit(command, TICK))
        except MissionError:
            return x, True
    return x, False


@pytest.mark.parametrize("first", [0, 30, 31, 32])
def test_a_base_that_is_held_back_for_any_time_has_no_frozen_pose(first):
    for ticks in range(60):
        metres, has_failed = hold_back(range(first, first + ticks))
        assert metres > 1.0 and not has_failed, ticks


def test_a_frozen_pose_is_noticed_on_a_base_that_starts_late():
    for ticks in range(60):
        metres, has_failed = hold_back(range(ticks), is_frozen=True)
        assert metres < 0.45 and has_failed, ticks
