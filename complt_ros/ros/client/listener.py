"""Reads one topic from a command, in a ROS context of its own."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from complt_ros.ros.common.dds_ports import unused_dds_ports
from complt_ros.ros.common.dds_profile import default_dds_profile
from complt_ros.ros.common.node_shutdown import destroy_only_node


@contextmanager
def listen(kind: Any, topic: str, profile: Any, namespace: str) -> Iterator[Callable[[float], Any]]:
    """Gives a function that returns the next message, or None after so many seconds."""
    context = rclpy.Context()
    heard = deque[Any]()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    with default_dds_profile(), unused_dds_ports():
        node = rclpy.create_node(f"listener_{os.getpid()}", namespace=namespace, context=context)
    node.create_subscription(kind, topic, lambda message: heard.append(message), profile)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def next_message(seconds: float) -> Any:
        deadline = time.monotonic() + seconds
        while not heard and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.1)
        return heard.popleft() if heard else None

    try:
        yield next_message
    finally:
        executor.shutdown()
        destroy_only_node(node)
        rclpy.shutdown(context=context)
