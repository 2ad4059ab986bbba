"""The detector node: finds the world's objects in camera images, and obstacles in depth."""

from dataclasses import dataclass

from complt_ros.errors import CompltError
from complt_ros.ros.bringup.node_specs import Bringup
from complt_ros.ros.common.base_node import HEARTBEAT, CompltNode, spin
from complt_ros.ros.detector.detection_server import DetectionServer
from complt_ros.settings import setting
from complt_ros.world.io.world_file import load_regions


@dataclass(frozen=True)
class ObjectSettings:
    world: str = setting(Bringup.world, "The world file that has the objects")


class DetectorNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("detector")
        kinds = load_regions(self.settings(ObjectSettings).world).objects
        self._server = DetectionServer(self, kinds)
        self.every(HEARTBEAT / 4, self._server.tick)
        self.every(HEARTBEAT, self._server.publish_status)

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        return self._server.diagnose()


def main() -> int:
    return spin(DetectorNode)
