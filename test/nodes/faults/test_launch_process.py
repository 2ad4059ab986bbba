"""The process that started the nodes is ended. The robot stops, and no node is left."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, closing, suppress

import pytest
from geometry_msgs.msg import TwistStamped

from complt_ros import ErrorCode, MissionClient
from support import ros
from support.processes import is_running, nodes_of
from support.ros import until

# Starts the nodes as `ros2 launch` does: in its own process group, and with no handler for SIGTERM.
PLAIN_LAUNCH = """
import os, pathlib, signal, subprocess, sys
from complt_ros.ros.bringup.launch_process import node_environment
from complt_ros.ros.bringup.launcher import command, config_folder
from complt_ros.ros.bringup.node_specs import Bringup, node_specs
for spec in node_specs(Bringup(camera="none", markers=False), config_folder()):
    words = command(spec, sys.argv[1], pathlib.Path.cwd())
    subprocess.Popen(words, env=os.environ | node_environment())
signal.pause()
"""


def plain_launch(namespace):
    return [sys.executable, "-c", PLAIN_LAUNCH, namespace]


def ros2_launch(namespace):
    pytest.importorskip("launch_ros.actions", reason="launch_ros is not installed")
    if not shutil.which("ros2"):
        pytest.skip("ros2cli is not installed")
    arguments = [f"namespace:={namespace}", "camera:=none", "markers:=false"]
    return ["ros2", "launch", "complt_ros", "bringup.launch.py", *arguments]


@pytest.mark.parametrize(
    ("launch", "send", "number"),
    [
        (plain_launch, os.kill, signal.SIGKILL),
        (plain_launch, os.killpg, signal.SIGHUP),  # as when the terminal closes
        (ros2_launch, os.kill, signal.SIGTERM),
        (ros2_launch, os.kill, signal.SIGKILL),
    ],
)
def test_the_nodes_stop_the_robot_and_end_with_their_launch(tmp_path, launch, send, number):
    namespace = ros.new_namespace()
    words = ["env", "--default-signal=HUP", *launch(namespace)]
    with ExitStack() as cleanup:
        log = cleanup.enter_context(open(tmp_path / "log", "w+"))
        cleanup.callback(ros.check_log, log)
        process = subprocess.Popen(
            words, stdout=log, stderr=log, start_new_session=True, cwd=tmp_path
        )
        cleanup.callback(_kill_group, process)
        probe = cleanup.enter_context(closing(ros.Probe(namespace)))
        client = cleanup.enter_context(closing(MissionClient(namespace, timeout=60)))
        commands = probe.record(TwistStamped, "sim/cmd_vel")
        client.send("GF blue & GF purple", laps=0)
        until(lambda: client.is_done() or any(m.twist.linear.x > 0.1 for _, m in commands[-1:]))
        nodes = nodes_of(process.pid)
        assert {"guard", "watchdog", "planner", "simulator"} < set(nodes)
        send(process.pid, number)
        assert client.result().error_code == ErrorCode.SHUTDOWN
        until(lambda: not any(map(is_running, [process.pid, *nodes.values()])), 10)
        assert commands[-1][1].twist == TwistStamped().twist


def _kill_group(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
