"""Obstacles that the map lacks, from the laser and the camera."""

import numpy as np

from complt_ros.perception.clearance_map import ClearanceMap, outline_points
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.world.geometry import Floats, Point

_MAPPED_WITHIN = 0.15  # metres from a wall: such a hit is that wall, from a slightly wrong pose
_VOXEL = 0.1  # metres
_FORGET_AFTER = 1.0  # seconds
_NO_POINTS = np.zeros((0, 2))


class ObstacleTracker:
    """Steers the robot clear of all that is in sight, and tells what stays from what walks past."""

    def __init__(self, policy_input: PolicyInput, clearance_map: ClearanceMap) -> None:
        self._policy_input, self._clearance_map = policy_input, clearance_map
        self._region_grid = policy_input.region_grid
        self._cells = np.zeros_like(policy_input.obstacles)
        self._sightings: dict[tuple[int, int], tuple[float, float, Point]] = {}
        self._from_laser = self.from_camera = _NO_POINTS
        self._update_clearance_map()

    def update_from_scan(self, now: float, points: Floats, origin: Point) -> None:
        """Take a laser's hits, in the map frame."""
        self._from_laser = points
        self._update_clearance_map()
        points = points[self._clearance_map.to_walls(points) > _MAPPED_WITHIN]
        # A hit lies on a surface: a little further along the ray is the pixel that is occupied.
        rays, depth = points - origin, self._region_grid.world.occupancy.grid.resolution / 4
        points = points + depth * rays / np.linalg.norm(rays, axis=1, keepdims=True).clip(1e-6)
        seen = {k: v for k, v in self._sightings.items() if 0 <= now - v[1] < _FORGET_AFTER}
        voxels = np.floor(points / _VOXEL).astype(int).tolist()
        for (i, j), (x, y) in zip(voxels, points.tolist(), strict=True):
            seen[i, j] = (seen[i, j][0] if (i, j) in seen else now, now, (x, y))
        self._sightings = seen

    def update_from_camera(self) -> None:
        """Take the cells that the camera has found blocked."""
        if (cells := self._policy_input.obstacles) is not self._cells:
            self._cells, self.from_camera = (
                cells,
                outline_points(self._region_grid.grid, cells),
            )
            self._update_clearance_map()

    def _update_clearance_map(self) -> None:
        self._clearance_map.set_obstacles(np.concatenate([self._from_laser, self.from_camera]))

    def lasting(self, patience: float) -> Floats:
        """Laser hits that have stayed in place for `patience` seconds."""
        points = [p for first, last, p in self._sightings.values() if last - first >= patience]
        hits = np.array(points, float).reshape(-1, 2)
        grid = self._region_grid.world.occupancy.grid
        if len(hits) and grid.resolution > 2 * _VOXEL:  # A grazed corner must not close a big cell.
            _, cell, votes = np.unique(
                grid.cells_at(hits), axis=0, return_inverse=True, return_counts=True
            )
            hits = hits[votes[cell.ravel()] >= min(votes.max(), grid.resolution / _VOXEL) / 2]
        return hits

    def blocked_cells(self) -> Floats:
        return self._region_grid.grid.centres(np.argwhere(self._cells))
