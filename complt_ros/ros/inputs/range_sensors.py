"""Whether the robot can see obstacles, with its laser or with its depth camera."""

from complt_ros.errors import ErrorCode, MissionError
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.inputs.laser import LaserInput, LaserSettings
from complt_ros.ros.inputs.rgbd import DepthSettings
from complt_ros.ros.inputs.survey import SurveyInput
from complt_ros.world.model import World


class RangeSensors:
    """The robot needs one of them, unless the user has said that it has none."""

    def __init__(self, node: CompltNode, laser: LaserInput, detector: SurveyInput) -> None:
        self._laser = laser
        self._detector = detector
        self._has_no_laser = node.settings(LaserSettings).scan == "ignored"
        self._has_no_depth = node.settings(DepthSettings).depth == "ignored"
        self._scan_topic = node.resolve_topic_name("scan")

    def fault(self, world: World | None) -> MissionError | None:
        """Only the detector node reads depth, and a world without objects has no such node."""
        if self._laser.is_needed:
            return self._laser.fault()
        if self._detector.heartbeat.last.has_depth:
            return self._detector.fault()
        if not self._has_no_laser:
            advice = "start the laser, or set `scan: ignored` if the robot has none"
            return MissionError(ErrorCode.NO_SCAN, f"no scan on {self._scan_topic} yet: {advice}")
        if self._has_no_depth or not (world and world.objects):
            return None
        advice = "start the depth camera, or set `depth: ignored` if the robot has none"
        return MissionError(ErrorCode.NO_IMAGE, f"no image with depth yet: {advice}")
