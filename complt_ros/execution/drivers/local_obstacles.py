"""All that is in the robot's way and not on its plan's map: obstacles, and walls of newer maps."""

import numpy as np
from scipy.spatial import KDTree

from complt_ros.execution.prepared_map import PreparedMap
from complt_ros.margins.shapes import with_grown_keepouts
from complt_ros.perception.clearance_map import outline_points
from complt_ros.perception.new_walls import new_walls
from complt_ros.perception.obstacle_tracker import ObstacleTracker, Scan
from complt_ros.world.geometry import Floats, Pose
from complt_ros.world.model import World

_MAPPED_WITHIN = 0.15  # metres beyond the pose error: a hit that near to a wall is that wall
_STANDING = 0.5  # seconds in one place after which the robot steers round a thing
_SAME = 0.2  # metres between two points of one obstacle
_NO_POINTS = np.zeros((0, 2))


class LocalObstacles:
    """Keeps the clearance map up to date. All points are in the map frame, except `in_base`."""

    def __init__(self) -> None:
        self._map: PreparedMap | None = None
        self._newest: World | None = None
        self._cells: object = None
        self.new_walls = self.from_camera = self.in_base = self._hits = _NO_POINTS
        self.from_depth = _NO_POINTS
        self.on_walls = self.off_walls = _NO_POINTS
        """The newest scan's hits on the map's walls, and on other things."""
        self.forget_all()

    def forget_all(self) -> None:
        self._tracker = ObstacleTracker()
        self._camera_memory = _NO_POINTS

    def forget_unseen(self, seconds: float) -> None:
        self._tracker.forget_unseen(seconds)
        self._camera_memory = _NO_POINTS

    def set_map(self, prepared: PreparedMap, newest: World) -> None:
        """`newest` is the newest world. It may differ from the one that the plan was made for."""
        if prepared is not self._map:
            self._map = prepared
            self._newest = None
            self._cells = None
            if not prepared.source.obstacles:  # The camera sees these cells again.
                self._camera_memory = _NO_POINTS
            self.update_from_camera()
        if newest is not self._newest:
            self._newest = newest
            error = prepared.source.margins.pose_error
            old, new = (with_grown_keepouts(w, error) for w in (prepared.source.world, newest))
            changed = newest.wall_revision != prepared.source.world.wall_revision
            self.new_walls = new_walls(old.obstructed, new.obstructed) if changed else _NO_POINTS
            prepared.clearance_map.set_new_walls(self.new_walls)

    def update_from_scan(self, scan: Scan, robot: Pose) -> None:
        if self._map is None:
            return
        self.in_base = scan.hits
        self._hits = hits = robot.apply(self.in_base)
        self._update_clearance_map(self._map)
        within = _MAPPED_WITHIN + self._map.source.margins.pose_error
        mapped = self._map.clearance_map.to_mapped_walls(hits, within) < within
        self.on_walls, self.off_walls = hits[mapped], hits[~mapped]
        # A hit lies on a surface. The occupied pixel is a little further along the beam.
        beams = self.off_walls - robot.apply(scan.origin)
        beams /= np.linalg.norm(beams, axis=1, keepdims=True).clip(1e-6)
        depth = self._map.source.world.occupancy.grid.resolution / 4
        self._tracker.update(scan, robot, self.off_walls + depth * beams)

    def update_from_camera(self) -> None:
        if self._map and (cells := self._map.policy_input.obstacles) is not self._cells:
            self._cells = cells
            self.from_camera = (
                outline_points(self._map.region_grid.grid, cells) if cells.any() else _NO_POINTS
            )
            self._update_clearance_map(self._map)

    def update_from_depth(self, points: Floats) -> None:
        if points is not self.from_depth:
            self.from_depth = points
            if self._map:
                self._update_clearance_map(self._map)

    def standing(self) -> Floats:
        """What a route must go round: all but the things that walk past."""
        tracked = self._tracker.lasting(_STANDING)
        return np.concatenate([self.new_walls, self.on_walls, self.from_depth, tracked])

    def lasting(self, patience: float) -> Floats:
        """The obstacles that a new plan should go round."""
        if self._map is None:
            return _NO_POINTS
        hits = self._tracker.lasting(patience)
        grid = self._map.source.world.occupancy.grid
        if len(hits) and grid.resolution > 0.2:  # A hit on a corner must not close a large cell.
            _, cell, votes = np.unique(
                grid.cells_at(hits), axis=0, return_inverse=True, return_counts=True
            )
            hits = hits[votes[cell.ravel()] >= min(votes.max(), grid.resolution / 0.1) / 2]
        seen = self._map.policy_input.obstacles if len(self.from_camera) else np.zeros((0, 0))
        cells = self._map.region_grid.grid.centres(np.argwhere(seen))
        return np.concatenate([hits, self._camera_memory, cells, self.from_depth])

    def remember_camera_obstacles(self) -> None:
        """A replan turns these cells into walls, after which the camera no longer reports them."""
        if self._map:
            cells = self._map.region_grid.grid.centres(
                np.argwhere(self._map.policy_input.obstacles)
            )
            self._camera_memory = np.unique(np.concatenate([self._camera_memory, cells]), axis=0)

    def planned_obstacle_is_gone(self) -> bool:
        """Whether the plan goes round an obstacle that is no longer remembered."""
        if self._map is None or not self._map.source.obstacles:
            return False
        distances = KDTree(self.lasting(0.0)).query(self._map.source.obstacles)[0]
        return bool((distances > _SAME).sum() > min(3, len(distances) / 2))

    def _update_clearance_map(self, prepared: PreparedMap) -> None:
        points = np.concatenate([self._hits, self.from_camera, self.from_depth])
        prepared.clearance_map.set_obstacles(points)
