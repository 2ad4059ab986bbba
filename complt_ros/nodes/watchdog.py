"""The watchdog node: sends zero on `cmd_vel` when the guard cannot, from a process of its own."""

from std_msgs.msg import Bool

from complt_msgs import msg
from complt_ros.errors import CompltError
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import HEARTBEAT, CompltNode, spin
from complt_ros.ros.guard.base_output import TICK
from complt_ros.ros.guard.guard_watchdog import GuardWatchdog
from complt_ros.ros.inputs.heartbeat import status_to_ros


class WatchdogNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("watchdog")
        self._watchdog = watchdog = GuardWatchdog(self)
        status = self.create_publisher(msg.Status, "watchdog/status", qos.NEWEST)
        self.create_subscription(Bool, "guard/active", watchdog.on_guard, qos.NEWEST)
        self.every(TICK, watchdog.tick)
        self.every(HEARTBEAT, lambda: status.publish(status_to_ros("", watchdog.fault())))

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        return self._watchdog.fault(), {}

    def close(self) -> None:
        self._watchdog.close()


def main() -> int:
    return spin(WatchdogNode)
