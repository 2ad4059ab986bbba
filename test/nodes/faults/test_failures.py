"""Nodes that die and sensors that fail. The robot stops, the client hears why, and work goes on."""

import math
import signal
import time

import pytest
from rclpy.duration import Duration
from rclpy.time import Time

from complt_msgs import msg
from complt_ros import ErrorCode, MissionClient
from complt_ros.ros.common import qos
from support import ros
from support.ros import DEADLINE, until


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    with ros.robot(tmp_path_factory.mktemp("map")) as made:
        yield made


@pytest.fixture(scope="module")
def _watched(tmp_path_factory):
    with ros.robot(tmp_path_factory.mktemp("camera"), camera="overhead", relayed=True) as made:
        yield made


@pytest.fixture
def watched(_watched):
    yield _watched
    _watched.tamper.clear()


@pytest.mark.parametrize("node", ["executor", "monitor", "planner"])
def test_a_killed_node_stops_the_robot_and_a_restart_mends_it(robot, node):
    robot.drive()
    assert robot.seconds_to_stop(lambda: robot.signal(node)) < DEADLINE
    robot.assert_fails(robot.client.result(), ErrorCode[f"NO_{node.upper()}"], node)
    until(lambda: node == "monitor" or robot.diagnostics("monitor")["verdict"] == "ABORTED", 10)
    robot.restart(node)
    robot.assert_ready()


def test_a_goal_that_cannot_be_read_leaves_the_running_one_alone(robot):
    robot.drive()
    with MissionClient(robot.namespace) as other:
        for formula, code in (("F (", ErrorCode.BAD_FORMULA), ("F bleu", ErrorCode.UNKNOWN_LABEL)):
            other.send(formula)
            assert other.result().error_code == code
            robot.until_moving()
    assert robot.execute("F bleu").error_code == ErrorCode.UNKNOWN_LABEL
    until(lambda: robot.diagnostics("monitor", time.monotonic() - 0.1).get("verdict") == "RUNNING")
    robot.client.cancel()  # which must still reach the first goal
    robot.assert_stopped()
    until(lambda: robot.diagnostics("monitor")["verdict"] == "ABORTED", 10)


@pytest.mark.parametrize("node", ["guard", "executor", "planner"])
def test_a_node_that_is_shut_down_stops_the_robot_first(robot, node):
    robot.drive()
    assert robot.seconds_to_stop(lambda: robot.signal(node, signal.SIGINT)) < DEADLINE
    robot.assert_fails(robot.client.result(), ErrorCode.SHUTDOWN, node)
    until(lambda: robot.launcher.processes[node].status() is not None)
    assert robot.launcher.processes[node].status() == 0
    robot.restart(node)


@pytest.mark.parametrize(
    ("skipped", "labels", "code"),
    [(5, [], ErrorCode.TRANSITION_GAP), (1, ["square", "white"], ErrorCode.VIOLATION)],
)
def test_the_monitor_overrules_the_executor(robot, skipped, labels, code):
    forger = robot.probe.node.create_publisher(
        msg.RegionTransition, "region_transition", qos.TRANSITIONS
    )
    robot.drive()
    robot.until(lambda: forger.get_subscription_count() >= 2 and robot.client.pause())
    robot.assert_stopped()
    last = robot.transitions[-1][1]
    stale = msg.RegionTransition(mission_id="old", sequence=last.sequence + 1, labels=["white"])
    forger.publish(stale)
    forger.publish(
        msg.RegionTransition(
            mission_id=last.mission_id, sequence=last.sequence + skipped, labels=labels
        )
    )
    robot.assert_fails(robot.client.result(), code)
    assert robot.client.resume()
    robot.assert_ready()


SENSORS = [("odom", ErrorCode.NO_POSE), ("camera/image_raw", ErrorCode.NO_IMAGE)]


@pytest.mark.parametrize(("topic", "code"), SENSORS)
def test_a_short_outage_pauses_and_a_long_one_aborts(watched, topic, code):
    def cut():
        watched.tamper[topic] = lambda message: None

    watched.drive()
    assert watched.seconds_to_stop(cut) < DEADLINE
    watched.tamper.clear()
    assert watched.seconds_to_stop(cut) < DEADLINE  # which it only is if the mission went on
    watched.assert_fails(watched.client.result(), code)
    watched.tamper.clear()
    watched.assert_ready()


def _late(message):
    stamp = Time.from_msg(message.header.stamp) - Duration(seconds=0.6)
    message.header.stamp = stamp.to_msg()
    return message


def _spoil(**fields):
    def spoil(message):
        for path, value in fields.items():
            *parents, name = path.split("__")
            part = message
            for parent in parents:
                part = getattr(part, parent)
            setattr(part, name, value)
        return message

    return spoil


@pytest.mark.parametrize(
    ("topic", "spoil", "code", "word"),
    [
        ("odom", _spoil(pose__pose__position__x=math.nan), ErrorCode.NO_POSE, "NaN"),
        ("odom", _spoil(header__frame_id="odom"), ErrorCode.NO_POSE, "'odom'"),
        ("odom", _late, ErrorCode.NO_POSE, "after its stamp"),
        ("camera/image_raw", _spoil(height=5000), ErrorCode.NO_IMAGE, "short"),
        ("camera/image_raw", _spoil(encoding="mono16"), ErrorCode.NO_IMAGE, "mono16"),
        ("camera/image_raw", _spoil(header__stamp__sec=5), ErrorCode.NO_IMAGE, "past"),
    ],
)
def test_bad_messages_count_as_none_and_are_named(watched, topic, spoil, code, word):
    watched.drive()
    watched.tamper[topic] = spoil
    watched.assert_fails(watched.client.result(), code, word)


def test_a_covered_lens_never_leads_into_a_forbidden_region(watched):
    def cover(image):
        image.data = bytes(len(image.data))
        return image

    watched.drive()
    watched.tamper["camera/image_raw"] = cover
    watched.assert_fails(watched.client.result(), ErrorCode.NO_IMAGE, "lens")
    assert watched.judge("true", "G !white").safe
    watched.tamper.clear()
    watched.assert_ready()
