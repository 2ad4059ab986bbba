"""The world node: publishes a world file as `world_file`, `regions` and `map`."""

from dataclasses import dataclass

from nav_msgs.msg import OccupancyGrid

from complt_msgs import msg
from complt_ros.ros import qos
from complt_ros.ros.base_node import CompltNode, spin
from complt_ros.ros.bringup.node_specs import Bringup
from complt_ros.ros.conversions.world import occupancy_to_ros
from complt_ros.ros.conversions.world_file import world_file_to_ros
from complt_ros.ros.inputs.frames import FrameSettings
from complt_ros.ros.inputs.world import keep_copies
from complt_ros.ros.site_types import check_types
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
        settings = self.settings(WorldSettings)
        header = self.header(self.settings(FrameSettings).map_frame)
        world = load_world(settings.world) if settings.publish_map else load_regions(settings.world)
        keep_copies(self)
        check_types(world.site, settings.world)
        file = world_file_to_ros(world, header, str(world_path(settings.world).resolve()))
        self.create_publisher(msg.Regions, "regions", qos.LATCHED).publish(file.regions)
        self.create_publisher(msg.WorldFile, "world_file", qos.LATCHED).publish(file)
        if isinstance(world, World):
            maps = self.create_publisher(OccupancyGrid, "map", qos.LATCHED)
            maps.publish(occupancy_to_ros(world.occupancy, header))


def main() -> int:
    return spin(WorldNode)
