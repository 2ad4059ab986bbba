"""The robot stands while it is paused or stopped, whatever else happens."""

import random
import signal
import time
from contextlib import closing

import pytest
from std_msgs.msg import Bool

from complt_ros import ErrorCode, MissionClient
from complt_ros.journal.history import History
from complt_ros.journal.location import find_journals
from complt_ros.state_folder import robot_folder
from support import ros
from support.crashes import NODES, PARAMETERS
from support.jobs import stands_for, status
from support.ros import DEADLINE, until

FORMULAS = ("F blue", "F purple", "F(blue & F purple)", ros.PATROL)
MODES = ("replace", "queue", "interrupt", "join")


def set_stop(robot, engaged):
    """Returns when the guard and the planner have it."""
    publisher = robot.probe.node.create_publisher(Bool, "emergency_stop", 5)

    def has_arrived():
        publisher.publish(Bool(data=engaged))
        said = [robot.diagnostics(node, began).get("message") for node in ("guard", "planner")]
        return all(text and ("emergency" in text) == engaged for text in said)

    began = time.monotonic()
    until(has_arrived)
    robot.probe.destroy_publisher(publisher)


def cut_power(robot):
    """The simulator lives on as the base."""
    for name in NODES:
        robot.signal(name, signal.SIGKILL)
    robot.client.close()
    robot.launcher.start(*NODES)
    began = time.monotonic()
    robot.client = MissionClient(robot.namespace, timeout=60)
    until(lambda: all(robot.diagnostics(name, began) for name in NODES))
    status(robot)


def test_the_stop_outlasts_a_power_cut_and_a_resume_keeps_the_queue(tmp_path):
    with ros.robot(tmp_path, parameters=PARAMETERS) as robot:
        robot.drive()
        queued = [robot.client.submit(formula) for formula in FORMULAS[:2]]
        set_stop(robot, True)
        cut_power(robot)
        assert not robot.client.resume() and "emergency stop" in robot.client.refusal
        assert [job.id for job in status(robot).jobs] == queued
        assert robot.execute("F blue").error_code == ErrorCode.EMERGENCY_STOP
        set_stop(robot, False)
        assert stands_for(robot, 0.5) and robot.client.resume()
        status(robot, lambda now: not now.jobs)
        robot.client.close()


def test_a_stop_whose_file_is_damaged_is_engaged(tmp_path):
    with ros.robot(tmp_path, start=False) as robot:
        folder = robot_folder("simulated", robot.namespace) / "emergency_stop"
        folder.mkdir(parents=True)
        (folder / "guard.json").write_text('{"a"')
        robot.start()
        assert robot.execute("F blue").error_code == ErrorCode.EMERGENCY_STOP
        set_stop(robot, False)
        robot.succeeds("F blue")


class RandomUser:
    """It keeps its own record of the pause and the stop, and of the times at which they held."""

    def __init__(self, robot, seed):
        self.robot = robot
        self.random = random.Random(seed)
        self.accepted = set()
        self.is_paused = self.is_stopped = False
        self.held = []

    def _hold(self):
        if not self.held or self.held[-1][1]:
            self.held.append([time.monotonic(), None])

    def _free(self):
        if self.held and not self.held[-1][1]:
            self.held[-1][1] = time.monotonic()

    def send(self):
        job = self.robot.client.submit(self.random.choice(FORMULAS), mode=self.random.choice(MODES))
        assert bool(job) != self.is_stopped
        self.accepted |= {job} - {0}

    def cancel(self):
        if jobs := status(self.robot).jobs:
            self.robot.client.cancel_job(self.random.choice(jobs).id)

    def pause(self):
        assert self.robot.client.pause()
        self.is_paused = True
        self._hold()

    def resume(self):
        if not self.is_stopped:
            self.is_paused = False
            self._free()
        assert self.robot.client.resume() != self.is_stopped

    def stop(self):
        set_stop(self.robot, True)
        self.is_stopped = True
        self._hold()

    def release(self):
        self.is_paused |= bool(self.is_stopped and status(self.robot).jobs)
        if not self.is_paused:
            self._free()
        set_stop(self.robot, False)
        self.is_stopped = False

    def restart(self):
        cut_power(self.robot)
        if status(self.robot).jobs:
            self.is_paused = True
            self._hold()

    def act(self, count):
        weights = {"send": 10, "cancel": 3, "pause": 3, "resume": 5, "stop": 1.5, "release": 4}
        names = self.random.choices(list(weights), list(weights.values()), k=count)
        for index in self.random.sample(range(count), 2):
            names[index] = "restart"
        for name in names:
            getattr(self, name)()
            poses = len(self.robot.poses) + self.random.randint(0, 15)
            until(lambda poses=poses: len(self.robot.poses) > poses)
        return names


@pytest.mark.parametrize("seed", [1, 2])
def test_random_commands_move_no_held_robot_and_lose_no_job(tmp_path, seed):
    with ros.robot(tmp_path, parameters=PARAMETERS) as robot:
        status(robot)
        user = RandomUser(robot, seed)
        names = user.act(50)
        user.release()
        with closing(robot.client):
            until(lambda: user.resume() or not status(robot).jobs, 120)
        moves = [at for at, m in robot.commands if m.twist.linear.x or m.twist.angular.z]
        assert moves and {"pause", "stop", "cancel"} <= set(names)
        assert not [at for at in moves for began, end in user.held if began + DEADLINE < at < end]
        (journal,) = find_journals(("simulated",), robot.namespace, None)
        until(lambda: user.accepted == {job.id for job in History(journal).jobs() if job.ended})
