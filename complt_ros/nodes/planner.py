"""The planner node: owns each goal, and alone replans or ends it, on the monitor's verdict."""

import time
import traceback
from typing import Any

import networkx as nx
from rclpy.action import ActionClient
from std_srvs.srv import Trigger

from complt_msgs import msg
from complt_msgs.action import ExecuteLtl, FollowPolicies, PlanLtl
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.control.watchdog import Timeouts
from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.mission.monitor import Mission
from complt_ros.ros import qos
from complt_ros.ros.action_server import Goal, serve
from complt_ros.ros.base_node import HEARTBEAT, CompltNode, spin
from complt_ros.ros.conversions.mission import mission_to_ros, plan_to_ros
from complt_ros.ros.conversions.world import system_to_ros
from complt_ros.ros.inputs.frames import Frames
from complt_ros.ros.inputs.heartbeat import Heartbeat, status_to_ros
from complt_ros.ros.inputs.pose import PoseInput
from complt_ros.ros.inputs.world import WorldInput
from complt_ros.ros.mission_goal import Conduct, Links
from complt_ros.ros.planner_client import PlannerClient, PlanningSettings, Waiting

_CANCELED = (ErrorCode.CANCELED, "the goal was cancelled")
_SHUTDOWN = (ErrorCode.SHUTDOWN, "the planner was shut down")


class PlannerNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("planner")
        frames, limits = Frames(self), self.settings(VelocityLimits)
        self._frame = frames.map
        worlds = WorldInput(self, frames.map, warn=True)
        self._links = Links(
            worlds=worlds,
            poses=PoseInput(self, frames, timely=False),
            timeouts=self.settings(Timeouts),
            desk=PlannerClient(worlds, self.settings(PlanningSettings), self._publish_system),
            executor=Heartbeat(self, "executor"),
            monitor=Heartbeat(self, "monitor"),
            guard=Heartbeat(self, "guard"),
            follow=ActionClient(self, FollowPolicies, "follow_policies"),
            announce=self._publish_mission,
            started=time.monotonic(),
        )
        self._braking_time = limits.reaction_time + limits.max_speed / limits.max_acceleration
        self._still_at, self._waiting_for, self._closing = 0.0, "", False
        self._running: tuple[Goal, Conduct] | None = None
        self._previews: dict[Goal, Waiting[None]] = {}

        self._systems = self.create_publisher(
            msg.TransitionSystem, "transition_system", qos.LATCHED
        )
        self._missions = self.create_publisher(msg.Mission, "mission", qos.LATCHED)
        self._status = self.create_publisher(msg.Status, "planner/status", qos.NEWEST)
        self.create_service(Trigger, "pause", lambda _, reply: self._pause(True, reply))
        self.create_service(Trigger, "resume", lambda _, reply: self._pause(False, reply))
        self._servers = [
            serve(self, ExecuteLtl, "execute_ltl", self._start),
            serve(self, PlanLtl, "plan_ltl", self._start_preview),
        ]
        self.every(HEARTBEAT / 4, self._tick)
        self.every(HEARTBEAT, self._publish_progress)

    def _start(self, goal: Goal) -> None:
        self._end(MissionError(ErrorCode.PREEMPTED, "a new goal replaced this one"))
        self.get_logger().info(f"goal: {goal.request.formula!r:.300}")
        self._running = (goal, Conduct(self._links, goal.request, self._still_at))
        self._tick()

    def _end(self, error: CompltError | None) -> None:
        if self._running is None:
            return
        (goal, conduct), self._running = self._running, None
        conduct.steps.close()
        if error and conduct.mission_id:
            self._still_at = time.monotonic() + self._braking_time
        self._links.desk.obstacles = ()
        self._publish_status()
        self.get_logger().info(f"{error.code.name}: {error}" if error else "satisfied")
        goal.finish(conduct.result(error))

    def _start_preview(self, goal: Goal) -> None:
        self._previews[goal] = self._preview(goal)
        self._tick()

    def _preview(self, goal: Goal) -> Waiting[None]:
        formula = yield from self._links.read(goal.request.formula)
        plan, *_ = yield from self._links.desk.plan(formula, (yield from self._links.position()))
        goal.finish(PlanLtl.Result(plan=plan_to_ros(plan)))

    def _tick(self) -> None:
        links = self._links
        links.poses.poll()
        if not links.executor.fault(links.timeouts.stale_after):
            links.desk.can_pin = links.executor.last.can_pin
        links.desk.update()
        if self._running:
            goal, conduct = self._running
            before = conduct.mission_id
            try:
                self._waiting_for = self._resume(goal, conduct.steps)
            except StopIteration:
                self._end(None)
            except CompltError as error:
                self._end(error)
            if conduct.mission_id != before:
                self._publish_status()
        for goal, steps in list(self._previews.items()):
            try:
                self._resume(goal, steps)
            except StopIteration:
                del self._previews[goal]
            except CompltError as error:
                self._previews.pop(goal).close()
                goal.finish(PlanLtl.Result(error_code=int(error.code), error_msg=error.message))

    def _resume(self, goal: Goal, steps: Waiting[None]) -> str:
        if self._closing or goal.is_cancelled:
            raise MissionError(*(_SHUTDOWN if self._closing else _CANCELED))
        try:
            return next(steps)
        except (CompltError, StopIteration):
            raise
        except Exception as error:
            self.get_logger().error(traceback.format_exc())
            raise MissionError(ErrorCode.INTERNAL, f"the planner met {error!r}") from error

    def _pause(self, paused: bool, reply: Any) -> Any:
        reply.success = self._running is not None
        if self._running:
            self._running[1].paused = paused
            self._publish_status()
        else:
            reply.message = "no mission is running"
        return reply

    def _publish_system(self, system: nx.DiGraph, revision: str) -> None:
        self._systems.publish(system_to_ros(system, revision, self.header(self._frame)))
        self.get_logger().info(f"ready: the pruned transition system has {len(system)} states")

    def _publish_mission(self, mission: Mission) -> None:
        self._missions.publish(mission_to_ros(mission, self.header(self._frame)))
        self.get_logger().info(f"plan {mission.plan_number}: {mission.plan.length_m:.1f} m")

    def _publish_status(self) -> None:
        status = msg.Status()
        if self._running:
            conduct = self._running[1]
            status = status_to_ros(conduct.mission_id, conduct.fault, paused=conduct.paused)
        self._status.publish(status)

    def _publish_progress(self) -> None:
        """Feedback never pauses, so that a client can tell a slow goal from a dead planner."""
        self._publish_status()
        if self._running:
            self._running[0].feedback(self._running[1].feedback(self._waiting_for))
        for goal in self._previews:
            goal.feedback(PlanLtl.Feedback())

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        links, limit = self._links, self._links.timeouts.stale_after
        fault = links.worlds.problem() or links.poses.watchdog.fault(limit)
        for peer in (links.executor, links.monitor, links.guard):
            fault = fault or peer.fault(limit)
        return fault, {"goal": self._running[0].request.formula[:300] if self._running else ""}

    def close(self) -> None:
        self._closing = True
        self._tick()
        self._links.desk.worker.close()


def main() -> int:
    return spin(PlannerNode)
