"""What all nodes share: parameters, steady timers, diagnostics and a clean end."""

import dataclasses
import gc
import signal
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Header

from complt_ros.errors import CompltError, InputError
from complt_ros.ros.bringup.node_specs import BAD_INPUT
from complt_ros.ros.common import qos
from complt_ros.ros.common.dds_ports import unused_dds_ports
from complt_ros.ros.common.dds_profile import default_dds_profile
from complt_ros.ros.common.node_shutdown import destroy_only_node
from complt_ros.ros.common.rclpy_versions import SubscriptionEventCallbacks
from complt_ros.settings import bad_parameter, checked

T = TypeVar("T")
Callback = Callable[[Any], None]

HEARTBEAT = 0.1
"""Seconds between two heartbeats."""
_SHUTDOWN_SPIN = 0.3  # seconds for a closing node's results and stop to get out


class CompltNode(Node):
    """Callbacks are short and run in one thread, so nodes need no locks."""

    def __init__(self, name: str) -> None:
        with default_dds_profile(), unused_dds_ports():
            super().__init__(name)
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged_at: dict[str, float] = {}
        self.fatal_error: InputError | None = None
        """Set it to end the node, and with it the bringup."""
        self.every(1.0, self._publish_diagnostics)

    def settings(self, group: type[T], **defaults: object) -> T:
        """Declare each field of a dataclass of `setting`s as a parameter, and read them."""
        fields = dataclasses.fields(group)  # type: ignore[arg-type]
        return group(**{f.name: self._declare(f, defaults.get(f.name, f.default)) for f in fields})

    def _declare(self, field: dataclasses.Field[Any], default: object) -> Any:
        name = field.name
        within = field.metadata["within"]
        choices = field.metadata["choices"]
        descriptor = ParameterDescriptor(
            description=field.metadata["description"],
            additional_constraints=f"one of {', '.join(choices)}" if choices else "",
            read_only=True,
            dynamic_typing=True,  # so that `max_speed: 1` is as good as 1.0
        )
        if within and isinstance(default, int):
            descriptor.integer_range = [IntegerRange(from_value=within[0], to_value=within[1])]
        elif within:
            bounds = FloatingPointRange(from_value=within[0], to_value=within[1])
            descriptor.floating_point_range = [bounds]
        try:
            if not self.has_parameter(name):
                initial = list(default) if isinstance(default, tuple) else default
                self.declare_parameter(name, initial, descriptor)
        except ParameterException as error:
            raise bad_parameter(name, f"must be from {within[0]} to {within[1]}") from error
        return checked(field, self.get_parameter(name).value)

    def every(self, seconds: float, callback: Callable[[], None]) -> None:
        """A timer on the steady clock, which runs on when simulated time does not."""
        self.create_timer(seconds, callback, clock=self._steady)

    def subscribe_to_any(
        self, kind: Any, topic: str, callback: Callback, latched: Callback | None = None
    ) -> None:
        """Subscribe with three QoS profiles, so that any publisher matches. A message may repeat.

        If `latched` is given, it takes the copy that may be from before this node started.
        """
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        self.create_subscription(
            kind, topic, latched or callback, qos.LATCHED, event_callbacks=quiet
        )
        for profile in (qos.RELIABLE, qos.ODOMETRY):
            self.create_subscription(kind, topic, callback, profile, event_callbacks=quiet)

    @property
    def seconds(self) -> float:
        """ROS time."""
        return float(self.get_clock().now().nanoseconds) / 1e9

    def header(self, frame: str = "") -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=frame)

    def log_throttled(self, topic: str, problem: object) -> None:
        """Log a bad message, at most once in five seconds for each topic."""
        if time.monotonic() - self._logged_at.get(topic, -5.0) >= 5.0:
            self._logged_at[topic] = time.monotonic()
            self.get_logger().error(f"ignored a message on {topic}: {problem}")

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        """What is wrong now, if anything, and values worth showing."""
        return None, {}

    def _publish_diagnostics(self) -> None:
        fault, values = self.diagnose()
        status = DiagnosticStatus(
            name=f"complt_ros: {self.get_fully_qualified_name()}",
            hardware_id=self.get_namespace(),
            level=DiagnosticStatus.ERROR if fault else DiagnosticStatus.OK,
            message=str(fault or "ok"),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        self._diagnostics.publish(DiagnosticArray(header=self.header(), status=[status]))

    def close(self) -> None:
        """Stop the robot and end the goals. The node is spun a little longer afterwards."""


def spin(make_node: Callable[[], CompltNode]) -> int:
    """Run a node until a signal ends it. rclpy must not handle that: it would end the context
    before the node had sent its stop. Returns the exit status."""
    stopping: list[int] = []
    numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGQUIT]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        numbers.append(signal.SIGHUP)  # A terminal that closes sends it to all nodes at once.
    for number in numbers:
        signal.signal(number, lambda received, _: stopping.append(received))
    gc.freeze()  # A full collection of the loaded modules would stall the node for 50 ms or more.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = make_node()
    except InputError as error:
        print(f"complt: error: {error}", file=sys.stderr)
        rclpy.shutdown()
        return BAD_INPUT
    warnings.showwarning = lambda message, *_, **__: node.get_logger().warning(str(message))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not (stopping or node.fatal_error):
            executor.spin_once()
    finally:
        node.close()
        deadline = time.monotonic() + _SHUTDOWN_SPIN
        while time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.02)
        destroy_only_node(node)
        rclpy.shutdown()
    if node.fatal_error:
        print(f"complt: error: {node.fatal_error}", file=sys.stderr)
    return BAD_INPUT if node.fatal_error else 0
