"""What the learned driver observes, and what its actions mean. Training and driving share this.

Each array has a row for each robot. A point is a complex number in the robot's frame. The robot is
a point too, because its radius is added to the obstacles.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from complt_ros.control.steering import arc_points
from complt_ros.control.velocity_limits import GENTLE, VelocityLimits
from complt_ros.world.geometry import Floats

GOAL = (frozenset(["goal"]),)
"""The only label set. Regions that the robot must not enter are obstacles, as walls are."""
ACTIONS = np.array(list(itertools.product((-1.0, 0.0, 1.0), (-1.0, -0.25, 0.0, 0.25, 1.0))))
"""The share of the acceleration limit, and the share of the top turn rate to approach."""

LOWEST = VelocityLimits(0.1, 0.5, 0.25, 1.0, 0.0)
HIGHEST = VelocityLimits(1.2, 3.0, 1.6, 8.0, 0.5)
"""The bases of the training lie between these two."""

_SIDE = np.radians([6, 14, 25, 40, 60, 85, 120])
RAYS = np.exp(1j * np.concatenate([[0.0, np.pi], _SIDE, -_SIDE]))
RAY_RANGES = np.where(RAYS.real > 0.9, 1.5, 0.6)
GOAL_SECONDS = 4.0
"""A goal that is further away than this time at top speed is shown that near."""
STEP = 0.1
"""Seconds between two actions in training."""
GOAL_READINGS = 8
STATE_SIZE = len(RAYS) + 11

_WAY_SAMPLES = np.linspace(0, 1, 16)
_SPARE = 0.2  # metres beyond the stopping distance that the policy sees on its present way


class Bases(NamedTuple):
    """The fields of `VelocityLimits`, and the present command."""

    max_speed: Floats
    max_turn_rate: Floats
    max_acceleration: Floats
    max_turn_acceleration: Floats
    reaction_time: Floats
    linear: Floats
    angular: Floats

    def stopping_distance(self, speed: Floats) -> Floats:
        return speed * (self.reaction_time + speed / (2 * GENTLE * self.max_acceleration))

    def way(self) -> tuple[Floats, Any]:
        """Metres (robots, samples), and the points there (robots, 2, samples): straight ahead, and
        on the present arc."""
        along = (self.stopping_distance(self.max_speed) + _SPARE)[:, None] * _WAY_SAMPLES
        arc = arc_points(self.linear, self.angular, self.max_speed, along)
        return along, np.stack([along, arc], axis=1)


def first_contact(along: Floats, clearances: Floats) -> Floats:
    """The metres at which the clearance falls to 0, or the last of `along`. It starts above 0."""
    before, after = clearances[..., :-1], clearances[..., 1:]
    share = before / np.maximum(before - after, 1e-9)
    crossing = along[..., :-1] + share.clip(0, 1) * np.diff(along)
    return np.asarray(np.where(after < 0, crossing, along[..., -1:]).min(axis=-1))


def state_of(bases: Bases, ranges: Floats, free: Floats) -> Floats:
    """`free` is the distance to the first contact on `Bases.way`."""
    faster = np.minimum(bases.linear + STEP * bases.max_acceleration, bases.max_speed)
    spare = [free - bases.stopping_distance(speed) for speed in (bases.linear, faster)]
    motion = [
        *(np.tanh(metres / 0.06) for metres in spare),
        bases.linear / bases.max_speed,
        bases.angular / bases.max_turn_rate,
        bases.linear,
        bases.angular,
        *np.log(bases[:4]),
        bases.reaction_time,
    ]
    return np.concatenate([np.sqrt(ranges / RAY_RANGES), np.stack(motion, axis=1)], axis=1)


def goal_row(bases: Bases, goal: Any) -> Floats:
    """How near the goal is ahead, on the left, behind and on the right: first on the scale of a few
    seconds of driving, and then on that of parking."""
    reach = GOAL_SECONDS * bases.max_speed
    metres = np.minimum(abs(goal), reach)
    towards = np.cos(np.angle(goal)[:, None] - np.pi / 2 * np.arange(4)).clip(0)
    nearness = np.exp(-np.stack([metres / reach, metres / 0.25], axis=1))
    return np.asarray((nearness[..., None] * towards[:, None]).reshape(len(goal), 1, -1))
