"""The camera model: intrinsics, lens distortion, and the pose at which the camera is mounted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from complt_ros.errors import ErrorCode, InputError
from complt_ros.perception.rotations import (
    euler_from_matrix,
    matrix_from_euler,
    matrix_from_quaternion,
)
from complt_ros.world.geometry import Floats, Pose

MODELS = {"plumb_bob": 5, "rational_polynomial": 8, "equidistant": 4}
"""The distortion models of `sensor_msgs/CameraInfo`, and how many coefficients each has."""

_BODY_FROM_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
_WIDEST = math.radians(88)  # from the optical axis


@dataclass(frozen=True)
class Camera:
    """Intrinsics as in `CameraInfo`. Pixel centres have integer coordinates."""

    width: int
    height: int
    k: tuple[float, ...]
    model: str = "plumb_bob"
    distortion: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if problem := self._problem():
            raise InputError(ErrorCode.BAD_MESSAGE, problem)
        object.__setattr__(self, "distortion", self._d[: MODELS[self.model]])

    def _problem(self) -> str | None:
        if self.width <= 0 or self.height <= 0:
            return f"the camera's size is {self.width}x{self.height} pixels"
        if len(self.k) != 9 or not np.isfinite([*self.k, *self.distortion]).all():
            return "the camera's K must be nine finite numbers, and its distortion finite"
        if self.k[0] <= 0 or self.k[4] <= 0:
            return "the camera is uncalibrated: its K has no focal length"
        if self.model not in MODELS:
            return f"the distortion model {self.model!r} is not one of {', '.join(MODELS)}"
        if any(self.distortion[MODELS[self.model] :]):
            wanted = MODELS[self.model]
            given = len(self.distortion)
            return f"the distortion model {self.model!r} takes {wanted} coefficients, not {given}"
        return None

    @classmethod
    def pinhole(cls, width: int, height: int, field_of_view: float) -> Camera:
        """A centred camera without distortion. `field_of_view` is horizontal, in radians."""
        focal = width / 2 / math.tan(field_of_view / 2)
        k = (focal, 0.0, (width - 1) / 2, 0.0, focal, (height - 1) / 2, 0.0, 0.0, 1.0)
        return cls(width, height, k)

    @property
    def field_of_view(self) -> float:
        """The horizontal field of view in radians, ignoring distortion."""
        return 2 * math.atan(self.width / 2 / self.k[0])

    def pixels(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        """The (column, row) of points in the optical frame, or NaN if they cannot be projected."""
        z = np.where(z > 0, z, np.nan)
        x, y = x / z, y / z
        if any(self.distortion) or self.model == "equidistant":
            x, y = self._distort(np.where(x * x + y * y <= self._radii[0][-1] ** 2, x, np.nan), y)
        fx, skew, cx, _, fy, cy = self.k[:6]
        return fx * x + skew * y + cx, fy * y + cy

    def rays(self) -> Floats:
        """Each pixel's direction (height, width, 3) in the optical frame, with z = 1."""
        fx, skew, cx, _, fy, cy = self.k[:6]
        rows, columns = np.indices((self.height, self.width), float)
        bent_y = (rows - cy) / fy
        bent_x = (columns - cx - skew * bent_y) / fx
        x, y = bent_x, bent_y
        if any(self.distortion) or self.model == "equidistant":
            straight, bent = self._radii
            shift_x = shift_y = np.zeros_like(x)
            # Invert the radial distortion with a table, and the small tangential one by iteration.
            for _ in range(5):
                radius = np.maximum(np.hypot(bent_x - shift_x, bent_y - shift_y), 1e-12)
                scale = np.interp(radius, bent, straight, right=np.nan) / radius
                x, y = (bent_x - shift_x) * scale, (bent_y - shift_y) * scale
                shift_x, shift_y = self._tangential(x, y)
        return np.stack([x, y, np.ones_like(x)], axis=-1)

    @cached_property
    def _d(self) -> tuple[float, ...]:
        return (*self.distortion, *[0.0] * 8)[:8]

    @cached_property
    def _radii(self) -> tuple[Floats, Floats]:
        """Radii before and after distortion, over the range in which the mapping is increasing."""
        straight = np.tan(np.linspace(0, _WIDEST, 4000))
        with np.errstate(divide="ignore", invalid="ignore"):
            bent = straight * self._radial(straight**2)
        end = 1 + int(np.argmin(np.append(np.diff(bent) > 0, False)))
        return straight[:end], bent[:end]

    def _radial(self, r2: Floats) -> Floats:
        if self.model == "equidistant":
            k1, k2, k3, k4 = self._d[:4]
            radius = np.maximum(np.sqrt(r2), 1e-12)
            angle = np.arctan(radius)
            a2 = angle * angle
            return np.asarray(angle * (1 + a2 * (k1 + a2 * (k2 + a2 * (k3 + a2 * k4)))) / radius)
        k1, k2, _, _, k3, k4, k5, k6 = self._d
        return (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))

    def _tangential(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        p1, p2 = (0.0, 0.0) if self.model == "equidistant" else self._d[2:4]
        r2 = x * x + y * y
        xy = 2 * x * y
        return p1 * xy + p2 * (r2 + 2 * x * x), p2 * xy + p1 * (r2 + 2 * y * y)

    def _distort(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        scale = self._radial(x * x + y * y)
        (shift_x, shift_y) = self._tangential(x, y)
        return x * scale + shift_x, y * scale + shift_y


@dataclass(frozen=True)
class Mount:
    """The camera's (x, y, z, roll, pitch, yaw) in the robot's base frame or else in the map.

    As in SDF and URDF, the camera looks along x with z up, so a positive pitch looks down.
    The floor is at z = 0.
    """

    pose: tuple[float, ...]
    on_robot: bool

    def __post_init__(self) -> None:
        if len(self.pose) != 6 or not np.isfinite(self.pose).all():
            message = f"the camera's pose must be x, y, z, roll, pitch, yaw, not {list(self.pose)}"
            raise InputError(ErrorCode.BAD_OPTION, message)
        if self.pose[2] <= 0:
            message = f"the camera must be above the floor, but its z is {self.pose[2]:g}"
            raise InputError(ErrorCode.BAD_OPTION, message)

    @classmethod
    def from_optical(
        cls, translation: Sequence[float], quaternion: Sequence[float], on_robot: bool
    ) -> Mount:
        """From the pose of the optical frame (z forward, y down), with a quaternion x, y, z, w."""
        if not 1e-6 < math.hypot(*quaternion) < math.inf:
            message = f"the camera's orientation {list(quaternion)} is not a rotation"
            raise InputError(ErrorCode.BAD_MESSAGE, message)
        body = matrix_from_quaternion(quaternion) @ _BODY_FROM_OPTICAL.T
        return cls((*map(float, translation), *euler_from_matrix(body)), on_robot)

    @cached_property
    def _axes(self) -> Floats:
        return np.asarray(matrix_from_euler(*self.pose[3:]) @ _BODY_FROM_OPTICAL)

    def in_map(self, robot: Pose) -> tuple[Floats, Floats]:
        """The camera's position, and a matrix whose columns are its optical axes."""
        if not self.on_robot:
            return np.array(self.pose[:3], float), self._axes
        eye = np.append(robot.apply(self.pose[:2]), self.pose[2])
        turned = Pose(yaw=robot.yaw).apply(self._axes[:2].T).T
        return eye, np.vstack([turned, self._axes[2]])


def floor_to_pixels(
    camera: Camera, eye: Floats, axes: Floats, x: ArrayLike, y: ArrayLike
) -> tuple[Floats, Floats]:
    """The (column, row) at which a camera placed by `Mount.in_map` shows points of the floor."""
    east = np.asarray(x) - eye[0]
    north = np.asarray(y) - eye[1]
    right, down, ahead = (a * east + b * north - c * eye[2] for a, b, c in axes.T)
    return camera.pixels(right, down, ahead)
