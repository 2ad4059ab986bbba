"""Camera images, projected onto the board for the policies."""

from complt_ros.control.watchdog import Watchdog
from complt_ros.errors import ErrorCode, InputError
from complt_ros.perception.birds_eye_view import Projector
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.perception.pose_filter import PoseFilter
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.inputs.camera_topics import CameraTopics
from complt_ros.ros.inputs.frames import Frames
from complt_ros.ros.inputs.stamps import recent
from complt_ros.world.geometry import Cell


class CameraInput:
    """An image is decoded only if `show` is called."""

    def __init__(self, node: CompltNode, frames: Frames) -> None:
        self._node = node
        self._topics = CameraTopics(node, frames)
        self.watchdog = Watchdog(ErrorCode.NO_IMAGE, f"image on {self._topics.name}")
        self._shown: tuple[object, object] = (None, None)
        self._projector: tuple[object, Projector] | None = None
        self.switch_on = self._topics.switch_on

    def show(self, policy_input: PolicyInput, poses: PoseFilter, cell: Cell) -> bool:
        """Passes the newest image to `policy_input`. False if there is no new, usable image."""
        if not self._topics.images:
            return False
        arrived, message = self._topics.images[-1]
        if self._shown[0] is message and self._shown[1] is policy_input:
            return False
        self._shown = (message, policy_input)
        try:
            pose = poses.at(recent(message.header.stamp, self._node.seconds))
            projector = self._projector_for(policy_input)
            policy_input.update_from_camera(projector, self._topics.decode(message), pose, cell)
        except InputError as error:
            self.watchdog.refused = str(error)
            self._node.log_throttled("camera/image_raw", error)
            return False
        self.watchdog.feed(arrived)
        return True

    def _projector_for(self, policy_input: PolicyInput) -> Projector:
        topics = self._topics
        region_grid = policy_input.region_grid
        key = (policy_input, topics.camera, topics.frame)
        if self._projector is None or self._projector[0] != key:
            mount = topics.mount(region_grid.world)
            side = policy_input.primitives.pixels_per_cell
            projector = Projector(region_grid, topics.camera, mount, side, topics.wall_height)
            self._projector = (key, projector)
        return self._projector[1]
