"""A client of the planner's actions that reads as a script."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from typing import Any

import rclpy
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from complt_msgs.action import ExecuteLtl, PlanLtl
from complt_ros.errors import ErrorCode
from complt_ros.ros.dds_profile import default_dds_profile

_POLL = 0.05  # seconds
_LOST_AFTER = 5.0  # seconds without feedback, which a living planner sends ten times a second


class MissionClient:
    """Sends goals to the planner of one namespace. It has a ROS context of its own.

    A failure is never raised: it is a result with an `error_code`. That is NO_PLANNER if no planner
    appears within `timeout` seconds, or if it dies.
    """

    def __init__(self, namespace: str = "", timeout: float = 30.0) -> None:
        self._context, self._timeout = rclpy.Context(), timeout
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        name = f"mission_client_{os.getpid()}_{id(self):x}"
        with default_dds_profile():
            self._node = rclpy.create_node(name, namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._execute = ActionClient(self._node, ExecuteLtl, "execute_ltl")
        self._plan = ActionClient(self._node, PlanLtl, "plan_ltl")
        self._services = {n: self._node.create_client(Trigger, n) for n in ("pause", "resume")}
        self._call: _Call | None = None
        self._sent: list[_Call] = []

    def send(self, formula: str, laps: int = 1) -> None:
        """Start a mission, in place of any that runs. With `laps` 0, a patrol never ends."""
        goal = ExecuteLtl.Goal(formula=formula, laps=laps)
        self._call = _Call(ExecuteLtl)
        self._sent = [*(call for call in self._sent if call.result is None), self._call]
        self._begin(self._execute, self._call, goal)

    def is_done(self) -> bool:
        """Whether the mission has ended. It waits a moment for news, so a loop need not sleep."""
        return self._call is None or self._poll(self._call)

    @property
    def feedback(self) -> ExecuteLtl.Feedback | None:
        return self._call.feedback if self._call else None

    def result(self) -> ExecuteLtl.Result:
        """Wait for the end of the mission."""
        if self._call is None:
            raise RuntimeError("no goal has been sent")
        while not self.is_done():
            pass
        return self._call.result

    def cancel(self) -> None:
        """Stop the mission, and wait until it has ended."""
        for call in self._sent:  # An earlier one goes on if the newest could not be read.
            if call.result is None and call.accepted:
                call.withdraw()
                while not self._poll(call):
                    pass

    def pause(self) -> bool:
        """Stop the robot but keep the mission. False if none is running."""
        return self._trigger("pause")

    def resume(self) -> bool:
        return self._trigger("resume")

    def plan(self, formula: str) -> PlanLtl.Result:
        """Plan from the robot's pose, without moving."""
        self._begin(self._plan, call := _Call(PlanLtl), PlanLtl.Goal(formula=formula))
        while not self._poll(call):
            pass
        return call.result

    def close(self) -> None:
        """A running mission goes on."""
        if self._context.ok():
            self._executor.shutdown()
            self._execute.destroy()
            self._plan.destroy()
            self._node.destroy_node()
            rclpy.shutdown(context=self._context)

    def __enter__(self) -> MissionClient:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        """An exception, Ctrl-C included, cancels the running mission."""
        try:
            if error_type is not None and self._context.ok():
                self.cancel()
        finally:
            self.close()

    def _begin(self, client: ActionClient, call: _Call, goal: Any) -> None:
        if self._spin_until(client.server_is_ready, self._timeout):
            call.start(client, goal)
            self._spin_until(call.accepted.done, _LOST_AFTER)
        else:
            place = self._node.get_namespace()
            call.fail(f"no planner appeared in the namespace {place} in {self._timeout:g} s")

    def _poll(self, call: _Call) -> bool:
        self._spin_until(lambda: call.result is not None, _POLL)
        if call.result is None and time.monotonic() - call.heard > _LOST_AFTER:
            call.withdraw()  # in case it is only the network
            self._spin_until(lambda: False, _POLL)
            call.fail(
                f"the planner has been silent for {_LOST_AFTER:g} s; "
                "if only the network is down, the robot may still be driving"
            )
        return call.result is not None

    def _trigger(self, name: str) -> bool:
        service = self._services[name]
        if not self._spin_until(service.service_is_ready, _LOST_AFTER):
            return False
        reply = service.call_async(Trigger.Request())
        return self._spin_until(reply.done, _LOST_AFTER) and bool(reply.result().success)

    def _spin_until(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=min(left, _POLL))
        return bool(condition())


class _Call:
    """One goal, from the moment that it is sent."""

    def __init__(self, action: Any) -> None:
        self._action, self.heard = action, time.monotonic()
        self.accepted: Any = None
        self.feedback: Any = None
        self.result: Any = None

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
