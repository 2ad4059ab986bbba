"""Chooses actions by their composed values, and ends a stall at a local maximum of these."""

import math

from complt_ros.world.geometry import Floats

_PROGRESS = 0.02  # of the value
_PATIENCE = 10  # actions without progress, after which each action is held one step longer
_LONGEST_HOLD = 20  # steps
_TOLERANCE = 0.15  # three steps' cost, and far less than a violation's


class GreedyPolicy:
    """For one task. A network's errors can make a robot take two opposite actions in turn for ever.

    So while the value does not rise, it holds each action for more and more steps. It drops one as
    soon as another is clearly better.
    """

    def __init__(self) -> None:
        self._highest = -math.inf
        self._stalled = self._steps_left = self._held = 0

    @property
    def is_stalled(self) -> bool:
        return self._stalled > 2 * _PATIENCE

    def choose(self, values: Floats) -> int:
        best = int(values.argmax())
        self._stalled += 1
        if values[best] > self._highest + _PROGRESS or self._stalled > _PATIENCE * _LONGEST_HOLD:
            self._highest = values[best]
            self._stalled = self._steps_left = 0
        self._steps_left -= 1
        if self._steps_left < 0 or values[best] - values[self._held] > _TOLERANCE:
            self._held, self._steps_left = best, self._stalled // _PATIENCE
        return self._held
