"""Stops the base when the guard, or Nav2's collision monitor behind it, has died or hangs."""

import math
import time
from typing import Any

from std_msgs.msg import Bool

from complt_ros.control.watchdog import Watchdog
from complt_ros.errors import CompltError, ErrorCode
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.conversions.geometry import velocity_from_ros
from complt_ros.ros.guard.base_output import KEEP_STOPPING, BaseOutput, BaseSettings
from complt_ros.ros.inputs.emergency_stop import EmergencyStop
from complt_ros.world.kinematics import STOP

GUARD_TIMEOUT = 0.3
"""Seconds. It is no parameter: a slow network, which calls for a longer `stale_after`, never lies
between the guard and the watchdog."""


class GuardWatchdog:
    """Call `tick` every TICK seconds. It sends only zeros, and none while all is well."""

    def __init__(self, node: CompltNode) -> None:
        self._base = BaseOutput(node, "cmd_vel")
        self._emergency = EmergencyStop(node)
        self._guard = Watchdog(ErrorCode.NO_GUARD, "heartbeat from the guard at the watchdog")
        self._guard_is_active = False
        self._stop_until = -math.inf
        self._passed_on = Watchdog(ErrorCode.NO_GUARD, "command from Nav2's collision monitor")
        self._base_moves = False
        if (settings := node.settings(BaseSettings)).collision_monitor:
            node.create_subscription(settings.message_type, "cmd_vel", self._on_base, qos.NEWEST)

    def _on_base(self, message: Any) -> None:
        self._passed_on.feed()
        self._base_moves = velocity_from_ros(getattr(message, "twist", message)) != STOP

    def on_guard(self, active: Bool) -> None:
        self._guard.feed()
        self._guard_is_active = active.data
        self._stop_until = -math.inf

    def fault(self) -> CompltError | None:
        return self._guard.fault(GUARD_TIMEOUT)

    def tick(self) -> None:
        found_base = self._base.found_base()
        if not self.fault():
            if self._guard_is_active and self._base_moves and self._passed_on.fault(GUARD_TIMEOUT):
                self._base.send(STOP)
            return
        if found_base or self._guard_is_active or self._emergency.fault():
            self._guard_is_active = False
            self._stop_until = time.monotonic() + KEEP_STOPPING
        if time.monotonic() < self._stop_until:
            self._base.send(STOP)

    def close(self) -> None:
        """The guard may hang just now, and then nobody would be left to stop the base."""
        if self._guard_is_active:
            self._base.send(STOP)
