"""The guard node: the only publisher of `cmd_vel`, in a process that can outlive all others."""

from dataclasses import dataclass

from geometry_msgs.msg import Twist, TwistStamped
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool

from complt_msgs import msg
from complt_ros.errors import CompltError
from complt_ros.ros import qos
from complt_ros.ros.base_node import HEARTBEAT, CompltNode, spin
from complt_ros.ros.inputs.heartbeat import status_to_ros
from complt_ros.ros.velocity_guard import TICK, VelocityGuard
from complt_ros.settings import setting


@dataclass(frozen=True)
class GuardSettings:
    stamped: bool = setting(True, "Publish TwistStamped on cmd_vel; false gives Twist")


class GuardNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("guard")
        stamped = self.settings(GuardSettings).stamped
        base = self.create_publisher(TwistStamped if stamped else Twist, "cmd_vel", 1)
        self._guard = guard = VelocityGuard(self, base, stamped)
        self._status = self.create_publisher(msg.Status, "guard/status", qos.NEWEST)
        self.create_subscription(TwistStamped, "cmd_vel_raw", guard.on_command, qos.NEWEST)
        self.create_subscription(PointCloud2, "obstacles", guard.on_obstacles, qos.SENSOR)
        self.create_subscription(msg.Regions, "regions", guard.on_regions, qos.LATCHED)
        self.subscribe_to_any(Bool, "emergency_stop", self._on_emergency)
        self.every(TICK, guard.tick)
        self.every(HEARTBEAT, self._publish_status)
        self.every(1.0, guard.check_type)

    def _on_emergency(self, message: Bool) -> None:
        self._guard.on_emergency(message)
        self._publish_status()

    def _publish_status(self) -> None:
        self._status.publish(status_to_ros("", self._guard.fault()))

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        return self._guard.diagnose()

    def close(self) -> None:
        self._guard.close()
        self._publish_status()


def main() -> int:
    return spin(GuardNode)
