"""One goal of `MissionClient`, from the moment that it is sent."""

import time
import uuid
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from unique_identifier_msgs.msg import UUID

from complt_ros.errors import ErrorCode


class GoalCall:
    """A server drops its response to a client that it has not yet discovered, but runs the goal.
    So feedback counts as acceptance too.
    """

    def __init__(self, action: Any) -> None:
        self._action = action
        self.heard = time.monotonic()
        self._handle: Any = None
        self.is_accepted = self._is_withdrawn = False
        self.feedback: Any = None
        self.result: Any = None

    @property
    def job(self) -> int:
        return int(getattr(self.result, "job", 0) or getattr(self.feedback, "job", 0))

    def start(self, client: ActionClient, goal: Any) -> None:
        self.heard = time.monotonic()
        goal_id = UUID(uuid=list(uuid.uuid4().bytes))
        response = self._action.Impl.SendGoalService.Response(accepted=True)
        self._handle = ClientGoalHandle(client, goal_id, response)
        sent = client.send_goal_async(goal, self._take_feedback, goal_id)
        sent.add_done_callback(lambda _: self._accept())

    def withdraw(self) -> None:
        """If the goal is not yet known to be accepted, it is cancelled again once it is."""
        self._is_withdrawn = True
        if self._handle is not None:
            self._handle.cancel_goal_async()

    def _accept(self) -> None:
        if not self.is_accepted:
            self.is_accepted = True
            self._handle.get_result_async().add_done_callback(self._take_result)
            if self._is_withdrawn:
                self._handle.cancel_goal_async()

    def _take_feedback(self, message: Any) -> None:
        self.feedback = message.feedback
        self.heard = time.monotonic()
        self._accept()

    def _take_result(self, future: Any) -> None:
        status = future.result().status
        result = future.result().result
        if status != GoalStatus.STATUS_SUCCEEDED and not result.error_code:  # which reads as NONE
            self.fail("the planner ended the goal without a result", ErrorCode.INTERNAL)
        elif self.result is None:
            self.result = result

    def fail(self, message: str, code: ErrorCode = ErrorCode.NO_PLANNER) -> None:
        if self.result is None:
            self.result = self._action.Result(error_code=int(code), error_msg=message)
