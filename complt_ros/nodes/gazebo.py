"""The gazebo node: runs a world file in Gazebo, and bridges the robot's topics under `sim/`."""

import os

from complt_ros.errors import CompltError
from complt_ros.ros.bringup.gazebo_process import GazeboProcess, GazeboSettings
from complt_ros.ros.common.base_node import CompltNode, spin


class GazeboNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("gazebo")
        self._gazebo = GazeboProcess(self, self.settings(GazeboSettings))
        self.every(0.2, self._gazebo.check)

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        return None, {"GZ_PARTITION": os.environ["GZ_PARTITION"]}

    def close(self) -> None:
        self._gazebo.close()


def main() -> int:
    return spin(GazeboNode)
