"""Decides whether the robot has arrived at the end of a local path, and faces the right way."""

from complt_ros.control.local_path import LocalPath
from complt_ros.world.geometry import Point, Pose, wrap

XY_TOLERANCE = 0.04
"""Metres."""
YAW_TOLERANCE = 0.08
"""Radians."""


def has_arrived(path: LocalPath, point: Point) -> bool:
    return path.to_end(point) < XY_TOLERANCE


def is_facing(pose: Pose, yaw: float) -> bool:
    return abs(wrap(yaw - pose.yaw)) <= YAW_TOLERANCE
