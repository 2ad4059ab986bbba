"""One goal of `MissionClient`, from the moment that it is sent."""

import time
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from complt_ros.errors import ErrorCode


class GoalCall:
    def __init__(self, action: Any) -> None:
        self._action, self.heard = action, time.monotonic()
        self.accepted: Any = None
        self.feedback: Any = None
        self.result: Any = None

    @property
    def job(self) -> int:
        return int(getattr(self.result, "job", 0) or getattr(self.feedback, "job", 0))

    def start(self, client: ActionClient, goal: Any) -> None:
        self.heard = time.monotonic()
        self.accepted = client.send_goal_async(goal, self._take_feedback)
        self.accepted.add_done_callback(
            lambda done: done.result().get_result_async().add_done_callback(self._take_result)
        )

    def withdraw(self) -> None:
        if self.accepted is not None:
            self.accepted.add_done_callback(lambda done: done.result().cancel_goal_async())

    def _take_feedback(self, message: Any) -> None:
        self.feedback, self.heard = message.feedback, time.monotonic()

    def _take_result(self, future: Any) -> None:
        status, result = future.result().status, future.result().result
        if status != GoalStatus.STATUS_SUCCEEDED and not result.error_code:  # which reads as NONE
            self.fail("the planner ended the goal without a result", ErrorCode.INTERNAL)
        elif self.result is None:
            self.result = result

    def fail(self, message: str, code: ErrorCode = ErrorCode.NO_PLANNER) -> None:
        if self.result is None:
            self.result = self._action.Result(error_code=int(code), error_msg=message)
