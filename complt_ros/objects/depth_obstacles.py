"""Remembers the obstacles that depth shows and the map lacks, such as the top of a table."""

import numpy as np
from scipy.spatial import KDTree

from complt_ros.objects.depth_view import DepthView
from complt_ros.objects.memory import voxel_keys
from complt_ros.perception.clearance_map import outline_points
from complt_ros.world.geometry import Floats
from complt_ros.world.model import Occupancy

REACH = 3.0
"""Metres. The depth of further points is too noisy to keep a door open."""
_SIDE = 0.05  # metres: one point is kept in each square of this size
_MAPPED_WITHIN = 0.1  # metres beyond the pose error: a point that near to a wall is that wall


class DepthObstacles:
    """A point is dropped when the camera sees through it."""

    def __init__(self, robot_height: float, pose_error: float) -> None:
        self._height = robot_height
        self._within = _MAPPED_WITHIN + pose_error
        self._points = np.zeros((0, 3))
        self._walls: tuple[Occupancy, KDTree] | None = None
        self.points: Floats = np.zeros((0, 2))
        """In the map frame. It stays the same array for as long as the points stay the same."""

    def update(self, view: DepthView, occupancy: Occupancy, robot_radius: float) -> None:
        if not view.has_depth:
            return
        kept = self._points[~view.project(self._points).is_seen_through]
        is_hit = (view.ranges < REACH) & ~view.is_floor & (view.points[..., 2] < self._height)
        hits = view.points[is_hit].astype(float)
        keys, first = np.unique(voxel_keys(hits * (1, 1, 0), _SIDE), return_index=True)
        new = hits[first[~np.isin(keys, voxel_keys(kept * (1, 1, 0), _SIDE))]]
        new = new[self._is_unmapped(new[:, :2], occupancy)]
        points = np.concatenate([kept, new])
        away = np.linalg.norm(points[:, :2] - view.frame.pose.point, axis=1)
        points = points[away > robot_radius]  # Nearer points are the robot itself.
        if len(new) or len(points) != len(self._points):
            self._points = points
            self.points = points[:, :2].round(3)

    def _is_unmapped(self, points: Floats, occupancy: Occupancy) -> np.ndarray:
        if self._walls is None or self._walls[0] is not occupancy:
            outline = outline_points(occupancy.grid, occupancy.walls, beyond_edge=True)
            self._walls = (occupancy, KDTree(outline, balanced_tree=False, compact_nodes=False))
        cells = occupancy.grid.cells_at(points)
        is_free = occupancy.grid.holds(cells)
        is_free[is_free] = ~occupancy.walls[tuple(cells[is_free].T)]
        distances = self._walls[1].query(points, distance_upper_bound=self._within)[0]
        return np.asarray(is_free & np.isinf(distances))
