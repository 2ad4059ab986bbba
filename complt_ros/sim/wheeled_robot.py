"""A differential-drive robot among a world's walls, with a laser and imperfect sensors."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from complt_ros.settings import setting
from complt_ros.world.geometry import Floats, Point, Pose, cells_in, wrap
from complt_ros.world.kinematics import STOP, Velocity, advance
from complt_ros.world.model import World

T = TypeVar("T")

LASER_RANGE = 4.0
LASER_ANGLES = np.linspace(-math.pi, math.pi, 180, endpoint=False)
_MOTORS = Velocity(2.0, 8.0)  # the most that the velocity changes in a second


@dataclass(frozen=True)
class RobotFaults:
    pose_noise: float = setting(0.0, "Standard deviation of the pose, m and rad", (0.0, 1.0))
    latency: float = setting(0.0, "Seconds by which sensors and commands are late", (0.0, 5.0))
    dropped_frames: float = setting(0.0, "Share of the images that are lost", (0.0, 1.0))
    seed: int = setting(0, "Seed of the noise", (0, 2**31))


class Delay(Generic[T]):
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._queue: deque[tuple[float, T]] = deque()

    def put(self, now: float, item: T) -> None:
        self._queue.append((now + self._seconds, item))

    def due(self, now: float) -> Iterator[T]:
        while self._queue and self._queue[0][0] <= now + 1e-9:
            yield self._queue.popleft()[1]


class WheeledRobot:
    """Like some real bases, it keeps its last `command` for ever. A wall stops it."""

    def __init__(self, world: World, start: Pose, faults: RobotFaults) -> None:
        self._world, self._faults = world, faults
        self._random = np.random.default_rng(faults.seed)
        self.pose, self.velocity, self.command = start, STOP, STOP
        self.collisions, self._blocked = 0, False
        self._padded_walls = np.pad(world.occupancy.walls, 1)

    def step(self, seconds: float) -> None:
        self.velocity = Velocity(
            *(
                now + max(-most * seconds, min(most * seconds, wanted - now))
                for now, wanted, most in zip(self.velocity, self.command, _MOTORS, strict=True)
            )
        )
        pose = advance(self.pose, self.velocity, seconds)
        gap = self._gap(pose.point)
        blocked = gap < self._world.robot_radius and gap < self._gap(self.pose.point)
        self.collisions += blocked and not self._blocked
        self._blocked = blocked
        if blocked:
            self.velocity = Velocity(0.0, self.velocity.angular)
            pose = advance(self.pose, self.velocity, seconds)
        self.pose = pose

    def _gap(self, point: Point) -> float:
        """From the point to the nearest wall within the robot's reach, or to the map's edge."""
        occupancy = self._world.occupancy
        grid = occupancy.grid
        window, at = grid.window(point, self._world.robot_radius), grid.from_map(point)
        gaps = np.maximum(np.abs(cells_in(occupancy.walls[window], window) + 0.5 - at) - 0.5, 0)
        to_edge = min(*at, *(grid.shape - at))
        return float(np.min(np.hypot(*gaps.T), initial=to_edge)) * grid.resolution

    def measured_pose(self) -> Pose:
        x, y, yaw = self._random.normal(self.pose, self._faults.pose_noise).tolist()
        return Pose(x, y, wrap(yaw))

    def drops_frame(self) -> bool:
        return bool(self._random.random() < self._faults.dropped_frames)

    def scan(self) -> Floats:
        """The range at each of LASER_ANGLES; infinite where no wall is in reach."""
        occupancy = self._world.occupancy
        ranges = np.arange(0.0, LASER_RANGE, min(0.02, occupancy.grid.resolution / 2))
        directions = np.stack([np.cos(LASER_ANGLES), np.sin(LASER_ANGLES)], axis=-1)
        origin = occupancy.grid.from_map(self.pose.point)
        steps = occupancy.grid.from_map(self.pose.apply(directions)) - origin
        rows, columns = (
            np.clip(origin[i] + 1 + steps[:, i, None] * ranges, 0, size + 1).astype(np.intp)
            for i, size in enumerate(occupancy.grid.shape)
        )
        hits = self._padded_walls[rows, columns]
        return np.asarray(np.where(hits.any(axis=1), ranges[hits.argmax(axis=1)], math.inf))
