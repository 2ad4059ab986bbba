"""The time at which a sensor's message was taken."""

import time

from builtin_interfaces.msg import Time

from complt_ros.control.watchdog import Watchdog
from complt_ros.errors import ErrorCode, InputError
from complt_ros.ros.conversions.geometry import stamp_from_ros

_TOO_OLD = 1.0  # seconds
_LATE = 0.2  # seconds


def recent(stamp: Time, now: float) -> float:
    """The stamp in seconds, or `now` if it is unset. A backlog must not pass for news."""
    seconds = stamp_from_ros(stamp) or now
    if abs(now - seconds) > _TOO_OLD:
        side = "past" if seconds < now else "future"
        message = (
            f"its stamp is {abs(now - seconds):.1f} s in the {side}; "
            "has its publisher stopped or fallen behind, or do the clocks or use_sim_time differ?"
        )
        raise InputError(ErrorCode.BAD_MESSAGE, message)
    return seconds


def feed_by_stamp(watchdog: Watchdog, stamp: float, now: float) -> None:
    """A message is as stale as its stamp says, however steadily late ones arrive."""
    age = max(0.0, now - stamp)
    watchdog.feed(time.monotonic() - age)
    if age > _LATE:
        watchdog.refused = f"the last came {age:.1f} s after its stamp"
