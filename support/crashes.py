"""A delivery whose nodes are all killed, and started again."""

import signal
import time

from std_srvs.srv import Trigger

from complt_ros import MissionClient
from support.jobs import labels_at, stands_for, status, visits
from support.ros import QUICK, until

SITE = """\
resolution: 0.5
grid: |
  a..b
  .@..
  ...p
legend: {a: [a], b: [b], p: [pantry]}
actions:
  load: {when: 'pantry & !loaded', sets: loaded, service: load, type: std_srvs/Trigger}
  unload: {when: loaded, clears: loaded, service: unload, type: std_srvs/Trigger}
"""
DELIVERY = "F(b & loaded & F(a & unload))"
NODES = ("planner", "executor", "monitor", "guard", "watchdog", "world")
# With no node left, only the base can stop itself. 0.5 s is the default of ros2_control.
PARAMETERS = QUICK | {"command_timeout": 0.5}
_TO_STOP = 40  # poses, which are 1.6 s: the timeout, the braking, and slack


class Delivery:
    """Its services take a moment, so that a kill may fall within one."""

    def __init__(self, robot):
        self.robot = robot
        self.done = []
        self.asked = 0
        for name in ("load", "unload"):
            robot.probe.node.create_service(Trigger, name, self._server(name))

    def _server(self, name):
        def answer(request, reply):
            self.done.append((name, min(labels_at(self.robot, self.robot.position), default="")))
            time.sleep(0.3)
            reply.success = True
            return reply

        return answer

    def start(self):
        self.done = []
        self.since = len(self.robot.poses)
        self.job = self.robot.client.submit(DELIVERY)
        assert self.job

    def kill_and_restart(self):
        """Whether the robot stopped, and then stood. The simulator lives on as the base."""
        robot = self.robot
        for name in NODES:
            robot.signal(name, signal.SIGKILL)
        stopped = len(robot.poses) + _TO_STOP
        robot.client.close()
        for name in NODES:
            robot.launcher.processes[name].stop()
            robot.launcher.start(name)
        robot.client = MissionClient(robot.namespace, timeout=60)
        began = time.monotonic()
        until(lambda: len(robot.poses) > stopped)
        until(lambda: all(robot.diagnostics(name, began).get("message") == "ok" for name in NODES))
        self.was_over = not status(robot).jobs
        return stands_for(robot, 0.5) and robot.poses[-1][1].pose == robot.poses[stopped][1].pose

    def finish(self):
        """Resumes, and answers a question truthfully. Whether each thing was done exactly once."""
        robot = self.robot
        if (now := status(robot)).question:
            self.asked += 1
            assert robot.client.confirm(done=now.action in dict(self.done))
        assert self.was_over or robot.client.resume()
        status(robot, lambda now: not now.jobs)
        places = visits(robot, self.since)
        order = places[places.index("pantry") :]
        return self.done == [("load", "pantry"), ("unload", "a")] and order == ["pantry", "b", "a"]
