"""The value of a signal with a topic, and whether it can still be trusted."""

import math
from collections import deque
from dataclasses import replace

from complt_ros.errors import ErrorCode, MissionError
from complt_ros.world.site import Signal

MOST_CHANGES = 50
"""In a second, over `_RATE_WINDOW`."""
_RATE_WINDOW = 2.0  # seconds
_REPEATS = 5  # evenly spaced messages without a change, which show that the topic is a stream
_REPEATED_FOR = 1.0  # seconds that they must span
_MISSED = 5  # periods of a stream after which it has stopped
_LEAST_SILENCE = 2.0  # seconds
_PERCENT_ABOVE = 1.5  # A full battery may report a little more than 1.


class TooManyChangesError(MissionError):
    """Changes of a signal have been dropped, so the word is not known."""


class SignalValue:
    """`value` is the one from before a restart at first, which hysteresis needs.

    Times are those of a steady clock. `topic` is the full name, for messages.
    """

    def __init__(self, signal: Signal, topic: str, value: bool) -> None:
        is_battery = (signal.type, signal.field) == ("sensor_msgs/msg/BatteryState", "percentage")
        self._signal = _with_shares(signal) if is_battery else signal
        self._is_battery = is_battery
        self._is_in_percent = False
        self._subject = f"value for {signal.name} on {topic}"
        self.value = value
        self._heard = -math.inf
        self._refused = ""
        self._changes: deque[float] = deque(maxlen=round(MOST_CHANGES * _RATE_WINDOW) + 1)
        self._forget_publisher()

    def _forget_publisher(self) -> None:
        self._period = math.inf
        self._needs_publisher = False
        self._unpublished_since = math.inf
        self._begin_repeats(-math.inf)

    def _begin_repeats(self, now: float) -> None:
        self._repeats_began = now
        self._repeats = 0
        self._longest_gap = 0.0

    def set(self, value: bool, now: float) -> None:
        """A value that is set by hand holds until the next message, or the signal's `timeout`."""
        self._forget_publisher()
        self.value = value
        self._heard = now
        self._refused = ""

    def read(self, reading: float, is_latched: bool, now: float) -> None:
        if math.isnan(reading):
            self._refused = f": its {self._signal.field} is not a number"
            return
        self._is_in_percent |= self._is_battery and reading > _PERCENT_ABOVE
        value = self._signal.value_of(reading / 100 if self._is_in_percent else reading, self.value)
        if value != self.value:
            self._changes.append(now)
        self._measure_period(value == self.value, now)
        self._needs_publisher = not is_latched or self._signal.on is not None
        self._unpublished_since = math.inf
        self.value = value
        self._heard = now
        self._refused = ""

    def _measure_period(self, is_repeated: bool, now: float) -> None:
        self._repeats += 1
        self._longest_gap = max(self._longest_gap, now - self._heard)
        span = now - self._repeats_began
        if not is_repeated or math.isinf(span):
            self._begin_repeats(now)
        elif self._repeats >= _REPEATS and span >= _REPEATED_FOR:
            if self._longest_gap <= span / 2:
                self._period = span / self._repeats
            self._begin_repeats(now)

    def count_publishers(self, count: int, now: float) -> None:
        self._unpublished_since = math.inf if count else min(self._unpublished_since, now)

    def fault(self, now: float) -> MissionError | None:
        """Why the signal has no value."""
        changes = self._changes
        if len(changes) == changes.maxlen and now - changes[0] < _RATE_WINDOW:
            cause = f"it changes more than {MOST_CHANGES} times a second, which is the limit"
            return TooManyChangesError(ErrorCode.NO_SIGNAL, f"no {self._subject}: {cause}")
        silence = now - self._heard
        if math.isinf(silence):
            cause = f"yet{self._refused}"
        elif silence > (self._signal.timeout or max(_LEAST_SILENCE, _MISSED * self._period)):
            cause = f"for {silence:.1f} s{self._refused}"
        elif self._has_lost_publisher(now):
            cause = f"for {silence:.1f} s: its publisher is gone"
        else:
            return None
        return MissionError(ErrorCode.NO_SIGNAL, f"no {self._subject} {cause}")

    def _has_lost_publisher(self, now: float) -> bool:
        """A latched button keeps its value. A measurement does not."""
        is_gone = now - self._unpublished_since > _LEAST_SILENCE
        return is_gone and self._needs_publisher and not self._signal.timeout


def _with_shares(signal: Signal) -> Signal:
    """A battery's `percentage` is from 0 to 1 in ROS, but from 0 to 100 on some robots."""
    if signal.on is None or signal.off is None or max(signal.on, signal.off) <= _PERCENT_ABOVE:
        return signal
    return replace(signal, on=signal.on / 100, off=signal.off / 100)
