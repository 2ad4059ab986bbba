"""The world, from the topics `map` and `regions`."""

import warnings
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid

from complt_msgs import msg
from complt_ros.errors import ErrorCode, InputError, MissionError
from complt_ros.ros import qos
from complt_ros.ros.base_node import CompltNode
from complt_ros.ros.conversions.geometry import check_frame
from complt_ros.ros.conversions.world import occupancy_from_ros, regions_from_ros
from complt_ros.world.model import World
from complt_ros.world.validation import check_placement


class WorldInput:
    """`world` stays the same object for as long as its content is the same."""

    def __init__(self, node: CompltNode, frame: str, warn: bool = False) -> None:
        self._node, self._frame, self._warn = node, frame, warn
        self.world: World | None = None
        self._parts: dict[str, Any] = {}
        self._refused: dict[str, str] = {}
        self._listen(OccupancyGrid, "map", occupancy_from_ros)
        self._listen(msg.Regions, "regions", regions_from_ros)

    def _listen(self, kind: Any, topic: str, convert: Callable[[Any], object]) -> None:
        def take(message: Any) -> None:
            try:
                check_frame(message.header, self._frame)
                self._parts[topic] = convert(message)
            except InputError as error:
                self._refused[topic] = str(error)
                self._node.log_throttled(topic, error)
                return
            self._refused.pop(topic, None)
            if len(self._parts) == 2:
                self._adopt(self._parts["regions"].on(self._parts["map"]))

        self._node.create_subscription(kind, topic, take, qos.LATCHED)

    def _adopt(self, world: World) -> None:
        if self.world is not None and self.world.revision == world.revision:
            return
        self.world = world
        try:
            if self._warn:
                check_placement(world)
        except InputError as error:  # no refusal, because a map that SLAM is drawing will grow
            warnings.warn(str(error), stacklevel=1)

    def fault(self) -> MissionError | None:
        """Why there is no world yet."""
        for topic in ("map", "regions"):
            if topic not in self._parts:
                name = self._node.resolve_topic_name(topic)
                cause = self._refused.get(topic, "nothing has been published, transient-local")
                return MissionError(ErrorCode.NO_MAP, f"no {topic} on {name}: {cause}")
        return None

    def problem(self) -> MissionError | None:
        """The fault, or else a newer message that was refused."""
        refused = [f"the newest {topic} was refused: {why}" for topic, why in self._refused.items()]
        return self.fault() or (MissionError(ErrorCode.BAD_WORLD, refused[0]) if refused else None)
