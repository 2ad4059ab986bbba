"""The visualizer node: publishes `markers` for RViz. No other node depends on it."""

from visualization_msgs.msg import Marker, MarkerArray

from complt_msgs import msg
from complt_ros.mission.monitor import Mission
from complt_ros.ros import qos, rviz_markers
from complt_ros.ros.base_node import CompltNode, spin
from complt_ros.ros.conversions.mission import mission_from_ros, state_from_ros
from complt_ros.ros.conversions.world import system_from_ros
from complt_ros.ros.inputs.frames import FrameSettings
from complt_ros.ros.inputs.heartbeat import Heartbeat
from complt_ros.ros.inputs.world import WorldInput
from complt_ros.world.region_grid import RegionGrid

_PERIOD = 0.25  # seconds


class VisualizerNode(CompltNode):
    """Each message holds the whole picture, so that an RViz which starts late misses nothing."""

    def __init__(self) -> None:
        super().__init__("visualizer")
        self._frame = self.settings(FrameSettings).map_frame
        self._source = WorldInput(self, self._frame)
        self._monitor, self._planner = Heartbeat(self, "monitor"), Heartbeat(self, "planner")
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
        world, mission, status = self._source.store.world, self._mission, self._planner.last
        if world is None:
            return
        state = state_from_ros(self._monitor.last)
        halted = "paused" if status.paused else ""
        if mission and status.mission_id != mission.id:
            halted = "stopped"
        shown = (
            world,
            self._system,
            mission,
            state.mission_id,
            state.verdict,
            state.laps_done,
            halted,
        )
        if shown == self._shown:
            return
        self._shown = shown
        if self._region_grid is None or self._region_grid.world is not world:
            self._region_grid = RegionGrid(world)
        region_grid, frame = self._region_grid, self._frame
        layers = [rviz_markers.region_markers(region_grid, frame)]
        if self._fits(region_grid):
            layers.append(
                rviz_markers.system_markers(region_grid, system_from_ros(self._system), frame)
            )
        if mission:
            layers.append(rviz_markers.plan_markers(region_grid, mission.plan, frame))
            layers.append(rviz_markers.verdict_markers(region_grid, mission, state, frame, halted))
        clear = Marker(header=self.header(frame), action=Marker.DELETEALL)
        drawn = [marker for layer in layers for marker in layer.markers]
        self._markers.publish(MarkerArray(markers=[clear, *drawn]))

    def _fits(self, region_grid: RegionGrid) -> bool:
        """The transition system names this board's regions, and its own states."""
        system, states = self._system, {state.id for state in self._system.states}
        return (
            system.revision == region_grid.world.revision
            and all({edge.source, edge.target} <= states for edge in system.transitions)
            and all(
                0 <= min(s.regions, default=-1) < len(region_grid.regions) for s in system.states
            )
        )


def main() -> int:
    return spin(VisualizerNode)
