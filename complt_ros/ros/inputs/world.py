"""Fills a `WorldStore` from the map, the world file, the user's regions and Nav2's masks."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from urllib.parse import unquote

from nav_msgs.msg import OccupancyGrid

from complt_msgs import msg
from complt_ros.errors import ErrorCode, InputError, MissionError
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.conversions.geometry import check_frame
from complt_ros.ros.conversions.world import occupancy_from_ros, regions_from_ros
from complt_ros.ros.conversions.world_file import is_from_file, world_file_from_ros
from complt_ros.ros.inputs.expected_topics import ExpectedTopics
from complt_ros.ros.inputs.kept_topic import KeptTopic
from complt_ros.settings import bad_parameter, setting
from complt_ros.world.checks.validation import check_placement, warn_of_costs
from complt_ros.world.model import ROBOT_RADIUS, Occupancy, SpeedMask
from complt_ros.world.store import Regions, WorldStore

KEEPOUT_MASK = "keepout_filter_mask"
SPEED_MASK = "speed_filter_mask"


@dataclass(frozen=True)
class WorldInputSettings:
    needs_world_file: bool = setting(True, "False if you publish `regions` with no world node")
    speed_mask_base: float = setting(SpeedMask.base, "As in Nav2's filter info", (-1e3, 1e3))
    speed_mask_multiplier: float = setting(SpeedMask.multiplier, "As in Nav2's", (-1e3, 1e3))
    speed_mask_percent: bool = setting(SpeedMask.percent, "Limits are percentages; false for m/s")


def keep_copies(node: CompltNode) -> None:
    """For a node that does not use these topics itself, but keeps them for the others."""
    KeptTopic(node, msg.Regions, "regions", is_ignored=is_from_file)
    for topic in (KEEPOUT_MASK, SPEED_MASK):
        KeptTopic(node, OccupancyGrid, topic)


class WorldInput:
    """With `warn`, regions that do not lie on the map's floor are logged."""

    def __init__(self, node: CompltNode, frame: str, warn: bool = False) -> None:
        self._node = node
        self._frame = frame
        self._warn = warn
        self._settings = settings = node.settings(WorldInputSettings)
        if not settings.speed_mask_percent and settings.speed_mask_base == SpeedMask.base:
            raise bad_parameter("speed_mask_base", "must be set if the limits are in m/s")
        self.store = WorldStore()
        self.path = ""
        """Of the world file, if there is one."""
        self._needs_file = settings.needs_world_file
        self._inputs: dict[str, Any] = {}
        self._refused: dict[str, str] = {}
        self._expected = ExpectedTopics(node)
        take_map = partial(self._take, "map", occupancy_from_ros)
        node.create_subscription(OccupancyGrid, "map", take_map, qos.LATCHED)
        take_file = partial(self._take, "world_file", self._file)
        node.create_subscription(msg.WorldFile, "world_file", take_file, qos.LATCHED)
        self._keep(msg.Regions, "regions", regions_from_ros, is_ignored=self._is_from_file)
        self._keep(OccupancyGrid, KEEPOUT_MASK, self._keepout)
        self._keep(OccupancyGrid, SPEED_MASK, self._speed_mask)

    def _keep(self, kind: Any, topic: str, convert: Callable[[Any], Any], **options: Any) -> None:
        def take(message: Any) -> None:
            self._expected.heard(topic)
            self._take(topic, convert, message)

        refuse = partial(self._refuse, topic)
        KeptTopic(self._node, kind, topic, take, refuse, **options)

    def _is_from_file(self, message: msg.Regions, published: int | None) -> bool:
        """The file's regions are taken from `world_file`, together with its masks."""
        from_file = is_from_file(message, published)
        self._needs_file |= from_file
        return from_file

    def _file(self, message: msg.WorldFile) -> Regions:
        self.path = unquote(message.path, errors="surrogateescape")
        return world_file_from_ros(message)

    def _keepout(self, message: OccupancyGrid) -> Occupancy:
        mask = occupancy_from_ros(message, KEEPOUT_MASK)
        if self._warn:
            warn_of_costs(mask, KEEPOUT_MASK)
        return mask

    def _speed_mask(self, message: OccupancyGrid) -> SpeedMask:
        given = self._settings
        mask = occupancy_from_ros(message, SPEED_MASK)
        return SpeedMask(
            mask, given.speed_mask_base, given.speed_mask_multiplier, given.speed_mask_percent
        )

    def _take(self, topic: str, convert: Callable[[Any], Any], message: Any) -> None:
        before = self.store.world
        try:
            check_frame((message.regions if topic == "world_file" else message).header, self._frame)
            self._inputs[topic] = value = convert(message)
        except InputError as error:
            self._refuse(topic, str(error))
            return
        self._refused.pop(topic, None)
        if topic == "map":
            self.store.set_map(value)
        else:
            self._assemble()
        if self._warn and self.store.world not in (None, before):
            self._check_placement()

    def _refuse(self, topic: str, reason: str) -> None:
        self._refused[topic] = reason
        self._node.log_throttled(topic, reason)

    def _assemble(self) -> None:
        inputs = self._inputs
        file: Regions | None = inputs.get("world_file")
        if "regions" in inputs:
            regions = (file or Regions()).replaced_by(inputs["regions"])
        elif file:
            regions = file
        else:
            return
        if KEEPOUT_MASK in inputs:
            regions = replace(regions, keepouts=(*regions.keepouts, inputs[KEEPOUT_MASK]))
        if SPEED_MASK in inputs:
            regions = replace(regions, speed_masks=(*regions.speed_masks, inputs[SPEED_MASK]))
        if file:
            self.store.set_markers(file.markers)
        self.store.set_regions(regions)

    def _check_placement(self) -> None:
        assert self.store.world is not None
        try:
            check_placement(self.store.world)
        except InputError as error:  # Only a warning, because a map that SLAM is drawing will grow.
            warnings.warn(str(error), stacklevel=1)

    @property
    def awaits_world_node(self) -> bool:
        return self._needs_file and "world_file" not in {*self._inputs, *self._refused}

    @property
    def awaits_others(self) -> bool:
        """Whether something is missing that another node will publish once it has started."""
        return self.awaits_world_node or bool(self._expected.fault())

    def robot_radius(self) -> float:
        return self.store.world.robot_radius if self.store.world else ROBOT_RADIUS

    def fault(self) -> MissionError | None:
        """Why the robot must not drive: there is no world yet, or it may lack a keep-out zone."""
        for topic in self._refused:
            if topic != "map":
                return self._refusal(topic)
        uses_file = self._needs_file or "world_file" in self._inputs
        for topic in ("map", "world_file" if uses_file else "regions"):
            if topic not in self._inputs:
                name = self._node.resolve_topic_name(topic)
                cause = self._refused.get(topic, "nothing has been published, transient-local")
                return MissionError(ErrorCode.NO_MAP, f"no {topic} on {name}: {cause}")
        return self._expected.fault()

    def problem(self) -> MissionError | None:
        """The fault, or else a newer map that was refused."""
        return self.fault() or (self._refusal("map") if "map" in self._refused else None)

    def _refusal(self, topic: str) -> MissionError:
        message = f"the newest message on {topic} was refused: {self._refused[topic]}"
        return MissionError(ErrorCode.BAD_WORLD, message)
