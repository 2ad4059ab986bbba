"""The minimum-violation (MV) reward, made from `inside` and `sensors` alone."""

import math
from dataclasses import dataclass

import numpy as np

from complt_ros.policies.goal_network import Observations
from complt_ros.training.environment import Transitions
from complt_ros.world.geometry import Floats, Ints, Mask

STEP_COST = 0.05
"""Of each step that ends outside the goal. So a primitive reaches its goal, and stays there."""


@dataclass
class MinimumViolationReward:
    """Entering a region other than the goal costs `violation`.

    Half of that is paid on the way through a band round the region, so that the errors of the
    network stay within the band. Its width is the share `margin` of the range from the `lowest`
    reading of a sensor to the `highest` one outside a region.
    """

    violation: float
    margin: float
    lowest: float = math.inf
    highest: float = -math.inf

    def calibrate(self, seen: Observations) -> None:
        peaks = seen.sensors.max(axis=2)[~seen.inside]
        self.lowest = min(self.lowest, float(seen.sensors.min()))
        self.highest = max(self.highest, float(peaks.max(initial=-math.inf)))

    def __call__(self, before: Observations, goals: Ints, moved: Transitions) -> Floats:
        is_other = ~before.is_goal(goals)
        nearer = (self._depth(moved.seen, moved.entered) - self._depth(before, False)).clip(0)
        violations = ((moved.entered + nearer) / 2 * is_other).sum(axis=1)
        return np.asarray(-STEP_COST * ~moved.seen.in_goal(goals) - self.violation * violations)

    def _depth(self, seen: Observations, entered: Mask | bool) -> Floats:
        """How far the robot is in the band of each label set, from 0 to 1."""
        width = self.margin * (self.highest - self.lowest)
        peaks = seen.sensors.max(axis=2)
        depth = (1 - (self.highest - peaks) / width).clip(0, 1) if width > 0 else 0 * peaks
        return np.where(seen.inside | entered, 1.0, depth)
