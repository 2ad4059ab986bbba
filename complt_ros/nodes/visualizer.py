"""The visualizer node: publishes `markers` for RViz. No other node depends on it."""

from visualization_msgs.msg import MarkerArray

from complt_msgs import msg
from complt_ros.mission.monitor import Mission
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode, spin
from complt_ros.ros.conversions.mission import mission_from_ros, state_from_ros
from complt_ros.ros.inputs.frames import FrameSettings
from complt_ros.ros.inputs.heartbeat import Heartbeat
from complt_ros.ros.inputs.survey import SurveyInput
from complt_ros.ros.inputs.world import WorldInput
from complt_ros.ros.visualizer.rviz_markers import all_markers, object_markers
from complt_ros.world.grid.region_grid import RegionGrid

_PERIOD = 0.25  # seconds


class VisualizerNode(CompltNode):
    """Each message holds the whole picture, so that an RViz which starts late misses nothing."""

    def __init__(self) -> None:
        super().__init__("visualizer")
        self._frame = self.settings(FrameSettings).map_frame
        self._source = WorldInput(self, self._frame)
        self._monitor = Heartbeat(self, "monitor")
        self._planner = Heartbeat(self, "planner")
        self._detector = SurveyInput(self)
        self._region_grid: RegionGrid | None = None
        self._system = msg.TransitionSystem()
        self._mission: Mission | None = None
        self._shown: object = None
        self._markers = self.create_publisher(MarkerArray, "markers", qos.LATCHED)
        self.create_subscription(
            msg.TransitionSystem, "transition_system", self._on_system, qos.LATCHED
        )
        self.create_subscription(msg.Mission, "mission", self._on_mission, qos.LATCHED)
        self.every(_PERIOD, self._publish)

    def _on_system(self, message: msg.TransitionSystem) -> None:
        self._system = message

    def _on_mission(self, message: msg.Mission) -> None:
        self._mission = mission_from_ros(message)

    def _publish(self) -> None:
        world = self._source.store.world
        mission = self._mission
        status = self._planner.last
        if world is None:
            return
        state = state_from_ros(self._monitor.last)
        halted = "paused" if status.paused else ""
        if mission and status.mission_id != mission.id:
            halted = "stopped"
        verdict = (state.mission_id, state.verdict, state.laps_done)
        objects = self._detector.survey.objects
        shown = (world, self._system, mission, verdict, halted, objects)
        if shown == self._shown:
            return
        self._shown = shown
        if self._region_grid is None or self._region_grid.world is not world:
            self._region_grid = RegionGrid(world, self._region_grid)
        markers = all_markers(
            self._region_grid, self._system, mission, state, halted, self.header(self._frame)
        )
        markers.markers += object_markers(self._region_grid, objects, self._frame).markers
        self._markers.publish(markers)


def main() -> int:
    return spin(VisualizerNode)
