"""Smooths a noisy pose with the measured velocity, and recalls it for any recent moment."""

import math
from collections import deque

from complt_ros.world.geometry import Point, Pose, wrap
from complt_ros.world.kinematics import STOP, Velocity, advance

SMOOTHING = 0.4
"""The default time constant, in seconds."""
_TRUSTED_ERROR = 0.15  # metres or radians; a pose further from the prediction is taken as it is
_FURTHEST_GUESS = 0.5  # seconds


class PoseFilter:
    """A complementary filter: the velocity predicts, and poses correct within `smoothing` s."""

    def __init__(self, smoothing: float) -> None:
        self._smoothing = smoothing
        self._history: deque[tuple[float, Pose, Velocity | None]] = deque(maxlen=200)
        self.measured: tuple[Point, Velocity | None] = ((0.0, 0.0), None)
        """The newest position and velocity, unfiltered."""

    def __bool__(self) -> bool:
        return bool(self._history)

    @property
    def newest(self) -> Pose:
        return self._history[-1][1]

    @property
    def oldest_stamp(self) -> float:
        return self._history[0][0]

    @property
    def newest_stamp(self) -> float:
        return self._history[-1][0]

    def update(self, stamp: float, pose: Pose, velocity: Velocity | None) -> None:
        self.measured = (pose.point, velocity)
        if self._history and stamp < self._history[-1][0]:  # simulated time began again
            self._history.clear()
        if self._history and velocity is not None and self._smoothing:
            before, estimate, earlier = self._history[-1]
            pairs = zip(earlier or STOP, velocity, strict=True)
            mean = Velocity(*((a + b) / 2 for a, b in pairs))
            guess = advance(estimate, mean, stamp - before)
            errors = (pose.x - guess.x, pose.y - guess.y, wrap(pose.yaw - guess.yaw))
            if max(map(abs, errors)) < _TRUSTED_ERROR:
                gain = max(
                    -math.expm1((before - stamp) / self._smoothing), 1 / (len(self._history) + 1)
                )
                pose = Pose(*(g + gain * e for g, e in zip(guess, errors, strict=True)))
        self._history.append((stamp, pose, velocity))

    def at(self, stamp: float, commanded: Velocity = STOP) -> Pose:
        """The nearest estimate in time, carried to `stamp` by its velocity or else `commanded`."""
        nearest = self._history[-1]
        for entry in reversed(self._history):
            if abs(entry[0] - stamp) > abs(nearest[0] - stamp):
                break
            nearest = entry
        when, pose, velocity = nearest
        seconds = max(-_FURTHEST_GUESS, min(_FURTHEST_GUESS, stamp - when))
        return advance(pose, velocity or commanded, seconds)
