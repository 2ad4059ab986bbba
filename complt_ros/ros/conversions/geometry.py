"""Points, poses, stamps and velocities."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs import msg
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from complt_ros.errors import ErrorCode, InputError
from complt_ros.world.geometry import Floats, Point, Pose
from complt_ros.world.kinematics import Velocity
from complt_ros.world.size_limits import COORDINATE


def point_to_ros(point: Point) -> msg.Point:
    return msg.Point(x=float(point[0]), y=float(point[1]))


def point_from_ros(point: msg.Point) -> Point:
    return (point.x, point.y)


def points_to_ros(points: Iterable[Point]) -> list[msg.Point]:
    return [point_to_ros(point) for point in points]


def points_from_ros(points: Iterable[msg.Point]) -> tuple[Point, ...]:
    return tuple(point_from_ros(point) for point in points)


def pose_to_ros(pose: Pose) -> msg.Pose:
    turn = msg.Quaternion(z=math.sin(pose.yaw / 2), w=math.cos(pose.yaw / 2))
    return msg.Pose(position=point_to_ros(pose.point), orientation=turn)


def pose_from_ros(pose: msg.Pose) -> Pose:
    return planar(pose.position, pose.orientation)


def planar(position: Any, q: msg.Quaternion) -> Pose:
    numbers = (position.x, position.y, q.x, q.y, q.z, q.w)
    if not all(abs(number) <= COORDINATE for number in numbers):
        raise InputError(ErrorCode.BAD_MESSAGE, "the pose holds NaN, or a number out of range")
    if math.hypot(q.x, q.y, q.z, q.w) < 1e-6:
        raise InputError(ErrorCode.BAD_MESSAGE, "the pose's quaternion is zero")
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)
    return Pose(position.x, position.y, yaw)


def velocity_to_ros(velocity: Velocity) -> msg.Twist:
    linear, angular = map(float, velocity)
    return msg.Twist(linear=msg.Vector3(x=linear), angular=msg.Vector3(z=angular))


def velocity_from_ros(twist: msg.Twist) -> Velocity:
    return Velocity(twist.linear.x, twist.angular.z)


def stamp_from_ros(stamp: Time) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def stamp_to_ros(seconds: float) -> Time:
    whole, part = divmod(round(max(seconds, 0.0) * 1e9), 10**9)
    return Time(sec=whole, nanosec=part)


def cloud_to_ros(points: Floats, header: Header) -> PointCloud2:
    fields = [
        PointField(name=name, offset=4 * i, datatype=PointField.FLOAT32, count=1)
        for i, name in enumerate("xyz")
    ]
    cloud = PointCloud2(header=header, height=1, width=len(points), fields=fields, is_dense=True)
    cloud.point_step = 12
    cloud.row_step = 12 * len(points)
    cloud.data.frombytes(np.pad(points, ((0, 0), (0, 1))).astype("<f4").tobytes())
    return cloud


def cloud_from_ros(cloud: PointCloud2) -> Floats:
    """A cloud of `cloud_to_ros`'s layout."""
    if cloud.point_step != 12 or len(cloud.data) % 12:
        raise InputError(ErrorCode.BAD_MESSAGE, "the cloud is not three float32 a point")
    return np.frombuffer(cloud.data, "<f4").reshape(-1, 3)[:, :2].astype(float)


def check_frame(header: Header, *expected: str) -> None:
    if header.frame_id.lstrip("/") not in expected:
        message = f"its frame is {header.frame_id!r}, not {expected[0]!r}"
        raise InputError(ErrorCode.BAD_MESSAGE, message)
