"""A pose that is frozen, lost or biased, on real nodes."""

import math

import pytest

from complt_ros import ErrorCode
from support import ros
from support.ros import DEADLINE

HALL = """\
resolution: 0.5
grid: |
  ..............
  ..............
  aa.@..w.....bb
  aa....w.....bb
  ......w.......
legend: {a: [a], b: [b], w: [wet]}
"""


@pytest.fixture(scope="module")
def _robot(tmp_path_factory):
    parameters = ros.QUICK | {"pose_error": 0.15, "progress_timeout": 3.0}
    with ros.robot(tmp_path_factory.mktemp("pose"), HALL, parameters, relayed=True) as made:
        yield made


@pytest.fixture
def robot(_robot):
    _robot.tamper.clear()
    return _robot


def test_a_pose_that_is_wrong_by_pose_error_still_gives_a_true_success(robot):
    def biased(message):
        message.pose.pose.position.x += 0.1
        message.pose.pose.position.y += 0.1
        return message

    robot.tamper["odom"] = biased
    robot.send("F b & G !wet")
    robot.judge_success("F b & G !wet", safety="G !wet")
    assert robot.position[0] > 6.02


def test_the_robot_stands_while_the_localiser_is_lost(robot):
    def lost(message):
        message.pose.covariance[0] = 0.7**2
        return message

    robot.drive("GF a & GF b")
    assert robot.seconds_to_stop(lambda: robot.tamper.update(odom=lost)) < DEADLINE
    robot.assert_fails(robot.client.result(), ErrorCode.NO_POSE, "lost", "0.70 m")


def test_a_frozen_pose_with_fresh_stamps_stops_the_robot(robot):
    frozen = []

    def freeze(message):
        frozen.append(message.pose.pose)
        message.pose.pose = frozen[0]
        return message

    robot.drive("GF a & GF b")
    robot.until(lambda: robot.commands[-1][1].twist.linear.x > 0.75)
    robot.tamper["odom"] = freeze
    result = robot.client.result()
    robot.assert_stopped()
    assert result.error_code and "pose" in result.error_msg
    assert math.dist(robot.position, (frozen[0].position.x, frozen[0].position.y)) < 0.6
