"""Runs the site's actions, one at a time: asks a person, or calls a ROS action or service."""

import math
import time
import uuid
from collections.abc import Generator
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from unique_identifier_msgs.msg import UUID

from complt_ros.errors import ErrorCode
from complt_ros.mission.events_and_commands import ActionEnded
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.common.robot_kind import server_name
from complt_ros.ros.common.site_types import interface, request_of
from complt_ros.world.site import Action, Site

_TO_CANCEL = 5.0  # seconds that a server gets to end a cancelled goal

_Steps = Generator[None, None, str | None]
"""Returns why the action failed, an empty text if it succeeded, or None if it did not end."""


class SiteActions:
    """Call `poll` on every tick. An action that succeeds while it is cancelled counts as done."""

    def __init__(self, node: CompltNode, site: Site) -> None:
        self._node = node
        self._clients = {a.name: self._client(a) for a in site.actions if a.kind != "confirm"}
        self.running: Action | None = None
        self.answer: bool | None = None
        """A person's answer to a running `confirm`."""
        self._deadline = math.inf
        self._is_withdrawn = False
        self._goal = bytes(16)

    def _client(self, action: Action) -> Any:
        name = server_name(self._node, action.target)
        if action.kind == "action":
            return ActionClient(self._node, interface(action.type), name)
        return self._node.create_client(interface(action.type), name)

    def _full_name(self, action: Action) -> str:
        return str(self._node.resolve_service_name(server_name(self._node, action.target)))

    def heartbeat_fields(self, is_paused: bool) -> dict[str, object]:
        """What the guard must know. Any ROS action or service may move the base."""
        if (action := self.running) is None or action.kind == "confirm":
            return {}
        fields: dict[str, object] = {"yields_base": not (self._must_stop or is_paused)}
        if action.kind == "action":
            fields |= {"action": self._full_name(action), "action_goal": list(self._goal)}
        return fields

    def start(self, action: Action) -> None:
        self.running = action
        self.answer = None
        self._is_withdrawn = False
        self._goal = uuid.uuid4().bytes
        self._deadline = time.monotonic() + (action.timeout or math.inf)
        run = {"confirm": self._ask, "action": self._send_goal, "service": self._call}
        self._steps = run[action.kind](action)

    def poll(self, withdraw: bool) -> ActionEnded | None:
        if (action := self.running) is None:
            return None
        self._is_withdrawn |= withdraw
        try:
            return next(self._steps)
        except StopIteration as end:
            self.running = None
            failure = end.value
        if failure == "":
            return ActionEnded(action.name)
        if self._is_withdrawn:
            return ActionEnded(action.name, ErrorCode.CANCELED)
        failure = failure or f"it did not end in {action.timeout:g} s"
        return ActionEnded(action.name, ErrorCode.ACTION_FAILED, failure)

    @property
    def _must_stop(self) -> bool:
        return self._is_withdrawn or time.monotonic() > self._deadline

    def _ask(self, action: Action) -> _Steps:
        while self.answer is None:
            if self._must_stop:
                return None
            yield
        return "" if self.answer else "a person has answered that it was not done"

    def _call(self, action: Action) -> _Steps:
        """A call cannot be cancelled, so its reply is awaited all the same."""
        client = self._clients[action.name]
        while self._must_stop or not client.service_is_ready():
            if self._must_stop:
                return self._absent(action)
            yield
        reply = client.call_async(request_of(action))
        while not reply.done():
            if time.monotonic() > self._deadline:
                client.remove_pending_request(reply)
                return None
            yield
        return _failure_in(reply.result())

    def _send_goal(self, action: Action) -> _Steps:
        client = self._clients[action.name]
        while self._must_stop or not client.server_is_ready():
            if self._must_stop:
                return self._absent(action)
            yield
        accepted = client.send_goal_async(request_of(action), None, UUID(uuid=list(self._goal)))
        result = None
        give_up = math.inf
        while result is None or not result.done():
            if result is None and accepted.done():
                if not accepted.result().accepted:
                    return "the server rejected the goal"
                result = accepted.result().get_result_async()
            if self._must_stop and give_up == math.inf:
                accepted.add_done_callback(_cancel)
                give_up = time.monotonic() + _TO_CANCEL
            if time.monotonic() > give_up:
                return None
            yield
        status = result.result().status
        failure = _failure_in(result.result().result)
        if status == GoalStatus.STATUS_SUCCEEDED:
            return failure
        return None if give_up < math.inf else failure or "the server ended the goal early"

    def _absent(self, action: Action) -> str:
        return (
            f"no server offered {self._full_name(action)} ({action.type}) in {action.timeout:g} s"
        )


def _cancel(accepted: Any) -> None:
    if accepted.result().accepted:
        accepted.result().cancel_goal_async()


def _failure_in(result: Any) -> str:
    """By the fields that std_srvs and Nav2 use. Empty if they report none."""
    code = getattr(result, "error_code", 0)
    if getattr(result, "success", True) and not (isinstance(code, int) and code):
        return ""
    text = getattr(result, "error_msg", "") or getattr(result, "message", "")
    return str(text or (f"error code {code}" if code else "it reported no success"))
