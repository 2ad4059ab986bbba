"""The emergency stop, which several nodes hold together, and each keeps on its disk.

A message on `emergency_stop` may reach only some of them, so each tells the others what it knows.
Each run of a node has a counter, which is odd while a stop that it heard is engaged. Counters only
grow, and the larger one is the newer. So no clocks are compared, and `false` releases only the
stops that came before it.
"""

import json
import time
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from std_msgs.msg import Bool, String

from complt_ros.atomic_write import write_atomically
from complt_ros.errors import ErrorCode, InputError, MissionError
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.common.robot_kind import folder_of, is_simulated, shared_namespace

_DISCOVERY = 15.0  # seconds from the start in which a latched message may be older than this node
_UNREADABLE = (ValueError, TypeError, AttributeError, OverflowError, RecursionError)


class EmergencyStop:
    """`changed` is called when the stop is engaged or released."""

    def __init__(self, node: CompltNode, changed: Callable[[], None] = lambda: None) -> None:
        self._node = node
        self._own = uuid.uuid4().hex
        self._started = time.monotonic()
        self._counters: dict[str, int] = {}
        self._file = folder_of(node) / "emergency_stop" / f"{node.get_name()}.json"
        self._writer = ThreadPoolExecutor(1)
        self._unwritten = ""
        self._state = node.create_publisher(String, "emergency_stop/state", qos.LATCHED)
        self._changed: Callable[[], None] = lambda: None
        self._merge(self._stored())
        self._changed = changed
        node.create_subscription(String, "emergency_stop/state", self._on_state, qos.SHARED)
        node.subscribe_to_any(Bool, "emergency_stop", self._on_message, self._on_latched)

    @property
    def _engaged(self) -> bool:
        return any(count % 2 for count in self._counters.values())

    def fault(self) -> MissionError | None:
        if not self._engaged:
            return None
        message = f"the emergency stop is engaged{self._unwritten}"
        return MissionError(ErrorCode.EMERGENCY_STOP, message)

    def _stored(self) -> dict[str, int]:
        """A file that cannot be read may have held a stop."""
        try:
            return _counters_in(self._file.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, *_UNREADABLE):
            self._node.get_logger().error(f"{self._file} cannot be read, so the stop is engaged")
            return {self._own: 1}

    def _store(self, text: str) -> None:
        try:
            write_atomically(self._file, text.encode())
            self._unwritten = ""
        except InputError as error:
            self._unwritten = f", and will not outlast a restart ({error})"

    def _on_message(self, message: Bool) -> None:
        if message.data:
            self._merge({self._own: (self._counters.get(self._own, 0) + 1) | 1})
        else:
            self._release(*self._counters)

    def _on_latched(self, message: Bool) -> None:
        """An old `false` must not release a stop from before this node's restart."""
        if message.data or time.monotonic() > self._started + _DISCOVERY:
            self._on_message(message)
        else:
            self._release(self._own)

    def _release(self, *names: str) -> None:
        """A release that may be meant for a simulation leaves a real base stopped."""
        if self._engaged and not is_simulated(self._node) and (why := shared_namespace(self._node)):
            self._node.log_throttled("emergency_stop", why)
        else:
            self._merge({n: c + c % 2 for n, c in self._counters.items() if n in names})

    def _on_state(self, message: String) -> None:
        try:
            counters = _counters_in(message.data)
        except _UNREADABLE:
            self._node.log_throttled("emergency_stop/state", "it is not a table of counters")
        else:
            self._merge(counters)

    def _merge(self, counters: dict[str, int]) -> None:
        newer = {n: count for n, count in counters.items() if count > self._counters.get(n, 0)}
        if newer:
            was_engaged = self._engaged
            self._counters |= newer
            text = json.dumps(self._counters)
            self._state.publish(String(data=text))
            self._writer.submit(self._store, text)
            if self._engaged != was_engaged:
                self._changed()


def _counters_in(text: str | bytes) -> dict[str, int]:
    return {name: int(count) for name, count in json.loads(text).items()}
