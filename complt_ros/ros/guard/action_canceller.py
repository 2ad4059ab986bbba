"""Cancels the goal of a site's action if the planner cannot. The action may be moving the base."""

from typing import Any

from action_msgs.srv import CancelGoal

from complt_msgs import msg
from complt_ros.ros.common.base_node import CompltNode


class ActionCanceller:
    def __init__(self, node: CompltNode) -> None:
        self._node = node
        self._clients: dict[str, Any] = {}
        self._cancelled: tuple[str, bytes] | None = None

    def update(self, planner: msg.Status, must_stop: bool) -> None:
        """Takes the planner's newest heartbeat. Each goal is cancelled once."""
        if not planner.action:
            return
        if planner.action not in self._clients:  # Early, because discovery takes time.
            service = f"{planner.action}/_action/cancel_goal"
            self._clients[planner.action] = self._node.create_client(CancelGoal, service)
        goal = (planner.action, bytes(planner.action_goal))
        client = self._clients[planner.action]
        if must_stop and goal != self._cancelled and client.service_is_ready():
            self._cancelled = goal
            request = CancelGoal.Request()
            request.goal_info.goal_id.uuid = planner.action_goal
            client.call_async(request)
