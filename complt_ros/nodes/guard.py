"""The guard node: the only one that moves the base, in a process that can outlive all others."""

from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import PointCloud2

from complt_msgs import msg
from complt_ros.errors import CompltError
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import HEARTBEAT, CompltNode, spin
from complt_ros.ros.guard.base_output import TICK
from complt_ros.ros.guard.velocity_guard import VelocityGuard


class GuardNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("guard")
        self._guard = guard = VelocityGuard(self)
        self.create_subscription(TwistStamped, "cmd_vel_raw", guard.on_command, qos.NEWEST)
        self.create_subscription(PointCloud2, "obstacles", guard.on_obstacles, qos.SENSOR)
        self.create_subscription(msg.Regions, "regions", guard.on_regions, qos.LATCHED)
        self.every(TICK, guard.tick)
        self.every(HEARTBEAT, guard.publish_status)
        self.every(1.0, guard.check_type)

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        return self._guard.diagnose()

    def close(self) -> None:
        self._guard.close()


def main() -> int:
    return spin(GuardNode)
