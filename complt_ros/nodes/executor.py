"""The executor node: runs the composed policies on camera images, and drives."""

from dataclasses import dataclass

from complt_msgs.action import FollowPolicies
from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.policies.selector import OBSERVATIONS, PolicySelector
from complt_ros.ros.common.action_server import serve
from complt_ros.ros.common.base_node import HEARTBEAT, CompltNode, spin
from complt_ros.ros.executor.execution_server import ExecutionServer, ExecutorInputs
from complt_ros.ros.executor.executor_outputs import ExecutorOutputs
from complt_ros.ros.inputs.camera import CameraInput
from complt_ros.ros.inputs.frames import Frames
from complt_ros.ros.inputs.heartbeat import Heartbeat
from complt_ros.ros.inputs.laser import LaserInput
from complt_ros.ros.inputs.pose import PoseInput
from complt_ros.ros.inputs.survey import SurveyInput
from complt_ros.ros.inputs.world import WorldInput
from complt_ros.settings import setting


@dataclass(frozen=True)
class ExecutorSettings:
    control_rate: float = setting(20.0, "Commands a second", (5.0, 200.0))
    observation: str = setting("auto", "What feeds the policies", choices=OBSERVATIONS)
    weights: str = setting("", "A file from `complt train`; empty for the shipped weights")
    policies: str = setting("", "module:factory of your own Primitives")


class ExecutorNode(CompltNode):
    def __init__(self) -> None:
        super().__init__("executor")
        given = self.settings(ExecutorSettings)
        frames = Frames(self)
        worlds = WorldInput(self, frames.map)
        inputs = ExecutorInputs(
            worlds=worlds,
            poses=PoseInput(self, frames),
            camera=CameraInput(self, frames),
            laser=LaserInput(self, frames, worlds.robot_radius),
            planner=Heartbeat(self, "planner"),
            detector=SurveyInput(self),
        )
        selector = PolicySelector(given.observation, given.weights or None, given.policies or None)
        period = 1 / given.control_rate
        self._server = ExecutionServer(
            self, inputs, ExecutorOutputs(self, frames), selector, period
        )
        self._action = serve(self, FollowPolicies, "follow_policies", self._server.start)
        self.every(period, self._server.tick)
        self.every(HEARTBEAT, self._server.publish_status)

    def diagnose(self) -> tuple[CompltError | None, dict[str, object]]:
        return self._server.diagnose()

    def close(self) -> None:
        self._server.finish(MissionError(ErrorCode.SHUTDOWN, "the executor was shut down"))


def main() -> int:
    return spin(ExecutorNode)
