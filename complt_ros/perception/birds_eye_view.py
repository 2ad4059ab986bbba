"""Projects a camera image onto the floor, to give the upright top-down view for the policies."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from complt_ros.errors import ErrorCode, InputError
from complt_ros.perception.camera_model import Camera, Mount, floor_to_pixels
from complt_ros.policies.primitives import Image
from complt_ros.world.geometry import Floats, Grid, Mask, Pose, cells_in
from complt_ros.world.grid.region_grid import RegionGrid

MIN_PIXELS = 4.0
"""A cell counts as seen only if it spans this many camera pixels in its shortest direction."""

MIN_ELEVATION = math.radians(15)
"""The lowest viewing angle. Below it, a small pitch error shifts the floor by a whole cell."""

WINDOW = 48
"""On a larger grid, only a square of this many cells a side around the robot is projected."""

_WINDOW_STEP = 8  # cells by which the window moves, so that a fixed camera seldom recomputes
_ROBOT_HEIGHT = 0.2  # metres
_ROBOT_MARGIN = 0.03  # metres
_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_CORE = 0.6  # the middle part of a cell, which must not be occluded
# a cell can block a line of sight that passes within this many cells of its centre
_REACH = (1 + _CORE) / math.sqrt(2)
_QUARTER_TURN = np.array([(0.0, 1.0), (-1.0, 0.0)])
_MAX_LEAN = 0.25  # cells by which a wall's top may appear shifted from its base
# per frame, for a fixed camera (False) and a camera on the robot (True)
_MAX_SAMPLES = {False: 400_000, True: 60_000}
_LATTICES = {1: 1, 4: 1, 8: 3, 16: 7}  # samples in a pixel, and the stride that spreads them
_OVERSAMPLING = 2  # samples per camera pixel; more do not improve the image

Cells = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class _Lookup:
    """The cells (n, 2) in view, and the camera's pixels (samples, n, side, side) that show them."""

    cells: Cells
    pixels: NDArray[np.intp]


class Projector:
    """Projects images onto the floor.

    Walls hide everything behind them, unless `wall_height` is below the camera's height.
    """

    def __init__(
        self,
        region_grid: RegionGrid,
        camera: Camera,
        mount: Mount,
        pixels_per_cell: int,
        wall_height: float = math.inf,
    ) -> None:
        self._region_grid = region_grid
        self._grid = region_grid.grid
        self._camera = camera
        self._mount = mount
        self._side = pixels_per_cell
        self._shadow = min(1.0, wall_height / mount.pose[2])
        """The part of a line of sight, from the floor up, that a wall can block."""
        self._cached: tuple[object, _Lookup] | None = None

    def project(self, image: Image, robot: Pose) -> tuple[Image, Mask]:
        """The top-down image, and the cells that it shows. The others are black.

        `robot` is the pose at which the image was taken.
        """
        if image.shape != (self._camera.height, self._camera.width, 3):
            message = (
                f"the image has {image.shape[1]}x{image.shape[0]} pixels, but the camera's "
                f"calibration is for {self._camera.width}x{self._camera.height}"
            )
            raise InputError(ErrorCode.BAD_MESSAGE, message)
        window = self._window(robot)
        key = (window, robot if self._mount.on_robot else None)
        if self._cached is None or self._cached[0] != key:
            self._cached = (key, self._look(window, robot))
        lookup = self._cached[1]
        (rows, columns) = self._grid.shape
        side = self._side

        count = len(lookup.pixels)
        total = image.reshape(-1, 3).take(lookup.pixels, axis=0).sum(axis=0, dtype=np.uint16)
        clear = ~self._under_robot(lookup.cells, robot)
        row, column = lookup.cells[clear].T
        top_down = np.zeros((rows, side, columns, side, 3), np.uint8)
        top_down[row, :, column] = (total[clear] + count // 2) // count
        seen = np.zeros((rows, columns), bool)
        seen[row, column] = True
        return top_down.reshape(rows * side, columns * side, 3), seen

    def hidden_by(self, obstacles: Mask, robot: Pose) -> Mask:
        """The cells hidden by obstacles that are not on the map, assumed to be as tall as walls.

        After projection, an obstacle also covers the floor that it hides. So a cell that looks
        blocked shows the obstacle's true position only if no other such cell hides it.
        """
        hidden = np.zeros(self._grid.shape, bool)
        window = self._window(robot)
        if obstacles[window].any():
            cells = cells_in(np.ones_like(hidden[window]), window)
            eye, _ = self._mount.in_map(robot)
            cells = cells[self._is_steep(cells, eye)]
            cells = cells[self._in_line(cells, cells_in(obstacles[window], window), eye)]
            crossed = self._sight_lines(self._grid, cells, eye)
            others = (crossed != cells[:, None, None]).any(axis=-1)
            blocked = obstacles[crossed[..., 0], crossed[..., 1]] & others
            # Obstacle cells that stand side by side hide a corner of each other. So an obstacle
            # cell counts as hidden only if all its lines of sight are blocked.
            corners = blocked.any(axis=2).sum(axis=1)
            needed = np.where(obstacles[tuple(cells.T)], blocked.shape[1], 1)
            hidden[tuple(cells.T)] = corners >= needed
        return hidden

    def _window(self, robot: Pose) -> tuple[slice, slice]:
        spans = []
        for at, size in zip(self._grid.cell_at(robot.point), self._grid.shape, strict=True):
            start = _WINDOW_STEP * round((at - WINDOW / 2) / _WINDOW_STEP)
            start = max(0, min(start, size - WINDOW))
            spans.append(slice(start, min(size, start + WINDOW)))
        return spans[0], spans[1]

    def _look(self, window: tuple[slice, slice], robot: Pose) -> _Lookup:
        eye, axes = self._mount.in_map(robot)
        occupancy = self._region_grid.world.occupancy
        candidates = self._region_grid.is_open[window]
        # If the two grids differ, a closed cell is usually floor next to a wall, so it is left out.
        if self._grid == occupancy.grid:
            candidates = candidates | occupancy.walls[window]
        cells = cells_in(candidates, window)
        cells = cells[self._is_steep(cells, eye)]
        areas = self._resolved_areas(cells, eye, axes)
        cells = cells[areas > 0]

        crossed = self._sight_lines(occupancy.grid, cells, eye)
        behind_wall = occupancy.walls[crossed[..., 0], crossed[..., 1]].any(axis=(1, 2))
        lean = self._shadow * self._distances(cells, eye) / self._grid.resolution
        cells = cells[
            np.where(self._region_grid.is_open[tuple(cells.T)], ~behind_wall, lean < _MAX_LEAN)
        ]
        return _Lookup(cells, self._samples(cells, eye, axes, areas.max(initial=0)))

    def _distances(self, cells: Cells, eye: Floats) -> Floats:
        return np.asarray(np.linalg.norm(self._grid.centres(cells) - eye[:2], axis=-1))

    def _is_steep(self, cells: Cells, eye: Floats) -> Mask:
        return np.asarray(self._distances(cells, eye) * math.tan(MIN_ELEVATION) <= eye[2])

    def _resolved_areas(self, cells: Cells, eye: Floats, axes: Floats) -> Floats:
        """The camera's pixels in each cell, or 0 unless it is wholly in view and large enough."""
        corners = self._grid.to_map(cells[:, None] + 0.5 + 0.98 * _CORNERS)
        u, v = floor_to_pixels(self._camera, eye, axes, corners[..., 0], corners[..., 1])
        width, height = self._camera.width, self._camera.height
        inside = (u >= -0.5) & (u <= width - 0.5) & (v >= -0.5) & (v <= height - 0.5)
        du = np.roll(u, 1, axis=1) - u
        dv = np.roll(v, 1, axis=1) - v
        area = np.abs((u * dv - v * du).sum(axis=1)) / 2
        resolved = inside.all(axis=1) & (area >= MIN_PIXELS * np.hypot(du, dv).max(axis=1))
        return np.where(resolved, area, 0.0)

    def _in_line(self, cells: Cells, others: Cells, eye: Floats) -> Mask:
        """A cheap first test of whether any of `others` may stand between a cell and the camera."""
        centre = self._grid.from_map(eye[:2]) - 0.5
        outwards = cells - centre
        outwards /= np.linalg.norm(outwards, axis=1, keepdims=True).clip(1e-9)
        along, aside = (axis @ (others - centre).T for axis in (outwards, outwards @ _QUARTER_TURN))
        return np.asarray(((np.abs(aside) < _REACH) & (along > -_REACH)).any(axis=1))

    def _sight_lines(self, grid: Grid, cells: Cells, eye: Floats) -> Cells:
        """The cells of `grid` (n, lines, steps, 2) where a wall would hide the given ones."""
        is_fine = self._grid.resolution < self._region_grid.world.robot_radius
        offsets = np.zeros((1, 2)) if is_fine else _CORE * _CORNERS
        starts = grid.from_map(self._grid.to_map(cells[:, None] + 0.5 + offsets))
        lines = self._shadow * (grid.from_map(eye[:2]) - starts)
        step = min(0.5, self._grid.resolution / grid.resolution / 8) if not is_fine else 0.7
        along = np.linspace(0, 1, 2 + int(np.abs(lines).max(initial=0) / step))
        points = starts[:, :, None] + lines[:, :, None] * along[:, None]
        return np.asarray(np.clip(points, 0, np.subtract(grid.shape, 1)), np.int64)

    def _samples(self, cells: Cells, eye: Floats, axes: Floats, area: float) -> NDArray[np.intp]:
        """Several camera pixels for each output pixel. Averaging them prevents aliasing.

        `area` is the largest number of camera pixels that one cell covers.
        """
        budget = _MAX_SAMPLES[self._mount.on_robot] / max(1, len(cells) * self._side**2)
        affordable = [n for n in _LATTICES if n <= max(budget, 1)]
        enough = max(4, _OVERSAMPLING * area / self._side**2)
        count = next((n for n in affordable if n >= enough), affordable[-1])
        index = np.arange(count)
        within = (np.stack([index, index * _LATTICES[count] % count], axis=-1) + 0.5) / count
        pixels = np.moveaxis(np.indices((self._side, self._side)), 0, -1)
        offsets = self._grid.to_map((pixels + within[:, None, None]) / self._side)
        corners = self._grid.to_map(cells) - self._grid.to_map((0, 0))
        x, y = (offsets[:, None, ..., i] + corners[:, i, None, None] for i in (0, 1))
        u, v = floor_to_pixels(self._camera, eye, axes, x, y)
        # With distortion, a cell's edge can be outside the image although its corners are inside.
        column = np.fmin(np.fmax(u + 0.5, 0), self._camera.width - 1).astype(np.intp)
        row = np.fmin(np.fmax(v + 0.5, 0), self._camera.height - 1).astype(np.intp)
        return np.asarray(row * self._camera.width + column)

    def _under_robot(self, cells: Cells, robot: Pose) -> Mask:
        """The cells that the robot hides: under its footprint, or behind its top in the image."""
        eye, _ = self._mount.in_map(robot)
        covered = np.zeros(len(cells), bool)
        # A camera at about the robot's height is assumed to be at its front, where the robot's top
        # hides nothing.
        for height in (0.0, _ROBOT_HEIGHT if eye[2] > 2 * _ROBOT_HEIGHT else 0.0):
            scale = eye[2] / (eye[2] - height)
            centre = self._grid.from_map(eye[:2] + scale * (robot.point - eye[:2]))
            gaps = np.maximum(np.abs(cells + 0.5 - centre) - 0.5, 0) * self._grid.resolution
            covered |= (
                np.hypot(*gaps.T) < scale * self._region_grid.world.robot_radius + _ROBOT_MARGIN
            )
        return covered
