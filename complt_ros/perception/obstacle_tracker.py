"""Remembers the obstacles that the map lacks, and forgets those that the laser sees to be gone."""

import math
from typing import NamedTuple

import numpy as np

from complt_ros.world.geometry import Floats, Mask, Pose

REACH = 3.5
"""Metres. Further hits are ignored, because a small error in the heading moves them too far."""
_VOXEL = 0.1  # metres
_SEEN_THROUGH = 0.15  # metres by which beams must pass a point to show that it is free
_WIDEST_GAP = 0.1  # radians between two beams, beyond which the laser does not look between them


class Scan(NamedTuple):
    """A laser's beams, from `origin` and at `angles`, both in the base frame.

    A range is infinite if the beam is clear, and NaN if it gives no information.
    """

    stamp: float
    origin: Floats
    angles: Floats
    ranges: Floats

    @property
    def hits(self) -> Floats:
        """The points (n, 2) that were hit, in the base frame."""
        hit = self.ranges < REACH
        directions = np.stack([np.cos(self.angles[hit]), np.sin(self.angles[hit])], axis=1)
        return np.asarray(self.origin + self.ranges[hit, None] * directions)


class ObstacleTracker:
    """Keeps one point for each occupied voxel, with the times when it was first and last hit."""

    def __init__(self) -> None:
        self._points = np.zeros((0, 2))
        self._first = np.zeros(0)
        self._last = np.zeros(0)
        self._now = 0.0

    def update(self, scan: Scan, robot: Pose, hits: Floats) -> None:
        """`hits` are the scan's hits on things that the map lacks, in the map frame."""
        self._now = scan.stamp
        self._keep(~self._seen_through(scan, robot) & (self._last <= scan.stamp))
        points = np.concatenate([hits, self._points])
        stamps = np.full(len(hits), scan.stamp)
        voxels = np.floor(points / _VOXEL).astype(np.int64) @ np.array([1 << 31, 1])
        _, newest, voxel = np.unique(voxels, return_index=True, return_inverse=True)
        first = np.full(len(newest), math.inf)
        np.minimum.at(first, voxel, np.concatenate([stamps, self._first]))
        self._points = points[newest]
        self._first = first
        self._last = np.concatenate([stamps, self._last])[newest]

    def lasting(self, seconds: float) -> Floats:
        """The points that have been seen in place for so long, and not seen to be gone."""
        return np.asarray(self._points[self._last - self._first >= seconds - 1e-9])

    def forget_unseen(self, seconds: float) -> None:
        """Forgets the points that have been out of sight for so long."""
        self._keep(self._now - self._last <= seconds)

    def _keep(self, kept: Mask) -> None:
        self._points = self._points[kept]
        self._first = self._first[kept]
        self._last = self._last[kept]

    def _seen_through(self, scan: Scan, robot: Pose) -> Mask:
        """The points that the beams on both sides pass."""
        x, y = (robot.inverse().apply(self._points) - scan.origin).T
        order = np.argsort(scan.angles % math.tau)
        angles = scan.angles[order] % math.tau
        ranges = scan.ranges[order]
        angles = np.concatenate([angles[-1:] - math.tau, angles, angles[:1] + math.tau])
        ranges = np.concatenate([ranges[-1:], ranges, ranges[:1]])
        after = np.searchsorted(angles, np.arctan2(y, x) % math.tau).clip(1, len(angles) - 1)
        clear = np.minimum(np.minimum(ranges[after - 1], ranges[after]), REACH)
        covered = angles[after] - angles[after - 1] < _WIDEST_GAP
        return np.asarray(covered & (np.hypot(x, y) + _SEEN_THROUGH < clear))
