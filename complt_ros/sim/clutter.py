"""Boxes on the floor that the map does not show."""

import math

import numpy as np

from complt_ros.sim.faults import RobotFaults
from complt_ros.world.geometry import Point, Pose
from complt_ros.world.model import World

_SIDES = (0.2, 0.6)  # metres
_FREE_AROUND_START = 1.0  # metres


def with_clutter(world: World, start: Point, faults: RobotFaults) -> World:
    """The world with `faults.clutter` boxes on each 100 m^2 of floor. Some may block a way."""
    if not faults.clutter:
        return world
    random = np.random.default_rng([faults.seed, 3])
    grid = world.occupancy.grid
    floor = np.argwhere(~world.occupancy.walls)
    points = []
    count = round(faults.clutter * len(floor) * grid.resolution**2 / 100)
    for x, y in grid.centres(floor[random.integers(len(floor), size=count)]).tolist():
        length, width = random.uniform(*_SIDES, 2) / 2
        step = grid.resolution / 2
        yaw = random.uniform(0, math.pi)
        inside = np.mgrid[-length:length:step, -width:width:step].reshape(2, -1).T
        if math.dist((x, y), start) > _FREE_AROUND_START + world.robot_radius:
            points.append(Pose(x, y, yaw).apply(inside))
    return world.with_obstacles(np.concatenate(points)) if points else world
