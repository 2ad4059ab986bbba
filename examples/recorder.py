"""For the demos: starts the nodes, sends one mission, and records some topics."""

import os
import sys
import tempfile
import threading
from typing import Any

import rclpy

from complt_ros import MissionClient
from complt_ros.cli.send import show_progress
from complt_ros.ros.bringup.launcher import Launcher, config_folder
from complt_ros.ros.bringup.node_specs import Bringup, node_specs

Topic = tuple[Any, str, Any]


def record_mission(
    bringup: Bringup, formula: str, *topics: Topic, **parameters: object
) -> tuple[Any, list[list[Any]]]:
    """The action's result, and the messages of each (type, topic, QoS). A failure exits with 1."""
    # On this machine alone and in a domain of its own, so that no real robot can hear it.
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_STATIC_PEERS="")
    os.environ.update(ROS_DOMAIN_ID=str(1 + os.getpid() % 101), GZ_IP="127.0.0.1")
    os.environ.pop("ROS_DISCOVERY_SERVER", None)

    specs = node_specs(bringup, config_folder())
    for spec in specs:
        spec.parameters.update(parameters)
    with (
        tempfile.TemporaryDirectory() as state,
        tempfile.TemporaryFile("w+") as log,
        Launcher(specs, "", log) as launcher,
    ):
        os.environ["XDG_STATE_HOME"] = state  # No job or stop of an earlier run holds the robot.
        launcher.start()
        result, heard = _send(formula, topics)
        if result.error_code:
            log.seek(0)
            sys.exit(f"{log.read()}The mission failed: {result.error_msg}")
    return result, heard


def _send(formula: str, topics: tuple[Topic, ...]) -> tuple[Any, list[list[Any]]]:
    heard: list[list[Any]] = [[] for _ in topics]
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    recorder = rclpy.create_node("recorder")
    finished = threading.Event()
    for (kind, topic, profile), messages in zip(topics, heard, strict=True):
        recorder.create_subscription(kind, topic, messages.append, profile)

    def listen() -> None:
        while not finished.is_set():
            rclpy.spin_once(recorder, timeout_sec=0.1)

    listener = threading.Thread(target=listen)
    listener.start()
    try:
        with MissionClient() as client:
            client.send(formula)
            show_progress(client)
            return client.result(), heard
    finally:
        finished.set()
        listener.join()
        rclpy.shutdown()
