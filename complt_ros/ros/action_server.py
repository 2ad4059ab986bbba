"""Action goals that are worked on from a timer, so that no callback ever blocks."""

from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

from complt_ros.errors import ErrorCode

_KEEP_RESULTS = 10  # seconds; the default of some releases is 15 minutes, and memory grows


class Goal:
    """An accepted goal. Whoever holds it must `finish` it."""

    def __init__(self, handle: Any) -> None:
        self._handle = handle
        self.request = handle.request
        self.result = Future()

    @property
    def is_cancelled(self) -> bool:
        return bool(self._handle.is_cancel_requested)

    def feedback(self, message: Any) -> None:
        self._handle.publish_feedback(message)

    def finish(self, result: Any) -> None:
        if result.error_code == ErrorCode.NONE:
            self._handle.succeed()
        elif self.is_cancelled:
            self._handle.canceled()
        else:
            self._handle.abort()
        self.result.set_result(result)


def serve(node: Node, action: Any, name: str, start: Callable[[Goal], None]) -> ActionServer:
    """Accept every goal and every cancel, since a rejection cannot carry a reason."""

    async def execute(handle: Any) -> Any:
        goal = Goal(handle)
        start(goal)
        return await goal.result

    return ActionServer(
        node,
        action,
        name,
        execute,
        cancel_callback=lambda _: CancelResponse.ACCEPT,
        result_timeout=_KEEP_RESULTS,
    )
