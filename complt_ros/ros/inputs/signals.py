"""The site's signals, from their topics."""

import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from complt_ros.errors import MissionError
from complt_ros.logic.labels import LabelSet
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.common.rclpy_versions import SubscriptionEventCallbacks
from complt_ros.ros.common.site_types import interface
from complt_ros.world.signal_value import SignalValue, TooManyChangesError
from complt_ros.world.site import Signal, Site

_DEPTH = 1000  # messages, so that no pulse is lost while the process is held up
_LATCHED, _VOLATILE, _BEST_EFFORT = _PROFILES = (
    QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL),
    QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.VOLATILE),
    QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT),
)
_COUNT_PERIOD = 0.5  # seconds between two counts of the publishers


class _Reading(NamedTuple):
    name: str
    value: float
    is_latched: bool
    arrived: float


class SignalInput:
    """`poll` calls `changed` for each signal's first value and for each change, in their order.

    `facts` are the values from before a restart.
    """

    def __init__(
        self, node: CompltNode, site: Site, facts: LabelSet, changed: Callable[[str, bool], None]
    ) -> None:
        self._node = node
        self._changed = changed
        signals = [signal for signal in site.signals if signal.topic]
        self._topics = {s.name: node.resolve_topic_name(s.topic) for s in signals}
        self._values = {
            s.name: SignalValue(s, self._topics[s.name], s.name in facts) for s in signals
        }
        self._told: dict[str, bool] = {}
        self._readings: deque[_Reading] = deque()
        self._counted_at = self._polled_at = time.monotonic()
        self._listener = _Listener(node, signals, self._readings.append) if signals else None

    def poll(self) -> None:
        self._polled_at = now = time.monotonic()
        for _ in range(len(self._readings)):
            reading = self._readings.popleft()
            self._values[reading.name].read(*reading[1:])
            self._tell(reading.name, reading.arrived)
        for name in self._values:
            self._tell(name, now)
        if now > self._counted_at + _COUNT_PERIOD:
            self._counted_at = now
            for name, topic in self._topics.items():
                self._values[name].count_publishers(self._node.count_publishers(topic), now)

    def _tell(self, name: str, now: float) -> None:
        signal = self._values[name]
        if self._told.get(name) != signal.value and not signal.fault(now):
            self._told[name] = signal.value
            self._changed(name, signal.value)

    def set(self, name: str, value: bool) -> None:
        """Also for a signal without a topic, and for a flag."""
        self.poll()
        if name in self._values:
            self._values[name].set(value, self._polled_at)
            self._tell(name, self._polled_at)
        else:
            self._changed(name, value)

    def _faults(self, names: LabelSet) -> list[MissionError]:
        own = sorted(names & self._values.keys())
        return list(filter(None, (self._values[name].fault(self._polled_at) for name in own)))

    @property
    def unknown(self) -> LabelSet:
        """Those whose topic has never spoken, has gone stale, or changes too often."""
        return frozenset(name for name, own in self._values.items() if own.fault(self._polled_at))

    @property
    def too_fast(self) -> list[MissionError]:
        faults = self._faults(frozenset(self._values))
        return [fault for fault in faults if isinstance(fault, TooManyChangesError)]

    def fault(self, names: LabelSet) -> MissionError | None:
        faults = self._faults(names)
        return max(faults, key=lambda fault: isinstance(fault, TooManyChangesError), default=None)

    def close(self) -> None:
        if self._listener:
            self._listener.close()


class _Listener:
    """A second node with a thread of its own.

    An executor takes one message of a topic in each round. The planner's rounds can be slow, so
    there a fast topic would fall behind.
    """

    def __init__(
        self, owner: CompltNode, signals: list[Signal], keep: Callable[[_Reading], None]
    ) -> None:
        self._keep = keep
        self._node = rclpy.create_node(
            f"_{owner.get_name()}_signals",
            namespace=owner.get_namespace(),
            use_global_arguments=False,
            start_parameter_services=False,
            enable_rosout=False,
        )
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        for signal in signals:
            topic = owner.resolve_topic_name(signal.topic)
            for profile in _PROFILES:
                take = _of_message(partial(self._take, signal, topic, profile))
                kind = interface(signal.type)
                self._node.create_subscription(kind, topic, take, profile, event_callbacks=quiet)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._is_closing = False
        self._thread = threading.Thread(target=self._spin, name="signals", daemon=True)
        self._thread.start()

    def _spin(self) -> None:
        while not self._is_closing:
            self._executor.spin_once(timeout_sec=0.1)

    def _take(self, signal: Signal, topic: str, profile: QoSProfile, message: Any) -> None:
        """A message arrives once for each profile that matches. Only one of the copies counts."""
        publishers = self._node.get_publishers_info_by_topic(topic)
        if not publishers or any(_profile_for(p.qos_profile) is profile for p in publishers):
            is_latched = profile is _LATCHED or not publishers
            value = attrgetter(signal.field)(message)
            self._keep(_Reading(signal.name, value, is_latched, time.monotonic()))

    def close(self) -> None:
        self._is_closing = True
        self._thread.join()
        self._executor.shutdown()
        self._node.destroy_node()


def _of_message(take: Callable[[Any], None]) -> Callable[[Any], None]:
    """rclpy counts a callback's parameters."""
    return lambda message: take(message)


def _profile_for(offered: Any) -> QoSProfile:
    """The strongest of the profiles that a publisher matches."""
    if offered.reliability == ReliabilityPolicy.BEST_EFFORT:
        return _BEST_EFFORT
    return _LATCHED if offered.durability == DurabilityPolicy.TRANSIENT_LOCAL else _VOLATILE
