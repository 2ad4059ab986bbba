"""The site's signals, from their topics."""

import math
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from complt_ros.control.watchdog import Watchdog
from complt_ros.errors import ErrorCode, MissionError
from complt_ros.logic.labels import LabelSet
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.common.rclpy_versions import SubscriptionEventCallbacks
from complt_ros.ros.common.site_types import interface
from complt_ros.world.site import Signal, Site

_DEPTH = 200  # messages, so that no pulse is lost while the node is busy
_PROFILES = (
    QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL),
    QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.VOLATILE),
    QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT),
)
_FOR_EVER = 1e12  # seconds


def _profile_for(offered: Any) -> int:
    """The strongest of the profiles that a publisher matches."""
    if offered.reliability == ReliabilityPolicy.BEST_EFFORT:
        return 2
    return int(offered.durability != DurabilityPolicy.TRANSIENT_LOCAL)


class SignalInput:
    """Calls `changed` with a signal's name and value, for its first message and for each change.

    `facts` are the values from before a restart, which hysteresis needs.
    """

    def __init__(
        self, node: CompltNode, site: Site, facts: LabelSet, changed: Callable[[str, bool], None]
    ) -> None:
        self._node = node
        self._changed = changed
        self._signals = {signal.name: signal for signal in site.signals if signal.topic}
        self._values = {name: name in facts for name in self._signals}
        self._heard = {
            name: Watchdog(
                ErrorCode.NO_SIGNAL, f"value for {name} on {node.resolve_topic_name(s.topic)}"
            )
            for name, s in self._signals.items()
        }
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        self._subscriptions = [
            node.create_subscription(
                interface(s.type),
                s.topic,
                self._callback(s, number),
                profile,
                event_callbacks=quiet,
            )
            for s in self._signals.values()
            for number, profile in enumerate(_PROFILES)
        ]

    def _callback(self, signal: Signal, profile: int) -> Callable[[Any], None]:
        take = partial(self._take, signal, profile)
        return lambda message: take(message)

    def _take(self, signal: Signal, profile: int, message: Any) -> None:
        """A message arrives once for each profile that matches. Only one of the copies counts."""
        topic = self._node.resolve_topic_name(signal.topic)
        publishers = self._node.get_publishers_info_by_topic(topic)
        if publishers and all(_profile_for(p.qos_profile) != profile for p in publishers):
            return
        if math.isnan(reading := attrgetter(signal.field)(message)):
            self._heard[signal.name].refused = f"its {signal.field} is not a number"
        else:
            self.set(signal.name, signal.value_of(reading, self._values[signal.name]))

    def set(self, name: str, value: bool) -> None:
        """Also for a signal without a topic, and for a flag."""
        is_news = name not in self._signals or name in self.unknown or value != self._values[name]
        if name in self._signals:
            self._values[name] = value
            self._heard[name].feed()
        if is_news:
            self._changed(name, value)

    def _fault_of(self, name: str) -> MissionError | None:
        return self._heard[name].fault(self._signals[name].timeout or _FOR_EVER)

    @property
    def unknown(self) -> LabelSet:
        """Those whose topic has never spoken, or has gone stale."""
        return frozenset(filter(self._fault_of, self._signals))

    def fault(self, names: LabelSet) -> MissionError | None:
        return next(filter(None, map(self._fault_of, sorted(names & self._signals.keys()))), None)

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
