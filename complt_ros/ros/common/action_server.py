"""Action goals that are worked on from a timer, so that no callback ever blocks."""

from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

from complt_ros.errors import ErrorCode
from complt_ros.ros.common.rclpy_versions import RESULT_TIMEOUT, end_goal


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
            end_goal(self._handle.succeed, result)
        elif self.is_cancelled:
            end_goal(self._handle.canceled, result)
        else:
            end_goal(self._handle.abort, result)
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
        result_timeout=RESULT_TIMEOUT,
    )
