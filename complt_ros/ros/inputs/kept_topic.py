"""Keeps the newest message of a topic for as long as any one of the nodes runs.

A latched message is lost with its publisher, and a node that restarts gets the messages of several
publishers in any order. So each node publishes a latched copy of the newest message that it knows,
with the time at which that message was published.
"""

import array
import time
from collections.abc import Callable
from typing import Any

from rclpy.serialization import deserialize_message, serialize_message
from rclpy.subscription import Subscription

from complt_msgs import msg
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode

_DISCOVERY = 10.0  # seconds after a node's start in which old latched messages may arrive
_CONCURRENT = 10**9  # nanoseconds within which two publishers' messages may arrive in either order


class KeptTopic:
    """Calls `take` with each message that is newer than the last, unless `is_ignored` is true.

    `refuse` gets the reason if it cannot be told whether a message is newer.
    """

    def __init__(
        self,
        node: CompltNode,
        kind: Any,
        topic: str,
        take: Callable[[Any], None] = lambda message: None,
        refuse: Callable[[str], None] = lambda reason: None,
        is_ignored: Callable[[Any, int | None], bool] = lambda message, published: False,
    ) -> None:
        self._kind = kind
        self._name = node.resolve_topic_name(topic)
        self._take = take
        self._refuse = refuse
        self._is_ignored = is_ignored
        self._published = -1
        self._started = time.monotonic()
        self._copies = node.create_publisher(msg.KeptMessage, "kept_messages", qos.LATCHED)
        node.create_subscription(msg.KeptMessage, "kept_messages", self._on_copy, qos.ALL_LATCHED)
        has_info = hasattr(Subscription, "CallbackType")  # Humble passes only the message.
        callback: Any = self._on_message if has_info else lambda m: self._on_message(m, {})
        for profile in (qos.ALL_LATCHED, qos.RELIABLE):  # The second is for a volatile publisher.
            node.create_subscription(kind, topic, callback, profile)

    def _on_message(self, message: Any, info: Any) -> None:
        published = info.get("source_timestamp") or time.time_ns()
        if published == self._published or self._is_ignored(message, info.get("source_timestamp")):
            return
        if published > self._published:
            data = array.array("B", serialize_message(message))
            self._keep(msg.KeptMessage(topic=self._name, published=published, data=data), message)
        elif self._published - published > _CONCURRENT:
            if time.monotonic() - self._started > _DISCOVERY:
                seconds = (self._published - published) / 1e9
                self._refuse(
                    f"it is {seconds:.0f} s older than the one before; "
                    "synchronise the computers' clocks, and publish it again"
                )

    def _on_copy(self, copy: msg.KeptMessage) -> None:
        if copy.topic == self._name and copy.published > self._published:
            try:
                message = deserialize_message(bytes(copy.data), self._kind)
            except RuntimeError:
                self._refuse("another node's copy of it cannot be read")
            else:
                self._keep(copy, message)

    def _keep(self, copy: msg.KeptMessage, message: Any) -> None:
        self._published = copy.published
        self._copies.publish(copy)
        self._take(message)
