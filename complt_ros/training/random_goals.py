"""The goals of the robots in training."""

import numpy as np

from complt_ros.policies.goal_network import FREE_GOAL, Float32s, Observations, network_input
from complt_ros.training.environment import Transitions
from complt_ros.world.geometry import Ints, Mask

_FREE = 0.03  # the share of the goals that are free space
_FOLLOWED = 0.65  # the share of the others that have a next goal
_LEAVING = (1.0, 0.5, 0.1)  # chances in each step that a robot in its last goal gets a new one
_GIVING_UP = 0.004  # the same, for any robot


class RandomGoals:
    """Each robot has a `present` goal, and may have a next one. It stays in its last goal."""

    def __init__(self, count: int, label_sets: int, random: np.random.Generator) -> None:
        self._label_sets = label_sets
        self._random = random
        self.present: Ints = np.zeros(count, int)
        self._onward = np.zeros((count, label_sets), bool)
        self._leaving = np.zeros(count)
        self._has_advanced = np.zeros(count, bool)
        self._draw(np.ones(count, bool))
        self._draw_next(np.ones(count, bool))

    def network_input(self, seen: Observations, near: Float32s, chosen: Mask | slice) -> Float32s:
        return network_input(seen.rows(chosen), near, self.present[chosen], self._onward[chosen])

    def advance(self, seen: Observations) -> None:
        """Where a goal is reached, the next one becomes the last. So a value covers both."""
        self._has_advanced = seen.in_goal(self.present) & self._onward.any(axis=1)
        self.present[self._has_advanced] = self._onward[self._has_advanced].argmax(axis=1)
        self._onward[self._has_advanced] = False

    def change(self, moved: Transitions) -> Mask:
        """Gives some robots new goals, and returns which."""
        chance = np.where(moved.seen.in_goal(self.present), self._leaving, _GIVING_UP)
        is_new = moved.ended | (self._random.random(len(chance)) < chance)
        self._draw(is_new)
        self._draw_next(is_new | self._has_advanced)
        return np.asarray(is_new | self._has_advanced & self._onward.any(axis=1))

    def _draw(self, chosen: Mask) -> None:
        count = int(chosen.sum())
        goals = self._random.integers(self._label_sets, size=count)
        self.present[chosen] = np.where(self._random.random(count) < _FREE, FREE_GOAL, goals)
        self._leaving[chosen] = self._random.choice(_LEAVING, count)

    def _draw_next(self, chosen: Mask) -> None:
        self._onward[chosen] = False
        if self._label_sets > 1:
            is_followed = self._random.random(len(chosen)) < _FOLLOWED
            rows = np.flatnonzero(chosen & is_followed & (self.present != FREE_GOAL))
            shift = self._random.integers(1, self._label_sets, size=len(rows))
            self._onward[rows, (self.present[rows] + shift) % self._label_sets] = True
