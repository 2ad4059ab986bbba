"""Fills a `WorldStore` from the topics `map`, `regions` and `marker_styles`."""

import warnings
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid

from complt_msgs import msg
from complt_ros.errors import ErrorCode, InputError, MissionError
from complt_ros.ros import qos
from complt_ros.ros.base_node import CompltNode
from complt_ros.ros.conversions.geometry import check_frame
from complt_ros.ros.conversions.world import (
    marker_styles_from_ros,
    occupancy_from_ros,
    regions_from_ros,
)
from complt_ros.world.model import ROBOT_RADIUS
from complt_ros.world.store import WorldStore
from complt_ros.world.validation import check_placement


class WorldInput:
    """With `warn`, regions that do not lie on the map's floor are logged."""

    def __init__(self, node: CompltNode, frame: str, warn: bool = False) -> None:
        self._node, self._frame, self._warn = node, frame, warn
        self.store = store = WorldStore()
        self._received: set[str] = set()
        self._refused: dict[str, str] = {}
        self._listen(OccupancyGrid, "map", occupancy_from_ros, store.set_map)
        self._listen(msg.Regions, "regions", regions_from_ros, store.set_regions)
        self._listen(msg.MarkerStyles, "marker_styles", marker_styles_from_ros, store.set_markers)

    def _listen(
        self, kind: Any, topic: str, convert: Callable[[Any], Any], store: Callable[[Any], None]
    ) -> None:
        def take(message: Any) -> None:
            before = self.store.world
            try:
                if hasattr(message, "header"):
                    check_frame(message.header, self._frame)
                store(convert(message))
            except InputError as error:
                self._refused[topic] = str(error)
                self._node.log_throttled(topic, error)
                return
            self._refused.pop(topic, None)
            self._received.add(topic)
            if self._warn and self.store.world not in (None, before):
                self._check_placement()

        self._node.create_subscription(kind, topic, take, qos.LATCHED)

    def _check_placement(self) -> None:
        assert self.store.world is not None
        try:
            check_placement(self.store.world)
        except InputError as error:  # Only a warning, because a map that SLAM is drawing will grow.
            warnings.warn(str(error), stacklevel=1)

    def robot_radius(self) -> float:
        return self.store.world.robot_radius if self.store.world else ROBOT_RADIUS

    def fault(self) -> MissionError | None:
        """Why there is no world yet."""
        for topic in ("map", "regions"):
            if topic not in self._received:
                name = self._node.resolve_topic_name(topic)
                cause = self._refused.get(topic, "nothing has been published, transient-local")
                return MissionError(ErrorCode.NO_MAP, f"no {topic} on {name}: {cause}")
        return None

    def problem(self) -> MissionError | None:
        """The fault, or else a newer message that was refused."""
        refused = [f"the newest {topic} was refused: {why}" for topic, why in self._refused.items()]
        return self.fault() or (MissionError(ErrorCode.BAD_WORLD, refused[0]) if refused else None)
