"""The velocity commands that the guard and the watchdog publish for the base."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from complt_ros.errors import ErrorCode, InputError
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.conversions.geometry import velocity_from_ros, velocity_to_ros
from complt_ros.ros.inputs.frames import FrameSettings
from complt_ros.settings import setting
from complt_ros.world.kinematics import STOP, Velocity

TICK = 0.04  # seconds between two zeros
KEEP_STOPPING = 0.5  # seconds of zeros before silence, in case one is lost
_DISCOVERY = 15.0  # seconds from the start in which each new reader of `cmd_vel` gets a stop


@dataclass(frozen=True)
class BaseSettings:
    stamped: bool = setting(True, "Publish TwistStamped on cmd_vel; false gives Twist")
    collision_monitor: bool = setting(
        False, "Send commands through Nav2's collision monitor, which reads cmd_vel_smoothed"
    )

    @property
    def message_type(self) -> type:
        return TwistStamped if self.stamped else Twist  # type: ignore[no-any-return]


class BaseOutput:
    def __init__(self, node: CompltNode, topic: str) -> None:
        settings = node.settings(BaseSettings)
        self._node = node
        self._topic = topic
        self._stamped = settings.stamped
        self._frame = node.settings(FrameSettings).base_frame
        self._publisher = node.create_publisher(settings.message_type, topic, 1)
        self._started = time.monotonic()
        self._readers = 0
        self._recent: deque[Velocity] = deque(maxlen=100)

    def on_other_moves(
        self, callback: Callable[[], None], is_own: Callable[[Velocity], bool] | None = None
    ) -> None:
        """Calls back whenever another node commands a move on this topic."""
        is_own = is_own or self._recent.__contains__

        def check(message: Any) -> None:
            velocity = velocity_from_ros(getattr(message, "twist", message))
            if velocity != STOP and not is_own(velocity):
                callback()

        self._node.create_subscription(self._publisher.msg_type, self._topic, check, qos.ODOMETRY)

    def send(self, velocity: Velocity) -> None:
        self._recent.append(velocity)
        message = velocity_to_ros(velocity)
        if self._stamped:
            message = TwistStamped(header=self._node.header(self._frame), twist=message)
        self._publisher.publish(message)

    def found_base(self) -> bool:
        """Whether this node has just started and met a base, which may have been left moving."""
        known = self._readers
        self._readers = self._publisher.get_subscription_count()
        return self._readers > known and time.monotonic() < self._started + _DISCOVERY

    def wrong_type(self) -> InputError | None:
        """DDS drops a Twist sent to a TwistStamped subscriber, and the reverse, with no error."""
        topic = self._node.resolve_topic_name(self._topic)
        ours = "geometry_msgs/msg/TwistStamped" if self._stamped else "geometry_msgs/msg/Twist"
        readers = self._node.get_subscriptions_info_by_topic(topic)
        theirs = {info.topic_type for info in readers if info.node_name != self._node.get_name()}
        if not theirs or ours in theirs:
            return None
        advice = f"set the parameter stamped to {str(not self._stamped).lower()}"
        message = f"{topic} is read as {min(theirs)}, not {ours}: {advice}"
        return InputError(ErrorCode.BAD_OPTION, message)
