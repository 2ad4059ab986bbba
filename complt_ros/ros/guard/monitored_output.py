"""The guard's commands, on their way through Nav2's collision monitor.

That monitor passes each command on at most once, and never faster than it was. It passes on nothing
while it is inactive, and no zeros after its `stop_pub_timeout`. Teleoperation and Nav2's docking
server go round it.
"""

import time
from collections import deque
from collections.abc import Callable

from complt_ros.errors import InputError
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.guard.base_output import BaseOutput
from complt_ros.world.kinematics import STOP, Velocity

_PASSED_WITHIN = 1.0  # seconds
_ROUNDING = 1e-6


class MonitoredOutput:
    """As `BaseOutput`. Each zero also goes straight to the base."""

    def __init__(self, node: CompltNode) -> None:
        self._monitor = BaseOutput(node, "cmd_vel_smoothed")
        self._base = BaseOutput(node, "cmd_vel")
        self._on_the_way: deque[tuple[float, Velocity]] = deque(maxlen=400)

    def on_other_moves(self, callback: Callable[[], None]) -> None:
        self._monitor.on_other_moves(callback)
        self._base.on_other_moves(callback, self._was_passed_on)

    def _was_passed_on(self, heard: Velocity) -> bool:
        """Each of the guard's commands explains one move, and those before it were dropped."""
        since = time.monotonic() - _PASSED_WITHIN
        for index, (sent_at, sent) in enumerate(self._on_the_way):
            if sent_at > since and all(map(_is_within, heard, sent)):
                for _ in range(index + 1):
                    self._on_the_way.popleft()
                return True
        return False

    def send(self, velocity: Velocity) -> None:
        self._monitor.send(velocity)
        if velocity == STOP:
            self._base.send(STOP)
        else:
            self._on_the_way.append((time.monotonic(), velocity))

    def found_base(self) -> bool:
        return self._monitor.found_base() | self._base.found_base()

    def wrong_type(self) -> InputError | None:
        return self._monitor.wrong_type() or self._base.wrong_type()


def _is_within(heard: float, sent: float) -> bool:
    return min(sent, 0.0) - _ROUNDING <= heard <= max(sent, 0.0) + _ROUNDING
