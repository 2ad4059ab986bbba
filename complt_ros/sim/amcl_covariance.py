"""The covariance that AMCL would report for a simulated robot's pose."""

import math

import numpy as np

from complt_ros.world.geometry import Pose, wrap

_INITIAL = 0.5  # metres: the standard deviation of RViz's initial pose
_SETTLED = (0.1, 0.35)  # metres: an assumed range, from a furnished room to a long corridor
_SAMPLING = 0.03  # the relative error of a standard deviation from 500 particles
_UPDATE_METRES = 0.25  # Nav2's `update_min_d`
_UPDATE_RADIANS = 0.2  # Nav2's `update_min_a`
_GAIN = 0.3  # of each update


class AmclCovariance:
    """It changes only while the robot moves, because AMCL updates its particles only then."""

    def __init__(self, start: Pose, seed: int) -> None:
        self._random = np.random.default_rng([seed, 2])
        self._updated_at = start
        self.deviation = _INITIAL * (1 + self._random.uniform(0, 2 * _SAMPLING))

    def move_to(self, pose: Pose) -> None:
        before = self._updated_at
        has_turned = abs(wrap(pose.yaw - before.yaw)) > _UPDATE_RADIANS
        if has_turned or math.dist(pose.point, before.point) > _UPDATE_METRES:
            self._updated_at = pose
            self.deviation += _GAIN * (self._random.uniform(*_SETTLED) - self.deviation)

    @property
    def matrix(self) -> list[float]:
        """As in a ROS message: 6 × 6, for x, y, z, roll, pitch and yaw."""
        variance = self.deviation**2
        return [float(v) for v in np.diag([variance, variance, 0, 0, 0, variance / 4]).ravel()]
