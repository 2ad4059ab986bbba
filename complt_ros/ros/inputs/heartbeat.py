"""The heartbeats of the other nodes."""

from typing import Any

from complt_msgs import msg
from complt_ros.control.watchdog import Watchdog
from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode


def status_to_ros(mission_id: str, fault: CompltError | None, **fields: object) -> msg.Status:
    code, text = (int(fault.code), fault.message) if fault else (0, "")
    return msg.Status(mission_id=mission_id, error_code=code, error_msg=text, **fields)


class Heartbeat:
    """`last` is the newest Status of the named node, or for the monitor its MissionState."""

    def __init__(self, node: CompltNode, name: str, code: ErrorCode | None = None) -> None:
        kind = msg.Status
        topic = f"{name}/status"
        if name == "monitor":
            kind = msg.MissionState
            topic = "mission_state"
        self.last: Any = kind()
        self._name = name
        self._code = code or ErrorCode[f"NO_{name.upper()}"]
        self.watchdog = Watchdog(self._code, f"heartbeat from the {name}")

        def take(message: Any) -> None:
            self.last = message
            self.watchdog.feed()

        node.create_subscription(kind, topic, take, qos.NEWEST)

    def fault(self, limit: float, mission_id: str | None = None) -> MissionError | None:
        """It is silent, says that it cannot work, or is not on the given mission."""
        if silent := self.watchdog.fault(limit):
            return silent
        if code := getattr(self.last, "error_code", 0):
            known = code in set(ErrorCode)
            return MissionError(ErrorCode(code) if known else self._code, self.last.error_msg)
        if mission_id is not None and self.last.mission_id != mission_id:
            return MissionError(self._code, f"the {self._name} does not have this mission")
        return None
