"""The planner node: takes the goals, plans them, and runs the mission loop."""

import time
from functools import partial

import networkx as nx
from nav_msgs.msg import Path
from rclpy.action import ActionClient

from complt_msgs import msg
from complt_msgs.action import ExecuteJob, ExecuteLtl, FollowPolicies, PlanLtl
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.control.watchdog import Timeouts
from complt_ros.errors import CompltError
from complt_ros.journal.writer import JournalInUseError
from complt_ros.mission.monitor import Letter, Mission
from complt_ros.ros.common import qos
from complt_ros.ros.common.action_server import serve
from complt_ros.ros.common.base_node import HEARTBEAT, CompltNode, spin
from complt_ros.ros.common.robot_kind import pose_error_of, shared_namespace
from complt_ros.ros.conversions.mission import letter_to_ros, mission_to_ros
from complt_ros.ros.conversions.plan import path_to_ros
from complt_ros.ros.conversions.world import system_to_ros
from complt_ros.ros.inputs.emergency_stop import EmergencyStop
from complt_ros.ros.inputs.frames import Frames
from complt_ros.ros.inputs.heartbeat import Heartbeat
from complt_ros.ros.inputs.pose import PoseInput
from complt_ros.ros.inputs.survey import SurveyInput
from complt_ros.ros.inputs.world import WorldInput
from complt_ros.ros.planner.job_services import JobServices
from complt_ros.ros.planner.mission_server import MissionServer
from complt_ros.ros.planner.planner_client import PlannerClient, PlanningSettings
from complt_ros.ros.planner.planner_links import PlannerLinks
from complt_ros.ros.planner.site_link import SiteLink
from complt_ros.world.model import World


class PlannerNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("planner")
        frames = Frames(self)
        limits = self.settings(VelocityLimits)
        self._frame = frames.map
        worlds = WorldInput(self, frames.map, warn=True)
        links = PlannerLinks(
            worlds=worlds,
            poses=PoseInput(self, frames, timely=False),
            timeouts=self.settings(Timeouts),
            planner=PlannerClient(
                worlds.store,
                self.settings(PlanningSettings),
                limits,
                pose_error_of(self),
                self._publish_system,
            ),
            executor=Heartbeat(self, "executor"),
            monitor=Heartbeat(self, "monitor"),
            guard=Heartbeat(self, "guard"),
            detector=SurveyInput(self),
            emergency=EmergencyStop(self, lambda: self._server.tick()),
            follow=ActionClient(self, FollowPolicies, "follow_policies"),
            started=time.monotonic(),
            shared_namespace=partial(shared_namespace, self),
        )
        self._systems = self.create_publisher(
            msg.TransitionSystem, "transition_system", qos.LATCHED
        )
        self._missions = self.create_publisher(msg.Mission, "mission", qos.LATCHED)
        self._paths = self.create_publisher(Path, "mission_path", qos.LATCHED)
        status = self.create_publisher(msg.Status, "planner/status", qos.NEWEST)
        self._letters = self.create_publisher(msg.Letter, "letter", qos.TRANSITIONS)
        self._server = server = MissionServer(
            links, limits, self._link_site, status.publish, self.get_logger()
        )
        self.create_subscription(
            msg.RegionTransition, "region_transition", server.on_transition, qos.TRANSITIONS
        )
        self.every(HEARTBEAT, JobServices(self, server).publish)
        self._actions = [
            serve(self, ExecuteLtl, "execute_ltl", partial(server.start_job, ExecuteLtl)),
            serve(self, ExecuteJob, "execute_job", partial(server.start_job, ExecuteJob)),
            serve(self, PlanLtl, "plan_ltl", server.start_preview),
        ]
        self.every(HEARTBEAT / 4, server.tick)
        self.every(HEARTBEAT, server.publish_progress)

    def _link_site(self, world: World, path: str) -> SiteLink:
        try:
            return SiteLink(self, world, path, self._tell_monitor)
        except JournalInUseError as error:  # Two planners would both answer each goal.
            self.fatal_error = error
            raise

    def _publish_system(self, system: nx.DiGraph, revision: str) -> None:
        self._systems.publish(system_to_ros(system, revision, self.header(self._frame)))
        self.get_logger().info(f"ready: the pruned transition system has {len(system)} states")

    def _tell_monitor(self, news: Mission | Letter) -> None:
        if isinstance(news, Letter):
            self._letters.publish(letter_to_ros(news))
        else:
            self._publish_mission(news)

    def _publish_mission(self, mission: Mission) -> None:
        self._missions.publish(mission_to_ros(mission, self.header(self._frame)))
        self._paths.publish(path_to_ros(mission.plan.path, self.header(self._frame)))
        self.get_logger().info(f"plan {mission.plan_number}: {mission.plan.length_m:.1f} m")

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        return self._server.diagnose()

    def close(self) -> None:
        self._server.close()


def main() -> int:
    return spin(PlannerNode)
