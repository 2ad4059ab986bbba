"""A site's action that moves the base, and signals that stop or change very often."""

import signal
import threading
import time

import pytest
from geometry_msgs.msg import TwistStamped
from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool

from complt_msgs.action import PlanLtl
from complt_ros import ErrorCode
from complt_ros.journal.history import History
from complt_ros.journal.location import find_journals
from complt_ros.ros.common import qos
from support import ros
from support.jobs import status
from support.ros import until

SITE = """\
resolution: 0.5
grid: |
  a.....b
  ...@...
legend: {a: [a], b: [b]}
signals:
  fast: {topic: fast}
  button: {topic: button}
  low: {topic: battery, type: sensor_msgs/msg/BatteryState, field: percentage, on_below: 0.2}
actions:
  dock: {action: dock, type: complt_msgs/action/PlanLtl}
"""


class Docking:
    """As Nav2's docking server, it commands the base until its goal is finished or cancelled."""

    def __init__(self, robot):
        node = robot.probe.node
        self.goals = []
        self.may_finish = False
        self._base = node.create_publisher(TwistStamped, "sim/cmd_vel", 1)
        accept = lambda _: CancelResponse.ACCEPT  # noqa: E731
        ActionServer(node, PlanLtl, "dock", self._execute, cancel_callback=accept)
        node.create_timer(0.05, self._tick)

    async def _execute(self, handle):
        self.goals.append((handle, ended := Future()))
        await ended
        handle.canceled() if handle.is_cancel_requested else handle.succeed()
        return PlanLtl.Result()

    def _tick(self):
        for handle, ended in self.goals:
            if not ended.done():
                command = TwistStamped()
                if handle.is_cancel_requested or self.may_finish:
                    ended.set_result(None)
                else:
                    command.twist.angular.z = 0.123
                self._base.publish(command)

    @property
    def is_running(self):
        return bool(self.goals) and not self.goals[-1][1].done()


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    with ros.robot(tmp_path_factory.mktemp("site"), SITE) as made:
        made.docking = Docking(made)
        yield made


def start_docking(robot):
    robot.docking.may_finish = False
    robot.send("F dock")
    robot.until(lambda: robot.docking.is_running)
    heard = len(robot.commands)
    robot.until(lambda: len(robot.commands) > heard + 30)


def test_an_action_has_the_base_alone_and_a_pause_cancels_it_until_the_resume(robot):
    start_docking(robot)
    assert all(m.twist.angular.z == 0.123 for _, m in robot.commands[-15:])
    assert robot.client.pause()
    until(lambda: not robot.docking.is_running, 2)
    status(robot, lambda now: now.waiting_for == "resume" and not now.action)
    goals = len(robot.docking.goals)
    robot.docking.may_finish = True
    assert robot.client.resume() and not robot.client.result().error_code
    assert len(robot.docking.goals) == goals + 1


def test_a_battery_in_percent_is_low_and_goes_stale_but_a_latched_button_does_not(robot):
    node = robot.probe.node
    button = node.create_publisher(Bool, "button", qos.LATCHED)
    button.publish(Bool(data=True))
    battery = node.create_publisher(BatteryState, "battery", qos.LATCHED)
    stream = node.create_timer(0.1, lambda: battery.publish(BatteryState(percentage=15.0)))
    status(robot, lambda now: {"low", "button"} <= set(now.on))
    robot.probe.destroy_publisher(button)
    robot.drive("GF a & GF b & G(low -> F a)")
    robot.until(lambda: robot.client.feedback.laps_done or robot.position[0] > 2.8)
    stream.cancel()
    robot.assert_fails(robot.client.result(), ErrorCode.NO_SIGNAL, "low")
    assert "button" in status(robot).on


def toggle(publisher, rate, count):
    """Returns the time of each change."""
    times = []
    began = time.monotonic()
    for number in range(count):
        threading.Event().wait(max(0.0, began + number / rate - time.monotonic()))
        times.append(time.time())
        publisher.publish(Bool(data=not number % 2))
    return times


def test_each_change_of_a_fast_signal_is_recorded_in_time_and_a_faster_one_stops_the_robot(robot):
    publisher = robot.probe.node.create_publisher(Bool, "fast", 200)
    until(lambda: publisher.publish(Bool()) or "fast" in status(robot).off)
    job = robot.client.submit("GF a & GF b & G(fast -> F a)", laps=0)
    robot.until_moving()
    sent = toggle(publisher, 30, 300)
    history = History(find_journals(("simulated",), robot.namespace, None)[0])

    def changes():
        letters = [e for e in history.events(history.job(job)) if e["kind"] == "letter"]
        pairs = zip(letters, letters[1:], strict=False)
        return [b["time"] for a, b in pairs if ("fast" in a["true"]) != ("fast" in b["true"])]

    robot.until(lambda: len(changes()) == len(sent))
    assert max(got - at for got, at in zip(changes(), sent, strict=True)) < 1.0
    toggle(publisher, 200, 300)
    robot.assert_fails(robot.client.result(), ErrorCode.NO_SIGNAL, "fast", "50 times a second")


def test_the_guard_cancels_the_action_if_the_planner_dies(robot):
    start_docking(robot)
    robot.signal("planner", signal.SIGKILL)
    until(lambda: not robot.docking.is_running, 2)
    robot.assert_stopped()
