"""A node that starts in place of a killed one hears a sender that kept running."""

import mmap
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from std_msgs.msg import Empty

from support.ros import Probe, new_namespace, until

LISTENER = """
from std_msgs.msg import Empty
from complt_ros.ros.common.base_node import CompltNode, spin

def make():
    node = CompltNode("listener")
    node.create_subscription(Empty, "{}", lambda _: print("heard", flush=True), 10)
    return node

spin(make)
"""
# PortNode in Fast DDS's SharedMemGlobal.hpp
LISTENERS = 1024
STATUS_BYTES = 20
IN_USE = 1


def ports_of(process):
    files = (str(fd.resolve()) for fd in Path(f"/proc/{process.pid}/fd").iterdir())
    return [name.removesuffix("_el") for name in files if "_port" in name and name.endswith("_el")]


def mark_as_between_two_messages(port):
    """A sender notices a killed listener only if it was waiting for a message, or reading one."""
    with open(port, "r+b") as file, mmap.mmap(file.fileno(), 0) as memory:
        status = memory.rfind(b"fastdds\0") - LISTENERS * STATUS_BYTES
        assert memory[status] & IN_USE
        memory[status] = IN_USE


def test_a_restarted_node_hears_a_sender_that_missed_the_kill(fast_dds_3, tmp_path):
    with closing(Probe(new_namespace())) as probe:
        sender = probe.node.create_publisher(Empty, "beat", 10)
        command = [sys.executable, "-c", LISTENER.format(sender.topic_name)]

        def is_heard(output):
            sender.publish(Empty())
            return "heard" in output.read_text()

        for output in (tmp_path / "first", tmp_path / "second"):
            with output.open("w") as file, subprocess.Popen(command, stdout=file) as listener:
                try:
                    until(lambda output=output: is_heard(output))
                    ports = ports_of(listener)
                finally:
                    listener.kill()
            assert ports
            if output.name == "first":
                for port in ports:
                    mark_as_between_two_messages(port)
