"""Notices a pose that stays in one place while the base is commanded to drive."""

import math
from collections import deque

from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.errors import ErrorCode, MissionError
from complt_ros.world.geometry import Point
from complt_ros.world.kinematics import Velocity

_MOVED = 0.06  # metres of the pose that count as motion
_BLIND = 0.18  # metres that may be commanded without such motion
_POSE_PERIOD = 0.25  # seconds between two poses, at most
_SENSOR_DELAY = 0.25  # seconds
_SMOOTHING = 0.08  # seconds; noise alone must not count as motion
_LATE = 1.0  # seconds for which the stopped robot waits for a pose that shows the motion
_WHEELS_TURN = 0.02  # metres a second
_PROBES = 5
_PROBE_SPEED = 0.05
_PROBE_SECONDS = 0.3


class FrozenPoseChecker:
    """If odometry says that the wheels turn, the robot stops. Unless the pose was only late, it is
    frozen, and the mission ends.

    Otherwise the base may just be held back, for example by Nav2's collision monitor. The robot
    then stops, and tries a few very short moves within `timeout` seconds to see if it is free.
    """

    def __init__(self, limits: VelocityLimits, timeout: float) -> None:
        self._delay = limits.reaction_time + _SENSOR_DELAY
        self._probe_period = timeout / _PROBES
        self._allowed = max(_BLIND, limits.max_speed * _POSE_PERIOD)
        self._measured: Point = (0.0, 0.0)
        self._smoothed = self._anchor = self._measured
        self._wheels_turn = self._was_ignored = self._started_late = False
        self._commands: deque[tuple[float, float]] = deque()
        self._now = self._commanded = self._held_for = 0.0
        self._frozen_at = math.inf

    @property
    def is_held(self) -> bool:
        return self._commanded > self._allowed

    def measure(self, point: Point, velocity: Velocity | None) -> None:
        """Takes the pose and the odometry's velocity as they were measured, unfiltered."""
        self._measured = point
        self._wheels_turn = velocity is not None and abs(velocity.linear) > _WHEELS_TURN

    def reset(self) -> None:
        self._commanded = self._held_for = 0.0
        self._was_ignored = self._started_late = False
        self._frozen_at = math.inf

    def speed_limit(self, last_speed: float, seconds: float) -> float:
        """The highest speed for this tick. `last_speed` is what the base got in the one before."""
        self._now = self._now + seconds
        gain = -math.expm1(-seconds / _SMOOTHING)
        x, y = (
            old + gain * (new - old)
            for old, new in zip(self._smoothed, self._measured, strict=True)
        )
        self._smoothed = (x, y)
        self._commands.append((self._now, abs(last_speed)))
        while self._commands[0][0] < self._now - self._delay:
            self._commands.popleft()
        if math.dist(self._smoothed, self._anchor) > (_MOVED / 2 if self._held_for else _MOVED):
            self._anchor = self._smoothed
            self.reset()
        # A late start counts only once, or odometry with gaps could hide a frozen pose.
        if self._wheels_turn and (self._held_for or (self._was_ignored and not self._started_late)):
            # The base is free again. It gets time to start, and then the pose must follow.
            self._commanded = min(self._commanded, self._allowed - 2 * _MOVED)
            self._held_for = 0.0
            self._started_late = True
            self._commands.append((self._now, 0.0))
        if not self.is_held:
            # A command counts once the base has had time to obey it, and the pose to show it.
            due = seconds * min(speed for _, speed in self._commands)
            self._commanded += due
            self._was_ignored |= due > 0 and not self._wheels_turn
            if self.is_held and self._wheels_turn:
                self._frozen_at = self._now + _LATE
        if self._now >= self._frozen_at:
            cause = f"it stayed in place while the wheels drove {self._commanded:.2f} m"
            raise MissionError(ErrorCode.NO_POSE, f"the pose is frozen: {cause}")
        if self._frozen_at < math.inf:
            return 0.0
        if not self.is_held:
            return math.inf
        if not self._held_for:
            self._anchor = self._smoothed
        self._held_for += seconds
        is_probe = self._held_for % self._probe_period > self._probe_period - _PROBE_SECONDS
        return _PROBE_SPEED if is_probe else 0.0
