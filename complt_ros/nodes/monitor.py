"""The monitor node: judges the mission from its region transitions alone."""

from complt_msgs import msg
from complt_ros.errors import CompltError
from complt_ros.mission.monitor import MissionMonitor
from complt_ros.ros import qos
from complt_ros.ros.base_node import HEARTBEAT, CompltNode, spin
from complt_ros.ros.conversions.mission import mission_from_ros, state_to_ros, transition_from_ros


class MonitorNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("monitor")
        self._monitor = MissionMonitor()
        self._states = self.create_publisher(msg.MissionState, "mission_state", qos.LATCHED)
        self.create_subscription(msg.Mission, "mission", self._on_mission, qos.LATCHED)
        self.create_subscription(
            msg.RegionTransition, "region_transition", self._on_transition, qos.TRANSITIONS
        )
        self.every(HEARTBEAT, self._publish)

    def _on_mission(self, message: msg.Mission) -> None:
        self._monitor.set_mission(mission_from_ros(message))
        self._publish()

    def _on_transition(self, message: msg.RegionTransition) -> None:
        self._monitor.read(transition_from_ros(message))
        self._publish()

    def _publish(self) -> None:
        self._states.publish(state_to_ros(self._monitor.state))

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        state = self._monitor.state
        return None, {"verdict": state.verdict.name, "transitions": state.transitions}


def main() -> int:
    return spin(MonitorNode)
