"""How fast the robot may move and change speed."""

import math
from dataclasses import dataclass

import numpy as np

from complt_ros.settings import setting
from complt_ros.world.geometry import Floats
from complt_ros.world.kinematics import Velocity
from complt_ros.world.model import TOP_SPEED

GENTLE = 0.7
"""The share of the acceleration limit that is planned for. The rest is a reserve for surprises."""


def clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


@dataclass(frozen=True)
class VelocityLimits:
    max_speed: float = setting(TOP_SPEED, "Top speed, m/s", (0.01, 3.0))
    max_turn_rate: float = setting(1.5, "Top turn rate, rad/s", (0.05, 6.0))
    max_acceleration: float = setting(0.8, "Acceleration and braking, m/s^2", (0.05, 10.0))
    max_turn_acceleration: float = setting(4.0, "Turn acceleration, rad/s^2", (0.1, 30.0))
    reaction_time: float = setting(0.2, "Seconds until the base obeys a command", (0.0, 2.0))

    def speed_to_stop_in(self, distance: float) -> float:
        """The highest speed from which the robot reacts and brakes within `distance`."""
        return self.speed_to_slow_in(distance, 0.0)

    def speed_to_slow_in(self, distance: float, speed: float) -> float:
        """The highest speed from which the robot reacts and brakes to `speed` within `distance`."""
        braking = GENTLE * self.max_acceleration
        delay = braking * self.reaction_time
        square = delay**2 + speed**2 + 2 * braking * max(distance, 0)
        return min(self.max_speed, math.sqrt(square) - delay)

    @property
    def stopping_distance(self) -> float:
        """From top speed."""
        braking_time = self.max_speed / (GENTLE * self.max_acceleration)
        return self.max_speed * (self.reaction_time + braking_time / 2)

    def fastest(self, along: Floats, allowed: Floats) -> Floats:
        """The speeds at these metres `along` a path, of a robot that keeps below `allowed`."""
        braking = GENTLE * self.max_acceleration
        delay = braking * self.reaction_time
        gained, lost = 2 * self.max_acceleration * along, 2 * braking * along
        rising = np.minimum.accumulate(allowed**2 - gained) + gained
        falling = np.minimum.accumulate(((allowed + delay) ** 2 + lost)[::-1])[::-1] - lost
        return np.asarray(np.minimum(np.sqrt(rising), np.sqrt(falling) - delay).clip(0))

    def cap(self, wanted: Velocity) -> Velocity:
        return Velocity(
            clip(wanted.linear, self.max_speed), clip(wanted.angular, self.max_turn_rate)
        )

    def ramp(self, current: Velocity, wanted: Velocity, seconds: float) -> Velocity:
        """The velocity nearest to `wanted` that the limits allow after `seconds`."""
        linear, angular = self.cap(wanted)
        return Velocity(
            current.linear + clip(linear - current.linear, self.max_acceleration * seconds),
            current.angular + clip(angular - current.angular, self.max_turn_acceleration * seconds),
        )
