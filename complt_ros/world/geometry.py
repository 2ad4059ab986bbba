"""Poses, and the geometry of a raster in the map frame."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Cell = tuple[int, int]
"""(row, column). Row 0 is the top, as in an image or a world file's grid."""

Point = tuple[float, float]
Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Mask = NDArray[np.bool_]


def wrap(angle: float) -> float:
    """The same direction, in [-pi, pi]."""
    return math.remainder(angle, math.tau)


class Pose(NamedTuple):
    """A planar pose, or the transform from its frame into the parent frame."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    @property
    def point(self) -> Point:
        return (self.x, self.y)

    def apply(self, points: ArrayLike) -> Floats:
        """Points (..., 2) of this pose's frame, in the parent frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        turned: Floats = np.asarray(points, float) @ np.array([[cos, sin], [-sin, cos]])
        return turned + np.array(self.point)

    def compose(self, other: Pose) -> Pose:
        """`other`, given in this pose's frame, in the parent frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = self.x + cos * other.x - sin * other.y, self.y + sin * other.x + cos * other.y
        return Pose(x, y, wrap(self.yaw + other.yaw))

    def inverse(self) -> Pose:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(-cos * self.x - sin * self.y, sin * self.x - cos * self.y, -self.yaw)


@dataclass(frozen=True)
class Grid:
    """An array of square cells, placed in the map frame. `origin` is its lower left corner."""

    shape: tuple[int, int]
    resolution: float
    origin: Pose = Pose()

    def to_map(self, positions: ArrayLike) -> Floats:
        """Fractional (row, column) positions as map points; (0, 0) is the top left corner."""
        at = np.asarray(positions, float)
        local = np.stack([at[..., 1], self.shape[0] - at[..., 0]], axis=-1)
        return self.origin.apply(local * self.resolution)

    def from_map(self, points: ArrayLike) -> Floats:
        """The inverse of `to_map`."""
        local = self.origin.inverse().apply(points) / self.resolution
        return np.stack([self.shape[0] - local[..., 1], local[..., 0]], axis=-1)

    def centres(self, cells: ArrayLike) -> Floats:
        return self.to_map(np.asarray(cells) + 0.5)

    def cells_at(self, points: ArrayLike) -> NDArray[np.int64]:
        """The cells that hold the points. They may lie off the grid: see `holds`."""
        return np.floor(np.clip(self.from_map(points), -1e9, 1e9)).astype(np.int64)

    def cell_at(self, point: Point) -> Cell:
        """`cells_at` for one point. It avoids NumPy for speed, as it runs in every control tick."""
        x, y, _ = self.origin.inverse().compose(Pose(*point))
        return (math.floor(self.shape[0] - y / self.resolution), math.floor(x / self.resolution))

    def holds(self, cells: ArrayLike) -> Mask:
        at = np.asarray(cells)
        return np.asarray(((at >= 0) & (at < self.shape)).all(axis=-1))

    def squares(self, cells: ArrayLike) -> Floats:
        """The four corners (n, 4, 2) of each of the cells (n, 2)."""
        corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
        return self.to_map(np.asarray(cells).reshape(-1, 1, 2) + corners)

    def outline(self) -> Floats:
        rows, columns = self.shape
        return self.to_map([(0, 0), (rows, 0), (rows, columns), (0, columns)])

    def window(self, points: ArrayLike, margin: float = 0.0) -> tuple[slice, slice]:
        """The part of the array that covers the points and `margin` metres around them."""
        at = self.from_map(points).reshape(-1, 2)
        low = np.clip(np.floor(at.min(axis=0) - margin / self.resolution), 0, self.shape)
        high = np.clip(np.floor(at.max(axis=0) + margin / self.resolution) + 1, 0, self.shape)
        return slice(int(low[0]), int(high[0])), slice(int(low[1]), int(high[1]))


def true_cells(mask: Mask) -> NDArray[np.int64]:
    """As `np.argwhere` for two dimensions, but much faster."""
    return np.stack(np.divmod(np.flatnonzero(mask), mask.shape[1]), axis=1)


def cells_in(mask: Mask, window: tuple[slice, slice]) -> NDArray[np.int64]:
    """The true cells (n, 2) of `mask`, which was cut from a larger array by `window`."""
    return np.argwhere(mask) + np.array([window[0].start, window[1].start])


def runs(mask: Mask) -> NDArray[np.int64]:
    """One rectangle for each run of true cells in a row, as (row, column) corners (n, 4, 2)."""
    edges = np.diff(np.pad(mask, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    (row, left) = np.nonzero(edges == 1)
    right = np.nonzero(edges == -1)[1]
    corners = [(row, left), (row + 1, left), (row + 1, right), (row, right)]
    return np.array(corners, np.int64).transpose(2, 0, 1)


def ranges(starts: Ints, stops: Ints) -> Ints:
    """The numbers from each start up to its stop, one range after another."""
    lengths = stops - starts
    return np.repeat(stops - np.cumsum(lengths), lengths) + np.arange(lengths.sum())


def metres_along(points: Floats) -> Floats:
    """The length of the line through the points (n, 2), up to each."""
    return np.cumsum(np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1))


def subdivided(points: Floats, spacing: float) -> Floats:
    """The points (n, 2), with as many between them as keep neighbours within `spacing`."""
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    counts = np.ceil(lengths / spacing - 1e-6).astype(int)
    at = np.interp(
        np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), np.arange(len(points))
    )
    return np.stack([np.interp(at, np.arange(len(points)), axis) for axis in points.T], axis=1)


def headings(points: Floats) -> Floats:
    """The direction of each part of the line through the points (n, 2) that has a length."""
    ways = np.diff(points, axis=0)
    ways = ways[np.linalg.norm(ways, axis=1) > 1e-9]
    return np.asarray(np.arctan2(ways[:, 1], ways[:, 0]))


def bends(points: Floats) -> Floats:
    """The radians by which the line through the points (n, 2) turns at each corner."""
    return np.asarray(np.abs(np.diff(np.unwrap(headings(points)))))
