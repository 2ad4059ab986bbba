"""A laser that sees the robot's own body, fails, or finds something too close to measure."""

import array
import math

import numpy as np
import pytest

from complt_ros import ErrorCode
from support import ros
from support.ros import DEADLINE, until


def with_body(*obstacle, **fields):
    """`obstacle` is a range for all beams within some degrees of the heading."""

    def tamper(scan):
        ranges = np.array(scan.ranges)
        degrees = np.degrees(scan.angle_min + scan.angle_increment * np.arange(len(ranges)))
        ranges[np.abs(degrees - 40) < 5] = ranges[np.abs(degrees) > 160] = -math.inf
        ranges[np.abs(degrees + 40) < 5] = 0.13
        if obstacle:
            ranges[np.abs(degrees) <= obstacle[1]] = obstacle[0]
        scan.range_min = 0.12
        scan.ranges = array.array("f", ranges)
        for name, value in fields.items():
            setattr(scan, name, value)
        return scan

    return tamper


@pytest.fixture(scope="module")
def _robot(tmp_path_factory):
    parameters = ros.QUICK | {"abort_after": 1.5, "scan_timeout": 0.3}
    folder = tmp_path_factory.mktemp("laser")
    with ros.robot(folder, parameters=parameters, laser=True, relayed=True, start=False) as made:
        made.tamper["scan"] = with_body()
        made.start()
        yield made


@pytest.fixture
def robot(_robot):
    _robot.tamper["scan"] = with_body()
    return _robot


def test_the_robots_own_body_does_not_stop_it(robot):
    robot.assert_ready()


@pytest.mark.parametrize(
    ("spoil", "word"),
    [(with_body(math.nan, 181), "beams"), (with_body(range_max=0.0), "range_max")],
)
def test_a_scan_that_shows_nothing_counts_as_none(robot, spoil, word):
    robot.drive()
    assert robot.seconds_to_stop(lambda: robot.tamper.update(scan=spoil)) < DEADLINE
    robot.assert_fails(robot.client.result(), ErrorCode.NO_SCAN, word)


def test_an_obstacle_that_is_too_close_to_measure_stops_the_robot(robot):
    robot.drive()
    robot.tamper["scan"] = with_body(-math.inf, 10)
    until(lambda: not any(m.twist.linear.x for _, m in robot.commands[-3:]), 1.0)
    heard = len(robot.commands)
    robot.until(lambda: len(robot.commands) > heard + 15)
    assert not any(m.twist.linear.x for _, m in robot.commands[heard:])
    robot.client.cancel()
