"""The differences between the rclpy of Humble, Jazzy and Kilted."""

import inspect
from collections.abc import Callable
from typing import Any

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks

    RESULT_TIMEOUT = 10
    """Seconds for which an action server keeps a result. With the default, its memory grows."""
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

    # Humble counts this time from the goal's acceptance, so it must be longer than any mission.
    RESULT_TIMEOUT = 30 * 24 * 3600

__all__ = ["RESULT_TIMEOUT", "PublisherEventCallbacks", "SubscriptionEventCallbacks", "end_goal"]


def end_goal(end: Callable[..., None], result: Any) -> None:
    """Calls a goal handle's `succeed`, `abort` or `canceled`.

    From Jazzy's 7.1.9 on, these take the result, and may send an empty one if they get none.
    """
    if inspect.signature(end).parameters:
        end(result)
    else:
        end()
