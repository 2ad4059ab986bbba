"""Frame names, and TF where `tf2_ros` is installed."""

from dataclasses import dataclass
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.time import Time

from complt_ros.errors import ErrorCode, InputError
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.settings import setting

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

HAS_TF = tf2_ros is not None
_QUEUE = 200  # messages that the listener holds for `tf` and `tf_static` together


@dataclass(frozen=True)
class FrameSettings:
    map_frame: str = setting("map", "The frame of the map, the regions and the pose")
    base_frame: str = setting("base_link", "The frame at the robot's centre, x forward")


class Frames:
    """It listens to TF only from the first lookup on, since that costs much CPU in Python."""

    def __init__(self, node: CompltNode) -> None:
        self._node = node
        settings = node.settings(FrameSettings)
        self.map = settings.map_frame
        self.base = settings.base_frame
        self.bases = (self.base, self.base.replace("base_link", "base_footprint"))
        """Frames that differ from the base's only in height, by REP 120."""
        self._buffer: Any = None

    def lookup(self, parent: str, child: str) -> Any:
        """The newest TransformStamped. Its stamp is zero if the chain is static."""
        if tf2_ros is None:
            raise InputError(ErrorCode.BAD_OPTION, "tf2_ros is not installed")
        if self._buffer is None:
            self._listen()
        self._take_waiting_messages()
        try:
            return self._buffer.lookup_transform(parent, child.lstrip("/"), Time())
        except tf2_ros.TransformException as error:
            message = f"TF has no transform from {parent!r} to {child!r}"
            raise InputError(ErrorCode.BAD_MESSAGE, message) from error

    def _listen(self) -> None:
        """The listener gets a node of its own, whose messages can all be read at once."""
        node = Node(
            "tf_listener",
            context=self._node.context,
            cli_args=["--ros-args", "-r", f"__node:={self._node.get_name()}_tf_listener"],
            start_parameter_services=False,
            enable_rosout=False,
            parameter_overrides=[Parameter("use_sim_time", value=False)],
        )
        self._buffer = tf2_ros.Buffer(node=None)
        self._listener = tf2_ros.TransformListener(self._buffer, node)
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)

    def _take_waiting_messages(self) -> None:
        """An executor takes one message of each topic in a round. In a busy node, the listener's
        queue of 100 would then fill up, and every transform would be seconds old."""
        round_was_empty = True
        for _count in range(2 * _QUEUE):
            try:
                self._executor.wait_for_ready_callbacks(timeout_sec=0.0)[0]()
                round_was_empty = False
            except TimeoutException:  # This ends every round.
                if round_was_empty:
                    return
                round_was_empty = True

    def forget(self) -> None:
        """Call when time has jumped back, after which TF would ignore all new data as old."""
        if self._buffer is not None:
            self._buffer.clear()
