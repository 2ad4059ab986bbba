"""Decides which velocity commands reach the base, and stops it in every other case."""

import contextlib
import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool

from complt_msgs import msg
from complt_ros.control.collision_monitor import brake
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.control.watchdog import Timeouts, Watchdog
from complt_ros.errors import CompltError, ErrorCode, InputError, MissionError
from complt_ros.ros.base_node import CompltNode
from complt_ros.ros.conversions.geometry import (
    check_frame,
    cloud_from_ros,
    velocity_from_ros,
    velocity_to_ros,
)
from complt_ros.ros.conversions.world import regions_from_ros
from complt_ros.ros.inputs.frames import Frames
from complt_ros.ros.inputs.heartbeat import Heartbeat
from complt_ros.ros.inputs.laser import LaserInput
from complt_ros.world.kinematics import STOP, Velocity
from complt_ros.world.model import ROBOT_RADIUS

TICK = 0.04  # seconds
_KEEP_STOPPING = 0.5  # seconds of zeros before silence, in case one is lost
_DISCOVERY = 15.0  # seconds from the start in which each new reader of `cmd_vel` gets a stop


class VelocityGuard:
    """`base` is the publisher of `cmd_vel`. Call `tick` every TICK seconds."""

    def __init__(self, node: CompltNode, base: Any, stamped: bool) -> None:
        self._node, self._base, self._stamped = node, base, stamped
        self._limits = node.settings(VelocityLimits)
        self._stale_after = node.settings(Timeouts).stale_after
        self._frames = Frames(node)
        self._laser = LaserInput(node, self._frames, timely=False)
        self._planner, self._monitor = Heartbeat(node, "planner"), Heartbeat(node, "monitor")
        self._commands = Watchdog(ErrorCode.NO_EXECUTOR, "command")
        self._seen = Watchdog(ErrorCode.NO_IMAGE, "obstacles")
        self._obstacles, self._radius = np.zeros((0, 2)), ROBOT_RADIUS
        self._checker = ThreadPoolExecutor(1)
        self._emergency = self._closing = False
        self._wrong_type: CompltError | None = None
        self._sent, self._sent_at = STOP, -math.inf
        self._started, self._readers, self._stop_until = time.monotonic(), 0, -math.inf

    def fault(self) -> CompltError | None:
        if self._closing:
            return MissionError(ErrorCode.SHUTDOWN, "the guard was shut down")
        if self._emergency:
            return MissionError(ErrorCode.EMERGENCY_STOP, "the emergency stop is engaged")
        return self._wrong_type or self._laser.fault()

    @property
    def _in_mission(self) -> bool:
        planner = self._planner.last
        alive = not self._planner.watchdog.fault(self._stale_after)
        return alive and bool(planner.mission_id) and not planner.paused

    @property
    def _may_drive(self) -> bool:
        return (
            self._in_mission
            and not self.fault()
            and not self._planner.fault(self._stale_after)
            and not self._monitor.fault(self._stale_after, self._planner.last.mission_id)
            and self._monitor.last.verdict < msg.MissionState.VIOLATED
            and not self._commands.fault(self._stale_after)
        )

    def on_command(self, message: TwistStamped) -> None:
        self._commands.feed()
        if not self._may_drive:
            return
        points = self._laser.points
        if not self._seen.fault(self._stale_after):
            points = np.concatenate([points, self._obstacles])
        wanted = brake(velocity_from_ros(message.twist), points, self._radius, self._limits)
        # The executor ramps its commands, but does not know when they were being held back.
        elapsed = min(max(time.monotonic() - self._sent_at, TICK) + TICK, self._stale_after)
        ramped = self._limits.ramp(self._sent, wanted, elapsed)
        self._send(Velocity(*(min(a, b, key=abs) for a, b in zip(wanted, ramped, strict=True))))

    def tick(self) -> None:
        # A guard that died may have left the base moving.
        known, self._readers = self._readers, self._base.get_subscription_count()
        found_base = self._readers > known and time.monotonic() < self._started + _DISCOVERY
        if found_base or self._in_mission or self._emergency or self._sent != STOP:
            self._stop_until = time.monotonic() + _KEEP_STOPPING
        if time.monotonic() < self._stop_until and not self._may_drive:
            self._send(STOP)

    def _send(self, velocity: Velocity) -> None:
        self._sent, self._sent_at, twist = velocity, time.monotonic(), velocity_to_ros(velocity)
        header = self._node.header(self._frames.base)
        self._base.publish(TwistStamped(header=header, twist=twist) if self._stamped else twist)

    def on_obstacles(self, message: PointCloud2) -> None:
        try:
            self._obstacles = cloud_from_ros(message)
            self._seen.feed()
        except InputError as error:
            self._node.log_throttled("obstacles", error)

    def on_regions(self, message: msg.Regions) -> None:
        """Checking large regions takes seconds, so it is done in another thread."""
        self._checker.submit(self._take_radius, message)

    def _take_radius(self, message: msg.Regions) -> None:
        with contextlib.suppress(InputError):  # The planner reports it.
            check_frame(message.header, self._frames.map)
            self._radius = regions_from_ros(message).robot_radius

    def on_emergency(self, message: Bool) -> None:
        self._emergency = message.data
        self.tick()

    def check_type(self) -> None:
        """DDS drops a Twist sent to a TwistStamped subscriber, and the reverse, with no error."""
        topic = self._node.resolve_topic_name("cmd_vel")
        ours = "geometry_msgs/msg/Twist" + "Stamped" * self._stamped
        theirs = {info.topic_type for info in self._node.get_subscriptions_info_by_topic(topic)}
        self._wrong_type = None
        if theirs and ours not in theirs:
            advice = f"set the parameter stamped to {str(not self._stamped).lower()}"
            message = f"{topic} is read as {min(theirs)}, not {ours}: {advice}"
            self._wrong_type = InputError(ErrorCode.BAD_OPTION, message)

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        return self.fault(), {"driving": self._may_drive, "laser hits": len(self._laser.points)}

    def close(self) -> None:
        self._closing = True
        self._send(STOP)
