"""The guard on the robot and the rest on a laptop: two network namespaces, joined by one link."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from complt_ros.ros.bringup.child_process import ChildProcess
from support import ros
from support.processes import nodes_of
from support.ros import COMPLT, DEADLINE, until

BASE_LOG = Path(ros.__file__).with_name("base_log.py")
# Without shared memory, which would go round the link. The namespaces have no other way out.
NETWORK = ["ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "ROS_LOCALHOST_ONLY=0"]
NETWORK += ["FASTDDS_BUILTIN_TRANSPORTS=UDPv4"]


class Machine:
    def __init__(self, cleanup, log):
        self._cleanup = cleanup
        self._log = log
        holder = ChildProcess("namespace", ["unshare", "--net", "sleep", "infinity"])
        cleanup.callback(holder.stop)
        self.pid = holder.pid
        until(lambda: os.readlink(f"/proc/{self.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
        self._enter = ["nsenter", f"--net=/proc/{self.pid}/ns/net"]
        self.ip("link set lo up")

    def ip(self, words):
        subprocess.run([*self._enter, "ip", *words.split()], check=True)

    def start(self, *words, log=None):
        command = [*self._enter, "env", *NETWORK, *map(str, words)]
        process = ChildProcess("program", command, log or self._log)
        self._cleanup.callback(process.stop, 10)
        return process


@pytest.fixture
def machines(tmp_path):
    if missing := [tool for tool in ("unshare", "nsenter", "ip") if not shutil.which(tool)]:
        pytest.skip(f"needs {', '.join(missing)}")
    trial = "unshare --net ip link add type veth".split()
    if (tried := subprocess.run(trial, capture_output=True, text=True)).returncode:
        pytest.skip(f"cannot make network namespaces: {tried.stderr.strip()}")
    with ExitStack() as cleanup:
        log = cleanup.enter_context(open(tmp_path / "log", "w+"))
        cleanup.callback(ros.check_log, log)
        robot = Machine(cleanup, log)
        laptop = Machine(cleanup, log)
        robot.ip(f"link add wifi type veth peer name wifi netns {laptop.pid}")
        for number, machine in enumerate((robot, laptop), 1):
            machine.ip(f"address add 192.0.2.{number}/24 dev wifi")
            machine.ip("link set wifi up")
        yield robot, laptop


def test_the_base_stops_when_the_link_is_cut_even_if_the_guard_hangs(machines, tmp_path):
    robot, laptop = machines
    world = tmp_path / "world.yaml"
    heard = tmp_path / "commands"
    world.write_text(ros.YARD)
    parameters = ros.EXACT_AND_BLIND | {"publish_map": True, "abort_after": 60}
    (tmp_path / "p.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
    base = f"-p world:={world} -p camera:=none -r sim/cmd_vel:=cmd_vel -r sim/odom:=odom"
    robot.start(sys.executable, "-m", "complt_ros.nodes", "simulator", "--ros-args", *base.split())
    with heard.open("w") as log:
        robot.start(sys.executable, BASE_LOG, log=log)
    on_robot = robot.start(*COMPLT, "up", "--sim", "none", "--nodes", "guard")
    rest = ["--sim", "none", "--nodes", "rest", "--no-markers", "--observation", "map"]
    laptop.start(*COMPLT, "up", world, *rest, "--params-file", tmp_path / "p.yaml")
    laptop.start(*COMPLT, "send", ros.PATROL, "--laps", 0, "--timeout", 60)

    def commands():
        lines = heard.read_text().split("\n")[:-1]
        return [tuple(map(float, line.split())) for line in lines if line[:1].isdigit()]

    def seconds_to_stop(*causes):
        since = time.monotonic()
        until(lambda: any(at > since and speed > 0.1 for at, speed, _ in commands()))
        for cause in causes:
            cause()
        began = time.monotonic()
        until(lambda: time.monotonic() > began + 1.5)  # long enough to hear of any later move
        sent = commands()
        last_move = max(i for i, (_, *speeds) in enumerate(sent) if any(speeds))
        assert last_move + 1 < len(sent), "the last command was no stop"
        return sent[last_move + 1][0] - began

    def cut():
        laptop.ip("link set wifi down")

    assert seconds_to_stop(cut) < DEADLINE
    laptop.ip("link set wifi up")
    nodes = nodes_of(on_robot.pid)
    assert set(nodes) == {"guard", "watchdog"}
    try:
        assert seconds_to_stop(cut, lambda: os.kill(nodes["guard"], signal.SIGSTOP)) < DEADLINE
    finally:
        os.kill(nodes["guard"], signal.SIGCONT)
