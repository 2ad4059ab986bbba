"""The camera's newest image for the console, with its detections if there is a detector."""

import time
from typing import Any

from sensor_msgs import msg

from complt_ros.perception.image_messages import compressed_from_ros, image_from_ros
from complt_ros.policies.primitives import Image
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode

_TOPICS = {
    "detector/image": msg.Image,
    "camera/image_raw/compressed": msg.CompressedImage,
    "camera/image_raw": msg.Image,
}
_UNWATCHED_AFTER = 3.0  # seconds
_STALE_AFTER = 10.0  # seconds


class CameraFeed:
    """It subscribes only while a page asks for images. Call `update` from the node's thread."""

    def __init__(self, node: CompltNode) -> None:
        self._node = node
        self._asked = -_UNWATCHED_AFTER
        self.is_offered = False
        self._subscription: Any = None
        self._newest: tuple[float, Any] = (-_STALE_AFTER, None)

    def update(self) -> None:
        node = self._node
        offered = [t for t in _TOPICS if node.count_publishers(node.resolve_topic_name(t))]
        is_wanted = bool(offered) and time.monotonic() - self._asked < _UNWATCHED_AFTER
        self.is_offered = bool(offered)
        if is_wanted and self._subscription is None:
            self._subscription = node.create_subscription(
                _TOPICS[offered[0]], offered[0], self._take, qos.SENSOR
            )
        elif self._subscription and not is_wanted:
            node.destroy_subscription(self._subscription)
            self._subscription = None

    def _take(self, message: Any) -> None:
        self._newest = (time.monotonic(), message)

    def newest(self) -> Image | None:
        self._asked = time.monotonic()
        (at, message) = self._newest
        if self._asked - at > _STALE_AFTER:
            return None
        return (image_from_ros if isinstance(message, msg.Image) else compressed_from_ros)(message)
