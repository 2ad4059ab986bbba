"""Wheel slip: the robot is slower than its wheels, and turns if one wheel slips more."""

import numpy as np

from complt_ros.sim.faults import RobotFaults
from complt_ros.world.kinematics import Velocity

_WHEEL_BASE = 0.35  # metres


class WheelSlip:
    """The slip of each wheel, and that in turns, takes a new random value every second."""

    def __init__(self, faults: RobotFaults) -> None:
        self._most = faults.wheel_slip
        self._random = np.random.default_rng([faults.seed, 5])
        self._left = self._right = self._turning = self._seconds_left = 0.0

    def step(self, seconds: float) -> None:
        self._seconds_left -= seconds
        if self._most and self._seconds_left <= 0:
            self._left, self._right, self._turning = self._random.uniform(0, self._most, 3).tolist()
            self._seconds_left = 1.0

    @property
    def grip(self) -> float:
        """The robot's speed divided by that of its wheels."""
        return 1 - (self._left + self._right) / 2

    def on_ground(self, wheels: Velocity) -> Velocity:
        veer = wheels.linear * (self._left - self._right) / _WHEEL_BASE
        return Velocity(wheels.linear * self.grip, wheels.angular * (1 - self._turning) + veer)
