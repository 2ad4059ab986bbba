"""Camera images, projected onto the board for the policies."""

import math
import time
from dataclasses import dataclass
from functools import partial
from typing import Any

from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from complt_ros.control.watchdog import Watchdog
from complt_ros.errors import ErrorCode, InputError
from complt_ros.perception.birds_eye_view import Projector
from complt_ros.perception.camera_model import Camera, Mount
from complt_ros.perception.camera_presets import WALL_HEIGHT, forward_camera, overhead_camera
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.perception.pose_filter import PoseFilter
from complt_ros.ros import qos
from complt_ros.ros.base_node import CompltNode
from complt_ros.ros.conversions.geometry import stamp_from_ros
from complt_ros.ros.conversions.images import camera_from_ros, compressed_from_ros, image_from_ros
from complt_ros.ros.inputs.frames import Frames
from complt_ros.ros.inputs.stamps import recent
from complt_ros.settings import setting
from complt_ros.world.geometry import Cell
from complt_ros.world.model import World

_SIMULATED = {"sim_overhead": overhead_camera, "sim_forward": forward_camera}


@dataclass(frozen=True)
class CameraSettings:
    camera_mount: str = setting(
        "tf",
        "Where the camera is: ask tf, camera_pose in the map or on the robot, or as simulated",
        choices=("tf", "map", "robot", *_SIMULATED),
    )
    camera_pose: tuple[float, ...] = setting(
        (0.0, 0.0, 1.0, 0.0, 0.0, 0.0), "x, y, z, roll, pitch, yaw; it looks along its x"
    )
    compressed: bool = setting(False, "Take camera/image_raw/compressed")
    wall_height: float = setting(2.5, "Metres; walls hide the floor behind them", (0.0, 100.0))


class CameraInput:
    """Keeps the newest image. It is decoded only if `show` is called."""

    def __init__(self, node: CompltNode, frames: Frames) -> None:
        self._node, self._frames = node, frames
        self._settings = node.settings(CameraSettings)
        kind, topic, self._decode = Image, "camera/image_raw", image_from_ros
        if self._settings.compressed:
            kind, topic, self._decode = CompressedImage, f"{topic}/compressed", compressed_from_ros
        self.watchdog = Watchdog(ErrorCode.NO_IMAGE, f"image on {node.resolve_topic_name(topic)}")
        self._image: Any = None
        self._arrived = -math.inf
        self._camera: Camera | None = None
        self._frame = ""
        self._no_camera = f"nothing on {node.resolve_topic_name('camera/camera_info')}"
        self._shown: tuple[object, object] = (None, None)
        self._projector: tuple[object, Projector] | None = None
        self._subscribe = partial(node.create_subscription, kind, topic, self._on_image, qos.SENSOR)
        self._subscriptions: list[object] = []

    def switch_on(self) -> None:
        """Subscribe. Map observation never does, so a driver that is lazy stays idle."""
        if not self._subscriptions:
            topic = "camera/camera_info"
            info = self._node.create_subscription(CameraInfo, topic, self._on_info, qos.SENSOR)
            self._subscriptions = [self._subscribe(), info]

    def _on_image(self, message: Any) -> None:
        self._image, self._arrived = message, time.monotonic()

    def _on_info(self, message: CameraInfo) -> None:
        try:
            self._camera, self._frame = camera_from_ros(message), message.header.frame_id
        except InputError as error:
            self._no_camera = str(error)
            self._node.log_throttled("camera/camera_info", error)

    def show(self, policy_input: PolicyInput, poses: PoseFilter, cell: Cell) -> bool:
        """Passes the newest image to `policy_input`. False if there is no new, usable image."""
        message = self._image
        if message is None or (self._shown[0] is message and self._shown[1] is policy_input):
            return False
        self._shown = (message, policy_input)
        try:
            pose = poses.at(recent(message.header.stamp, self._node.seconds))
            projector = self._projector_for(policy_input)
            policy_input.update_from_camera(projector, self._decode(message), pose, cell)
        except InputError as error:
            self.watchdog.refused = str(error)
            self._node.log_throttled("camera/image_raw", error)
            return False
        self.watchdog.feed(self._arrived)
        return True

    def _projector_for(self, policy_input: PolicyInput) -> Projector:
        if self._camera is None:
            raise InputError(ErrorCode.BAD_MESSAGE, f"no calibration: {self._no_camera}")
        key = (policy_input, self._camera, self._frame)
        if self._projector is None or self._projector[0] != key:
            simulated = self._settings.camera_mount in _SIMULATED
            height = WALL_HEIGHT if simulated else self._settings.wall_height
            mount, side = (
                self._mount(policy_input.region_grid.world),
                policy_input.primitives.pixels_per_cell,
            )
            self._projector = (
                key,
                Projector(policy_input.region_grid, self._camera, mount, side, height),
            )
        return self._projector[1]

    def _mount(self, world: World) -> Mount:
        kind = self._settings.camera_mount
        if kind in _SIMULATED:
            return _SIMULATED[kind](world)[1]
        if kind != "tf":
            return Mount(self._settings.camera_pose, on_robot=kind == "robot")
        cause = "TF has no static transform to it from the base or the map"
        for parent in (*reversed(self._frames.bases), self._frames.map):
            try:
                found = self._frames.lookup(parent, self._frame)
            except InputError as error:
                cause = str(error) if error.code == ErrorCode.BAD_OPTION else cause
                continue
            if not stamp_from_ros(found.header.stamp):
                at, q = found.transform.translation, found.transform.rotation
                on_robot = parent != self._frames.map
                return Mount.from_optical((at.x, at.y, at.z), (q.x, q.y, q.z, q.w), on_robot)
        message = f"cannot place {self._frame!r}: {cause}; set camera_mount and camera_pose"
        raise InputError(ErrorCode.BAD_OPTION, message)
