"""Records at which floor the detectors have looked, and from how near."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from complt_ros.objects.depth_view import DepthView, floor_height
from complt_ros.objects.model import CELL, NOT_SEEN, SIGHT
from complt_ros.objects.visibility import lattice, overlap
from complt_ros.world.geometry import Floats, Grid, Mask, Pose

_HEIGHT = 0.1  # metres above the floor at which a cell must be in view
_BELOW_VIEW = 1.0  # metres: the most floor that counts as seen although it is below the view
_BELOW_VIEW_ANGLE = 0.6  # radians to each side
_SPARE = 2.0  # metres by which the grid grows more than it must


class CoverageMap:
    """`values` are as in `Survey.coverage`. The grid grows as the robot drives."""

    def __init__(self) -> None:
        self.grid = Grid((0, 0), CELL)
        self.values: NDArray[np.int8] = np.zeros((0, 0), np.int8)
        self._empty: Mask = np.zeros((0, 0), bool)

    def update(self, view: DepthView, unjudged: Mask) -> None:
        local = lattice(view.eye[:2] - SIGHT, view.eye[:2] + SIGHT)
        self._grow(local)
        centres = local.centres(np.indices(local.shape).reshape(2, -1).T)
        ranges = view.range_of(centres)
        seen = view.project(np.pad(centres, ((0, 0), (0, 1)), constant_values=_HEIGHT), True)
        floor = (seen.behind > -seen.tolerance / 2) & ~unjudged[seen.pixels] & (ranges < SIGHT)
        solid = np.zeros(local.shape, bool)
        surface = view.in_range & ~view.is_floor & ~unjudged
        solid[tuple(local.cells_at(view.points[surface][:, :2]).T)] = True
        looked = floor | solid.ravel() | _is_below_view(view, centres, ranges)
        values = np.where(looked, np.ceil(ranges / CELL), NOT_SEEN).astype(np.int8)
        own, _ = overlap(self.grid, local)
        self.values = self.values.copy()  # A published survey must not change.
        self.values[own] = np.minimum(self.values[own], values.reshape(local.shape))
        self._empty[own] |= floor.reshape(local.shape) & ~ndimage.binary_dilation(solid)

    def was_empty(self, points: Floats, view: DepthView) -> Mask:
        """Whether each point (n, 3) stands above floor on which an earlier view showed nothing."""
        cells = self.grid.cells_at(points[:, :2])
        known = self.grid.holds(cells) & (points[:, 2] > floor_height(view.range_of(points)))
        known[known] = self._empty[tuple(cells[known].T)]
        return known

    def _grow(self, local: Grid) -> None:
        if self.grid.holds(self.grid.cells_at(_corner_centres(local))).all():
            return
        corners = np.vstack([local.outline() - _SPARE, local.outline() + _SPARE])
        if self.values.size:
            corners = np.vstack([corners, _corner_centres(self.grid)])
        grid = lattice(corners.min(axis=0), corners.max(axis=0))
        values = np.full(grid.shape, NOT_SEEN, np.int8)
        empty = np.zeros(grid.shape, bool)
        if self.values.size:
            new, old = overlap(grid, self.grid)
            values[new] = self.values[old]
            empty[new] = self._empty[old]
        self.grid = grid
        self.values = values
        self._empty = empty


def _is_below_view(view: DepthView, centres: Floats, ranges: Floats) -> Mask:
    """A camera cannot see the floor at the robot's feet. It counts once the camera faces it."""
    frame = view.frame
    if not frame.mount.on_robot:
        return np.zeros(len(centres), bool)
    camera = Pose(float(view.eye[0]), float(view.eye[1]), frame.pose.yaw + frame.mount.pose[5])
    ahead, aside = camera.inverse().apply(centres).T
    is_faced = np.abs(aside) < np.maximum(ahead * math.tan(_BELOW_VIEW_ANGLE), 0)
    reach = min(1.4 * view.nearest_floor, _BELOW_VIEW)
    return np.asarray((is_faced & (ranges < reach)) | (ranges < 0.35))


def _corner_centres(grid: Grid) -> Floats:
    return grid.centres([(0, 0), (grid.shape[0] - 1, grid.shape[1] - 1)])
