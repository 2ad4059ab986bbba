"""A differential-drive robot among a world's walls, with a laser and imperfect sensors."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Generic, TypeVar

import numpy as np

from complt_ros.sim.amcl_covariance import AmclCovariance
from complt_ros.sim.clutter import with_clutter
from complt_ros.sim.faults import RobotFaults
from complt_ros.sim.people import RADIUS as PERSON_RADIUS
from complt_ros.sim.people import People
from complt_ros.sim.pose_bias import PoseBias
from complt_ros.sim.wheel_slip import WheelSlip
from complt_ros.world.geometry import Floats, Point, Pose, cells_in, wrap
from complt_ros.world.kinematics import STOP, Velocity, advance
from complt_ros.world.model import World

T = TypeVar("T")

LASER_RANGE = 4.0
LASER_ANGLES = np.linspace(-math.pi, math.pi, 180, endpoint=False)
_MOTORS = Velocity(2.0, 8.0)  # the most that the velocity changes in a second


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
    """Like some real bases, it keeps its last `command` for ever. Walls and people stop it.

    `world` is the given world with the clutter added. `velocity` is that of the wheels.
    """

    def __init__(self, world: World, start: Pose, faults: RobotFaults) -> None:
        self.world = with_clutter(world, start.point, faults)
        self._faults = faults
        self.people = People(self.world, faults.people, start.point, faults.seed)
        self.pose = start
        self.velocity = STOP
        self.command = STOP
        self.collisions = 0
        self._blocked = False
        self._random = np.random.default_rng(faults.seed)
        self._bias = PoseBias(faults)
        self.covariance = AmclCovariance(start, faults.seed)
        self._slip = WheelSlip(faults)
        self._padded_walls = np.pad(self.world.occupancy.walls, 1)

    def step(self, seconds: float) -> None:
        self.people.step(self.pose.point, seconds)
        self._bias.step(seconds)
        self._slip.step(seconds)
        self.velocity = Velocity(
            *(
                now + max(-most * seconds, min(most * seconds, wanted - now))
                for now, wanted, most in zip(self.velocity, self.command, _MOTORS, strict=True)
            )
        )
        pose = advance(self.pose, self._slip.on_ground(self.velocity), seconds)
        gap = self._gap(pose.point)
        blocked = gap < self.world.robot_radius and gap < self._gap(self.pose.point)
        self.collisions += blocked and not self._blocked
        self._blocked = blocked
        if blocked:
            self.velocity = Velocity(0.0, self.velocity.angular)
            pose = advance(self.pose, self.velocity, seconds)
        self.pose = pose
        self.covariance.move_to(pose)

    def _gap(self, point: Point) -> float:
        """From the point to the nearest person, nearby wall or edge of the map."""
        occupancy = self.world.occupancy
        grid = occupancy.grid
        window = grid.window(point, self.world.robot_radius)
        at = grid.from_map(point)
        gaps = np.maximum(np.abs(cells_in(occupancy.walls[window], window) + 0.5 - at) - 0.5, 0)
        to_edge = min(*at, *(grid.shape - at))
        to_walls = float(np.min(np.hypot(*gaps.T), initial=to_edge)) * grid.resolution
        to_people = np.linalg.norm(self.people.positions - point, axis=1) - PERSON_RADIUS
        return float(np.min(to_people, initial=to_walls))

    def measured_pose(self) -> Pose:
        x, y, yaw = self._random.normal(
            self._bias.added_to(self.pose), self._faults.pose_noise
        ).tolist()
        return Pose(x, y, wrap(yaw))

    def drops_frame(self) -> bool:
        return bool(self._random.random() < self._faults.dropped_frames)

    def scan(self) -> Floats:
        """The range at each of LASER_ANGLES; infinite where nothing is within the laser's range."""
        occupancy = self.world.occupancy
        ranges = np.arange(0.0, LASER_RANGE, min(0.02, occupancy.grid.resolution / 2))
        directions = np.stack([np.cos(LASER_ANGLES), np.sin(LASER_ANGLES)], axis=-1)
        origin = occupancy.grid.from_map(self.pose.point)
        steps = occupancy.grid.from_map(self.pose.apply(directions)) - origin
        rows, columns = (
            np.clip(origin[i] + 1 + steps[:, i, None] * ranges, 0, size + 1).astype(np.intp)
            for i, size in enumerate(occupancy.grid.shape)
        )
        hits = self._padded_walls[rows, columns]
        to_walls = np.where(hits.any(axis=1), ranges[hits.argmax(axis=1)], math.inf)
        to_people = self.people.ranges(self.pose.point, Pose(yaw=self.pose.yaw).apply(directions))
        return np.asarray(
            np.minimum(to_walls, np.where(to_people < LASER_RANGE, to_people, math.inf))
        )
