"""Does the work of ros_gz_bridge, where that is absent, on the topics of `data/bridge.yaml`."""

import array
import importlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image, LaserScan
from std_msgs.msg import Header

from complt_ros.errors import ErrorCode, InputError

_VERSIONS = {"gz.transport13": "gz.msgs10", "gz.transport14": "gz.msgs11"}  # Harmonic, Ionic
_LAZY_PERIOD = 0.2  # seconds between looks for subscribers
_QUEUE = 10
_SETTLING = 0.3  # seconds for which Gazebo's velocity includes a jump from the origin to the start


def _bindings() -> tuple[Any, str]:
    """Gazebo's transport module, and the name of the package of its messages."""
    for transport, messages in _VERSIONS.items():
        try:
            return importlib.import_module(transport), messages
        except ImportError:
            continue
    message = "Gazebo needs ros_gz_bridge, or its Python bindings (gz.transport13 or 14)"
    raise InputError(ErrorCode.BAD_OPTION, message)


def _header(source: Any) -> Header:
    frames = [item.value[0] for item in source.header.data if item.key == "frame_id"]
    stamp = Time(sec=source.header.stamp.sec, nanosec=source.header.stamp.nsec)
    return Header(stamp=stamp, frame_id=frames[0] if frames else "")


def _copy(source: Any, target: Any, **fields: str) -> None:
    for name, axes in fields.items():
        for axis in axes:
            setattr(getattr(target, name), axis, getattr(getattr(source, name), axis))


def _clock(source: Any) -> Clock:
    return Clock(clock=Time(sec=source.sim.sec, nanosec=source.sim.nsec))


def _pose(source: Any) -> PoseStamped:
    message = PoseStamped(header=_header(source))
    _copy(source, message.pose, position="xyz", orientation="xyzw")
    return message


def _odometry(source: Any) -> Odometry | None:
    if source.header.stamp.sec + source.header.stamp.nsec / 1e9 < _SETTLING:
        return None
    child = next(item.value[0] for item in source.header.data if item.key == "child_frame_id")
    message = Odometry(header=_header(source), child_frame_id=child)
    _copy(source.pose, message.pose.pose, position="xyz", orientation="xyzw")
    _copy(source.twist, message.twist.twist, linear="xyz", angular="xyz")
    return message


def _image(source: Any) -> Image:
    message = Image(header=_header(source), width=source.width, height=source.height)
    is_depth = source.step == 4 * source.width  # The SDF asks for no other formats.
    message.encoding = "32FC1" if is_depth else "rgb8"
    message.step = source.step
    message.data = array.array("B", source.data)
    return message


def _camera_info(source: Any) -> CameraInfo:
    return CameraInfo(
        header=_header(source),
        width=source.width,
        height=source.height,
        distortion_model="plumb_bob",
        d=list(source.distortion.k),
        k=list(source.intrinsics.k),
        r=list(source.rectification_matrix),
        p=list(source.projection.p),
    )


def _scan(source: Any) -> LaserScan:
    return LaserScan(
        header=_header(source),
        angle_min=source.angle_min,
        angle_max=source.angle_max,
        angle_increment=source.angle_step,
        range_min=source.range_min,
        range_max=source.range_max,
        ranges=array.array("f", source.ranges),
    )


_TO_ROS: dict[str, tuple[type, str, Callable[[Any], Any]]] = {
    "rosgraph_msgs/msg/Clock": (Clock, "clock_pb2", _clock),
    "geometry_msgs/msg/PoseStamped": (PoseStamped, "pose_pb2", _pose),
    "nav_msgs/msg/Odometry": (Odometry, "odometry_pb2", _odometry),
    "sensor_msgs/msg/Image": (Image, "image_pb2", _image),
    "sensor_msgs/msg/CameraInfo": (CameraInfo, "camera_info_pb2", _camera_info),
    "sensor_msgs/msg/LaserScan": (LaserScan, "laserscan_pb2", _scan),
}


class Relay:
    """Bridges the entries of a ros_gz_bridge file. Gazebo's own thread publishes to ROS."""

    def __init__(self, node: Node, entries: Sequence[Mapping[str, Any]]) -> None:
        transport, self._messages = _bindings()
        self._node = node
        self._gz = transport.Node()
        self._outputs: list[tuple[Mapping[str, Any], Any]] = []
        self._subscribed: set[str] = set()
        for entry in entries:
            if entry["direction"] == "ROS_TO_GZ":
                self._relay_twist(entry)
            else:
                qos = qos_profile_sensor_data if entry.get("qos_profile") else _QUEUE
                kind = _TO_ROS[entry["ros_type_name"]][0]
                publisher = node.create_publisher(kind, entry["ros_topic_name"], qos)
                self._outputs.append((entry, publisher))
        self._timer = node.create_timer(_LAZY_PERIOD, self._follow_demand)

    def close(self) -> None:
        """Must come before the ROS node ends, since Gazebo's thread uses its publishers."""
        self._timer.cancel()
        while self._subscribed:
            self._gz.unsubscribe(self._subscribed.pop())

    def _gz_type(self, entry: Mapping[str, Any], module: str) -> Any:
        name = entry["gz_type_name"].removeprefix("gz.msgs.")
        return getattr(importlib.import_module(f"{self._messages}.{module}"), name)

    def _relay_twist(self, entry: Mapping[str, Any]) -> None:
        kind = self._gz_type(entry, "twist_pb2")
        publisher = self._gz.advertise(entry["gz_topic_name"], kind)

        def forward(message: TwistStamped) -> None:
            twist = kind()
            _copy(message.twist, twist, linear="xyz", angular="xyz")
            publisher.publish(twist)

        self._node.create_subscription(TwistStamped, entry["ros_topic_name"], forward, _QUEUE)

    def _follow_demand(self) -> None:
        for entry, publisher in self._outputs:
            topic = entry["gz_topic_name"]
            wanted = not entry.get("lazy") or publisher.get_subscription_count() > 0
            if wanted and topic not in self._subscribed:
                self._subscribe(entry, publisher)
                self._subscribed.add(topic)
            elif not wanted and topic in self._subscribed:
                self._gz.unsubscribe(topic)
                self._subscribed.remove(topic)

    def _subscribe(self, entry: Mapping[str, Any], publisher: Any) -> None:
        _, module, convert = _TO_ROS[entry["ros_type_name"]]

        def forward(source: Any) -> None:
            if (message := convert(source)) is not None:
                publisher.publish(message)

        self._gz.subscribe(self._gz_type(entry, module), entry["gz_topic_name"], forward)
