"""The monitor node: judges the mission from its region transitions and its letters."""

from complt_msgs import msg
from complt_ros.control.watchdog import Watchdog
from complt_ros.errors import CompltError, ErrorCode
from complt_ros.mission.monitor import MissionMonitor, Verdict
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import HEARTBEAT, CompltNode, spin
from complt_ros.ros.conversions.mission import (
    letter_from_ros,
    mission_from_ros,
    state_to_ros,
    transition_from_ros,
)

_ABORTED_AFTER = 1.0  # seconds in which the planner has not named the mission


class MonitorNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("monitor")
        self._monitor = MissionMonitor()
        self._named = Watchdog(ErrorCode.NO_PLANNER, "word of the mission")
        self._states = self.create_publisher(msg.MissionState, "mission_state", qos.LATCHED)
        self.create_subscription(msg.Mission, "mission", self._on_mission, qos.LATCHED)
        self.create_subscription(
            msg.RegionTransition, "region_transition", self._on_transition, qos.TRANSITIONS
        )
        self.create_subscription(msg.Letter, "letter", self._on_letter, qos.TRANSITIONS)
        self.create_subscription(msg.Status, "planner/status", self._on_planner, qos.NEWEST)
        self.every(HEARTBEAT, self._publish)

    def _on_mission(self, message: msg.Mission) -> None:
        self._monitor.read(mission_from_ros(message))
        self._named.feed()
        self._publish()

    def _on_planner(self, status: msg.Status) -> None:
        if status.mission_id == self._monitor.state.mission_id:
            self._named.feed()

    def _on_transition(self, message: msg.RegionTransition) -> None:
        self._monitor.read(transition_from_ros(message))
        self._publish()

    def _on_letter(self, message: msg.Letter) -> None:
        self._monitor.read(letter_from_ros(message))
        self._publish()

    def _publish(self) -> None:
        self._states.publish(state_to_ros(self._monitor.state))

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        state = self._monitor.state
        aborted = state.verdict == Verdict.RUNNING and self._named.fault(_ABORTED_AFTER)
        verdict = "ABORTED" if aborted else state.verdict.name
        return None, {"verdict": verdict, "transitions": state.transitions}


def main() -> int:
    return spin(MonitorNode)
