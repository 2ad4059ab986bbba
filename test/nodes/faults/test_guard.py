"""The guard dies or hangs, and the emergency stop is pressed while nodes restart."""

import signal
import time
from contextlib import closing, contextmanager

import pytest
from geometry_msgs.msg import Twist
from std_msgs.msg import Bool, String

from complt_msgs.msg import Status
from complt_ros import ErrorCode
from complt_ros.ros.bringup.launcher import Launcher, config_folder
from complt_ros.ros.bringup.node_specs import Bringup, node_specs
from complt_ros.ros.common import qos
from support import ros
from support.ros import DEADLINE, until

HOLDERS = ("guard", "watchdog", "planner")


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    with ros.robot(tmp_path_factory.mktemp("guard")) as made:
        yield made


@contextmanager
def button(robot, pressed, profile=qos.NEWEST):
    """A publisher that lives only this long, as that of `ros2 topic pub --once`."""
    publisher = robot.probe.node.create_publisher(Bool, "emergency_stop", profile)
    until(publisher.get_subscription_count)
    publisher.publish(Bool(data=pressed))
    yield
    robot.probe.destroy_publisher(publisher)


def is_engaged(robot, node):
    return "emergency" in robot.diagnostics(node).get("message", "")


def test_a_killed_guard_is_replaced_by_zeros_and_then_by_silence(robot):
    robot.drive()
    assert robot.seconds_to_stop(lambda: robot.signal("guard")) < DEADLINE
    robot.assert_fails(robot.client.result(), ErrorCode.NO_GUARD, "guard")
    assert time.monotonic() - robot.commands[-1][0] > 1.0
    heard = len(robot.commands)
    robot.restart("guard")
    until(lambda: len(robot.commands) > heard)  # in case the watchdog had died with it
    robot.stopped_at()


def test_a_guard_that_hangs_is_replaced_and_sends_nothing_stale_afterwards(robot):
    robot.drive()
    try:
        assert robot.seconds_to_stop(lambda: robot.signal("guard", signal.SIGSTOP)) < DEADLINE
        robot.signal("executor", signal.SIGSTOP)  # Its last command, a move, waits for the guard.
        stopped = robot.stopped_at()
        heard = len(robot.commands)
        robot.signal("guard", signal.SIGCONT)
        until(lambda: len(robot.commands) > heard + 20)
        assert robot.stopped_at() == stopped
    finally:
        robot.signal("guard", signal.SIGCONT)
        robot.signal("executor", signal.SIGCONT)
    robot.client.cancel()


def test_the_guard_does_not_drive_once_its_watchdog_is_gone(robot):
    robot.drive()
    assert robot.seconds_to_stop(lambda: robot.signal("watchdog")) < DEADLINE
    robot.assert_fails(robot.client.result(), ErrorCode.NO_GUARD, "watchdog")
    robot.restart("watchdog")


def test_a_restarted_guard_does_not_drive_until_the_watchdog_hears_it(robot):
    reports = robot.probe.record(Status, "sim/watchdog/status")
    robot.signal("guard")
    until(lambda: reports and reports[-1][1].error_code == ErrorCode.NO_GUARD)
    robot.signal("watchdog")
    robot.launcher.start("guard")
    began = time.monotonic()
    heard = len(robot.commands)
    until(lambda: robot.diagnostics("guard", since=began))
    until(lambda: "watchdog" in robot.diagnostics("guard")["message"], 10)
    robot.assert_fails(robot.execute("F blue & F purple"), ErrorCode.NO_GUARD)
    assert not any(m.twist.linear.x or m.twist.angular.z for _, m in robot.commands[heard:])
    robot.restart("watchdog")


def test_an_emergency_stop_without_a_guard_ends_the_mission_and_outlasts_every_restart(robot):
    with button(robot, False, qos.LATCHED):  # Each node that restarts hears this older message.
        robot.drive()
        robot.signal("guard")
        with button(robot, True):
            robot.assert_fails(robot.client.result(), ErrorCode.EMERGENCY_STOP)
        stopped = robot.stopped_at()
        for node in HOLDERS:
            robot.restart(node)
            until(lambda: is_engaged(robot, "guard") and is_engaged(robot, "planner"), 10)
        robot.assert_fails(robot.execute(ros.PATROL), ErrorCode.EMERGENCY_STOP)
    assert robot.stopped_at() == stopped
    with button(robot, False):
        until(lambda: not is_engaged(robot, "guard") and not is_engaged(robot, "planner"))
    robot.drive()
    robot.client.cancel()


def test_a_malformed_state_of_the_emergency_stop_is_dropped(robot):
    publisher = robot.probe.node.create_publisher(String, "sim/emergency_stop/state", qos.SHARED)
    until(lambda: publisher.get_subscription_count() >= len(HOLDERS))
    for text in ("", "[1]", '{"a": null}', '{"a": Infinity}', '{"a": 1}'):
        publisher.publish(String(data=text))
    until(lambda: is_engaged(robot, "guard"), 10)
    publisher.publish(String(data='{"a": 2}'))
    until(lambda: not is_engaged(robot, "guard"), 10)


def test_a_watchdog_that_starts_without_a_guard_stops_a_base_that_reads_plain_twist():
    specs = node_specs(Bringup(sim="none", nodes="guard"), config_folder())
    for spec in specs:
        spec.parameters["stamped"] = False
    namespace = ros.new_namespace()
    with Launcher(specs, namespace) as launcher, closing(ros.Probe(namespace)) as base:
        heard = base.record(Twist, "cmd_vel")
        launcher.start("watchdog")
        assert until(lambda: heard)[0][1] == Twist()
