"""The speed limits of regions and speed masks, and the braking ahead of them."""

import math

import numpy as np
import shapely
from numpy.typing import ArrayLike

from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.world.geometry import Floats, metres_along
from complt_ros.world.model import SpeedMask, World

_SAMPLE = 0.01  # metres between the points at which the path is checked


class SpeedLimits:
    """The limits apply to the robot's centre. Where several apply, the lowest does."""

    def __init__(self, limits: VelocityLimits) -> None:
        self._limits = limits
        self._world: World | None = None
        self._zones, self._zone_speeds = shapely.STRtree([]), np.zeros(0)
        self._held: dict[SpeedMask, float] = {}

    def highest_speed(self, world: World, path: ArrayLike) -> float:
        """The highest speed from which the robot slows down in time for every limit on the path.

        `path` holds map points (n, 2), and begins with the robot's position.
        """
        if world is not self._world:
            self._load(world)
        if not len(self._zone_speeds) and not world.speed_masks:
            return self._limits.max_speed
        along, points = self._samples(np.asarray(path, float))
        allowed = np.full(len(points), self._limits.max_speed)
        point, zone = self._zones.query(shapely.points(points), "intersects")
        np.minimum.at(allowed, point, self._zone_speeds[zone])
        for mask in world.speed_masks:
            allowed = np.minimum(allowed, self._mask_speeds(mask, points))
        # A zone may begin right after the sample before its first one.
        speeds, first = np.unique(allowed, return_index=True)
        return min(
            max(speed, self._limits.speed_to_slow_in(distance - _SAMPLE, speed))
            for speed, distance in zip(speeds.tolist(), along[first].tolist(), strict=True)
        )

    def _load(self, world: World) -> None:
        if self._world is None or self._world.areas is not world.areas:
            slow = [area for area in world.areas if area.speed < math.inf]
            self._zones = shapely.STRtree([shapely.Polygon(area.polygon) for area in slow])
            self._zone_speeds = np.array([area.speed for area in slow])
        self._held = {mask: self._held.get(mask, math.inf) for mask in world.speed_masks}
        self._world = world

    def _samples(self, path: Floats) -> tuple[Floats, Floats]:
        """Distances along the path, up to the stopping distance, and the points there."""
        metres = metres_along(path)
        end = min(metres[-1], self._limits.stopping_distance + 2 * _SAMPLE)
        along = np.linspace(0, end, 1 + math.ceil(end / _SAMPLE))
        return along, np.stack([np.interp(along, metres, axis) for axis in path.T], axis=1)

    def _mask_speeds(self, mask: SpeedMask, points: Floats) -> Floats:
        """As in Nav2, the robot keeps its last limit on unknown cells and outside the mask."""
        speeds = mask.speeds_at(points, self._limits.max_speed)
        if not math.isnan(speeds[0]):
            self._held[mask] = float(speeds[0])
        return np.where(np.isnan(speeds), self._held[mask], speeds)
