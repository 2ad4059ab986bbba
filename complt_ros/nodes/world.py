"""The world node: publishes a world file as `world_file`, `regions` and `map`."""

from dataclasses import dataclass

from nav_msgs.msg import OccupancyGrid
from std_srvs.srv import Trigger

from complt_msgs import msg
from complt_ros.errors import InputError
from complt_ros.ros.bringup.node_specs import Bringup
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode, spin
from complt_ros.ros.common.site_types import check_types
from complt_ros.ros.conversions.world import occupancy_to_ros
from complt_ros.ros.conversions.world_file import world_file_to_ros
from complt_ros.ros.inputs.frames import FrameSettings
from complt_ros.ros.inputs.world import keep_copies
from complt_ros.settings import setting
from complt_ros.world.io.world_file import load_regions, load_world, world_path
from complt_ros.world.model import World


@dataclass(frozen=True)
class WorldSettings:
    world: str = setting(Bringup.world, "A world file, or an example's name")
    publish_map: bool = setting(False, "Publish its map too, where neither Nav2 nor SLAM does")


class WorldNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("world")
        self._settings = self.settings(WorldSettings)
        self._frame = self.settings(FrameSettings)
        keep_copies(self)
        self._regions = self.create_publisher(msg.Regions, "regions", qos.LATCHED)
        self._files = self.create_publisher(msg.WorldFile, "world_file", qos.LATCHED)
        if self._settings.publish_map:
            self._maps = self.create_publisher(OccupancyGrid, "map", qos.LATCHED)
        self._publish()
        self.create_service(Trigger, "reload_world", self._reload)

    def _publish(self) -> None:
        name = self._settings.world
        header = self.header(self._frame.map_frame)
        world = load_world(name) if self._settings.publish_map else load_regions(name)
        check_types(world.site, name)
        file = world_file_to_ros(world, header, str(world_path(name).resolve()))
        self._regions.publish(file.regions)
        self._files.publish(file)
        if isinstance(world, World):
            self._maps.publish(occupancy_to_ros(world.occupancy, header))

    def _reload(self, request: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
        """After an error, the world stays as it was."""
        try:
            self._publish()
            reply.success = True
        except InputError as error:
            reply.message = error.message
        return reply


def main() -> int:
    return spin(WorldNode)
