"""The error of a localiser: a bias that drifts slowly, and sometimes jumps."""

import math

import numpy as np

from complt_ros.sim.faults import RobotFaults
from complt_ros.world.geometry import Floats, Pose, wrap

_DRIFT = 0.02  # metres a second
_YAW = 0.1  # radians of bias for each metre of bias in y


class PoseBias:
    """The bias in position is never more than `faults.pose_bias`."""

    def __init__(self, faults: RobotFaults) -> None:
        self._faults = faults
        self._random = np.random.default_rng([faults.seed, 1])
        self._bias = self._draw()
        self._drifts_to = self._draw()

    def step(self, seconds: float) -> None:
        if not self._faults.pose_bias:
            return
        if self._random.random() < self._faults.pose_jumps / 60 * seconds:
            self._bias = self._draw()
        distance = math.dist(self._bias, self._drifts_to)
        if distance <= _DRIFT * seconds:
            self._drifts_to = self._draw()
        else:
            self._bias = self._bias + (self._drifts_to - self._bias) * _DRIFT * seconds / distance

    def added_to(self, pose: Pose) -> Pose:
        x, y = self._bias.tolist()
        return Pose(pose.x + x, pose.y + y, wrap(pose.yaw + _YAW * y))

    def _draw(self) -> Floats:
        angle = self._random.uniform(0, math.tau)
        share = self._random.uniform(0.7, 1.0)
        return share * self._faults.pose_bias * np.array([math.cos(angle), math.sin(angle)])
