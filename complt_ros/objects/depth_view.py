"""A frame at a low resolution, with the map point that each pixel shows."""

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from complt_ros.objects.detection import Depth, Frame
from complt_ros.objects.model import SIGHT
from complt_ros.perception.camera_model import Camera
from complt_ros.world.geometry import Floats, Ints, Mask
from complt_ros.world.model import OCCUPIED_FROM, Occupancy

WIDTH = 160
"""The most pixels in a row of a view."""
_FLOOR = 0.06  # metres of height
_FLOOR_PER_METRE = 0.015  # The depth's error grows with the range.
_AZIMUTHS = 720
_OVERHEAD = 2.0  # metres: the range that a camera which is fixed in the map counts as


class Projection(NamedTuple):
    """The pixel of each map point, and how far the surface there lies `behind` the point.

    `behind` is NaN for a point out of view. `gap` is its least value around that pixel.
    """

    pixels: tuple[Ints, Ints]
    behind: Floats
    gap: Floats
    tolerance: Floats

    @property
    def is_on_surface(self) -> Mask:
        return np.asarray(np.abs(self.behind) < self.tolerance)

    @property
    def is_seen_through(self) -> Mask:
        return np.asarray(self.gap > self.tolerance)


class DepthView:
    """Where the frame has no depth, the floor and the map's walls stand in for it."""

    def __init__(self, frame: Frame, occupancy: Occupancy | None) -> None:
        self.frame = frame
        self._occupancy = occupancy
        self.step = math.ceil(frame.camera.width / WIDTH)
        self.eye, self._axes = frame.mount.in_map(frame.pose)
        self._rays = _rays(frame.camera, self.step) @ self._axes.T.astype(np.float32)
        self.shape = self._rays.shape[:2]
        self.has_depth = frame.depth is not None
        self.depth = self._model if frame.depth is None else _denoised(self.resized(frame.depth))
        self.points = self.eye.astype(np.float32) + self._rays * self.depth[..., None]
        self.ranges = self.range_of(self.points)
        self.in_range = self.ranges < SIGHT
        self.is_floor = self.points[..., 2] < floor_height(self.ranges)

    def resized(self, image: NDArray[Any]) -> NDArray[Any]:
        """The pixels of this view, from an array of any size that covers the whole frame."""
        camera = self.frame.camera
        rows, columns = (
            ((np.arange(count) * self.step + self.step // 2 + 0.5) * size / whole).astype(int)
            for count, size, whole in zip(
                self.shape, image.shape, (camera.height, camera.width), strict=False
            )
        )
        return image[rows[:, None], columns]

    def range_of(self, points: NDArray[Any]) -> Floats:
        """The horizontal distance from the camera."""
        ranges = np.hypot(points[..., 0] - self.eye[0], points[..., 1] - self.eye[1])
        return np.asarray(ranges if self.frame.mount.on_robot else 0 * ranges + _OVERHEAD)

    def project(self, points: Floats, fill_holes: bool = False) -> Projection:
        x, y, z = ((points - self.eye) @ self._axes).T
        u, v = self.frame.camera.pixels(x, y, z)
        row, column = ((w - self.step // 2) / self.step + 0.5 for w in (v, u))
        inside = (row >= 0) & (row < self.shape[0]) & (column >= 0) & (column < self.shape[1])
        pixels = (np.where(inside, row, 0).astype(int), np.where(inside, column, 0).astype(int))
        depth = self.depth[pixels]
        if fill_holes and np.isnan(depth[inside]).any():
            depth = np.where(np.isnan(depth), self._model[pixels], depth)
        z = np.where(inside, z, np.nan)
        # A sensor may report all that is beyond its range as infinitely far.
        gap = np.where(self.range_of(points) < SIGHT, self._nearest[pixels] - z, np.nan)
        return Projection(pixels, depth - z, gap, 0.1 + 0.03 * z)

    @cached_property
    def nearest_floor(self) -> float:
        """The range at which the view of the floor begins, straight ahead."""
        x, y, z = self._rays[-1, self.shape[1] // 2].tolist()
        return float(self.eye[2] * math.hypot(x, y) / -z) if z < 0 else math.inf

    @cached_property
    def _nearest(self) -> Depth:
        """The least depth around each pixel. A hole may hide anything, so it counts as near."""
        return np.asarray(ndimage.minimum_filter(np.nan_to_num(self.depth, posinf=1e3), 3))

    @cached_property
    def _model(self) -> Depth:
        x, y, z = np.moveaxis(self._rays, -1, 0)
        depth = self.eye[2] / np.maximum(-z, 1e-3)
        if self._occupancy is not None and self.frame.mount.on_robot:
            azimuth = np.rint(np.nan_to_num(np.arctan2(y, x)) * _AZIMUTHS / math.tau).astype(int)
            to_walls = _to_walls(self._occupancy, self.eye[:2])[azimuth % _AZIMUTHS]
            depth = np.minimum(depth, to_walls / np.maximum(np.hypot(x, y), 1e-6))
        return np.asarray(depth, np.float32)


def floor_height(ranges: Floats) -> Floats:
    """The height up to which a point at each range counts as lying on the floor."""
    return _FLOOR + _FLOOR_PER_METRE * ranges


@lru_cache(maxsize=2)
def _rays(camera: Camera, step: int) -> NDArray[np.float32]:
    return camera.rays()[step // 2 :: step, step // 2 :: step].astype(np.float32)


def _denoised(depth: Depth) -> Depth:
    """Without the single pixels that lie far from their neighbours, as sensors give at edges."""
    padded = np.pad(depth, 1, constant_values=np.nan)
    (rows, columns) = depth.shape
    similar = np.zeros(depth.shape, np.int8)
    with np.errstate(invalid="ignore"):
        for row, column in ((0, 1), (2, 1), (1, 0), (1, 2)):
            other = padded[row : row + rows, column : column + columns]
            similar += (np.abs(other - depth) < 0.06 * depth) | (other == depth)
    return np.where(similar > 0, np.minimum(depth, 1e3), np.float32(np.nan))


def _to_walls(occupancy: Occupancy, point: Floats) -> Floats:
    ranges = np.arange(0.0, SIGHT + 1, min(0.05, occupancy.grid.resolution))
    angles = np.arange(_AZIMUTHS) * math.tau / _AZIMUTHS
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    cells = occupancy.grid.cells_at(point + directions[:, None] * ranges[:, None])
    row, column = np.moveaxis(cells.clip(0, np.subtract(occupancy.grid.shape, 1)), -1, 0)
    hits = occupancy.values[row, column] >= OCCUPIED_FROM
    return np.where(hits.any(axis=1), ranges[hits.argmax(axis=1)], 1e3)
