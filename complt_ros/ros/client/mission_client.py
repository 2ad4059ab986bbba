"""A client of the planner's actions that reads as a script."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable
from typing import Any

import rclpy
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from complt_msgs import msg, srv
from complt_msgs.action import ExecuteJob, ExecuteLtl, PlanLtl
from complt_ros.english import reading
from complt_ros.english.vocabulary import Vocabulary
from complt_ros.errors import ErrorCode, MissionError
from complt_ros.jobs.queue import MODES, Mode
from complt_ros.ros.client.goal_call import GoalCall
from complt_ros.ros.common import qos
from complt_ros.ros.common.dds_ports import unused_dds_ports
from complt_ros.ros.common.dds_profile import default_dds_profile
from complt_ros.ros.common.node_shutdown import destroy_only_node
from complt_ros.ros.conversions.site import vocabulary_from_ros

_POLL = 0.05  # seconds
_LOST_AFTER = 5.0  # seconds without feedback, which a living planner sends ten times a second
_KEPT_RESULTS = 1000


class MissionClient:
    """Sends goals to the planner of one namespace. It has a ROS context of its own.

    A failure is never raised: it is a result with an `error_code`. That is NO_PLANNER if no planner
    appears within `timeout` seconds, or if it dies. A method that returns False leaves the cause
    in `refusal`.
    """

    def __init__(self, namespace: str = "", timeout: float = 30.0) -> None:
        self._context = rclpy.Context()
        self._timeout = timeout
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        name = f"mission_client_{os.getpid()}_{id(self):x}"
        with default_dds_profile(), unused_dds_ports():
            self._node = rclpy.create_node(name, namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._execute = ActionClient(self._node, ExecuteLtl, "execute_ltl")
        self._plan = ActionClient(self._node, PlanLtl, "plan_ltl")
        self._submit = ActionClient(self._node, ExecuteJob, "execute_job")
        kinds = {"pause": Trigger, "resume": Trigger, "confirm": srv.Confirm}
        kinds |= {"set_signal": srv.SetSignal, "cancel_job": srv.CancelJob}
        self._services = {n: self._node.create_client(kind, n) for n, kind in kinds.items()}
        self._node.create_subscription(msg.Jobs, "jobs", self._take_jobs, qos.LATCHED)
        self._jobs: tuple[float, msg.Jobs] | None = None
        self._node.create_subscription(msg.Names, "names", self._take_names, qos.LATCHED)
        self._names: Vocabulary | None = None
        self.refusal = ""
        self._call: GoalCall | None = None
        self._sent: list[GoalCall] = []
        self._by_job: dict[int, GoalCall] = {}

    def send(self, formula: str, laps: int = 1) -> None:
        """Start a mission, in place of any that runs. With `laps` 0, a patrol never ends."""
        self._send(self._execute, GoalCall(ExecuteLtl), ExecuteLtl.Goal(formula=formula, laps=laps))

    def submit(
        self,
        formula: str,
        laps: int = 1,
        *,
        mode: Mode = "queue",
        priority: int = 0,
        standby: bool = False,
        prefer: Iterable[tuple[str, float]] = (),
    ) -> int:
        """Add a job. Returns its id, or 0 if it was refused; `result` then says why.

        `prefer` holds formulas, each with the metres that it costs if it is not met.
        """
        if mode not in MODES:
            raise ValueError(f"the mode {mode!r} is not one of {', '.join(MODES)}")
        wishes = list(prefer)
        goal = ExecuteJob.Goal(formula=formula, laps=laps, mode=MODES.index(mode))
        goal.priority = priority
        goal.standby = standby
        goal.preferences = [w[0] for w in wishes]
        goal.prices = [float(w[1]) for w in wishes]
        self._send(self._submit, call := GoalCall(ExecuteJob), goal)
        while not call.job and not self._poll(call):
            pass
        self._by_job[call.job] = call
        if len(self._by_job) > _KEPT_RESULTS:
            del self._by_job[next(job for job, old in self._by_job.items() if old.result)]
        return call.job

    def _send(self, client: ActionClient, call: GoalCall, goal: Any) -> None:
        self._call = call
        self._sent = [*(other for other in self._sent if other.result is None), call]
        self._begin(client, call, goal)

    def is_done(self, job: int | None = None) -> bool:
        """Whether the last goal has ended, or a job that this client has submitted.

        It waits a moment for news, so a loop need not sleep.
        """
        call = self._call if job is None else self._by_job[job]
        return call is None or self._poll(call)

    @property
    def feedback(self) -> ExecuteLtl.Feedback | None:
        return self._call.feedback if self._call else None

    @property
    def risks(self) -> list[str]:
        """Those of the running plan, in words."""
        return list(self._jobs[1].risks) if self._jobs else []

    def result(self, job: int | None = None) -> ExecuteLtl.Result | ExecuteJob.Result:
        """Wait for the end of the last goal, or of a job that this client has submitted."""
        if (call := self._call if job is None else self._by_job[job]) is None:
            raise RuntimeError("no goal has been sent")
        while not self._poll(call):
            pass
        return call.result

    def cancel(self) -> None:
        """Cancel this client's goals, and wait until they have ended."""
        for call in self._sent[::-1]:  # The last first, so that it does not start for a moment.
            if call.result is None:
                call.withdraw()
                while not self._poll(call):
                    pass

    def pause(self) -> bool:
        """Stop the robot until `resume`. Its jobs stay, and new ones wait."""
        return self._ask("pause")

    def resume(self) -> bool:
        """It is refused while the emergency stop is engaged."""
        return self._ask("resume")

    def cancel_job(self, job: int = 0, *, every: bool = False) -> bool:
        """Cancel a job of any client. Without an id, cancel those that run, or `every` one."""
        return self._ask("cancel_job", job=job, all=every)

    def confirm(self, action: str = "", *, done: bool = True) -> bool:
        """Answer the question in `status`. If `action` is given, it must be about that action."""
        return self._ask("confirm", action=action, done=done)

    def set_signal(self, name: str, value: bool) -> bool:
        return self._ask("set_signal", name=name, value=value)

    def status(self) -> msg.Jobs | None:
        """The jobs, their conjuncts, the rules and the signals. None if no planner has them."""
        self._spin_until(lambda: False, _POLL)

        def is_fresh() -> bool:
            return self._jobs is not None and time.monotonic() - self._jobs[0] < _LOST_AFTER

        return self._jobs[1] if self._spin_until(is_fresh, self._timeout) and self._jobs else None

    def from_english(self, sentence: str) -> str:
        """As the API's function, with the planner's world. Unlike the others, it may raise."""
        return reading.to_formula(self._vocabulary(), sentence)

    def read_back(self, formula: str, *, standby: bool = False) -> reading.ReadBack:
        """As `from_english`."""
        return reading.read_back(self._vocabulary(), formula, standby)

    def _vocabulary(self) -> Vocabulary:
        self._spin_until(lambda: self._names is not None, self._timeout)
        if self._names is None:
            place = f"the namespace {self._node.get_namespace()} in {self._timeout:g} s"
            raise MissionError(ErrorCode.NO_PLANNER, f"no planner with a world appeared in {place}")
        return self._names

    def _take_names(self, message: msg.Names) -> None:
        self._names = vocabulary_from_ros(message)

    def _take_jobs(self, message: msg.Jobs) -> None:
        self._jobs = (time.monotonic(), message)

    def plan(self, formula: str) -> PlanLtl.Result:
        """Plan from the robot's pose, without moving."""
        self._begin(self._plan, call := GoalCall(PlanLtl), PlanLtl.Goal(formula=formula))
        while not self._poll(call):
            pass
        return call.result

    def close(self) -> None:
        """A running mission goes on."""
        if self._context.ok():
            self._executor.shutdown()
            self._execute.destroy()
            self._plan.destroy()
            self._submit.destroy()
            destroy_only_node(self._node)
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

    def _begin(self, client: ActionClient, call: GoalCall, goal: Any) -> None:
        if self._spin_until(client.server_is_ready, self._timeout):
            call.start(client, goal)
            self._spin_until(lambda: call.is_accepted, _LOST_AFTER)
        else:
            place = self._node.get_namespace()
            call.fail(f"no planner appeared in the namespace {place} in {self._timeout:g} s")

    def _poll(self, call: GoalCall) -> bool:
        self._spin_until(lambda: call.result is not None, _POLL)
        if call.result is None and time.monotonic() - call.heard > _LOST_AFTER:
            call.withdraw()  # in case it is only the network
            self._spin_until(lambda: False, _POLL)
            call.fail(
                f"the planner has been silent for {_LOST_AFTER:g} s; "
                "if only the network is down, the robot may still be driving"
            )
        return call.result is not None

    def _ask(self, name: str, /, **fields: object) -> bool:
        service = self._services[name]
        self.refusal = f"no planner answered in the namespace {self._node.get_namespace()}"
        if not self._spin_until(service.service_is_ready, _LOST_AFTER):
            return False
        reply = service.call_async(service.srv_type.Request(**fields))
        if not self._spin_until(reply.done, _LOST_AFTER):
            return False
        self.refusal = reply.result().message
        return bool(reply.result().success)

    def _spin_until(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=min(left, _POLL))
        return bool(condition())
