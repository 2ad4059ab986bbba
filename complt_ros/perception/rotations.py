"""Rotations in space, with ROS's conventions.

SciPy's `Rotation` inspects the module `torch`, and fails while another thread is importing it. The
executor and the detector both read the camera's pose during that import.
"""

import math
from collections.abc import Sequence

import numpy as np

from complt_ros.world.geometry import Floats


def matrix_from_quaternion(quaternion: Sequence[float]) -> Floats:
    """The quaternion is x, y, z, w, of any length but zero."""
    x, y, z, w = (part / math.hypot(*quaternion) for part in quaternion)
    cross = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
    return np.asarray(np.eye(3) + 2 * w * cross + 2 * cross @ cross)


def matrix_from_euler(roll: float, pitch: float, yaw: float) -> Floats:
    about_x, about_y, about_z = (
        matrix_from_quaternion([*(math.sin(angle / 2) * axis), math.cos(angle / 2)])
        for angle, axis in zip((roll, pitch, yaw), np.eye(3), strict=True)
    )
    return np.asarray(about_z @ about_y @ about_x)


def euler_from_matrix(matrix: Floats) -> tuple[float, float, float]:
    """Roll, pitch and yaw. If the x axis is vertical, the yaw is 0."""
    x, y = matrix[:2, 0]
    yaw = math.atan2(y, x) if math.hypot(x, y) > 1e-7 else 0.0
    rest = matrix_from_euler(0.0, 0.0, -yaw) @ matrix
    return math.atan2(-rest[1, 2], rest[1, 1]), math.atan2(-rest[2, 0], rest[0, 0]), yaw
