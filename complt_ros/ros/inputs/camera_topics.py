"""A camera's newest images, its calibration, and the place at which it is mounted."""

import time
from collections import deque
from dataclasses import dataclass
from functools import partial
from typing import Any

from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from complt_ros.errors import ErrorCode, InputError
from complt_ros.perception.camera_model import Camera, Mount
from complt_ros.perception.camera_presets import PRESETS, WALL_HEIGHT
from complt_ros.perception.image_messages import (
    camera_from_ros,
    compressed_from_ros,
    image_from_ros,
)
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.conversions.geometry import stamp_from_ros
from complt_ros.ros.inputs.frames import Frames
from complt_ros.settings import setting
from complt_ros.world.model import World

_SIMULATED = {f"sim_{name}": preset for name, preset in PRESETS.items()}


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


class CameraTopics:
    """`images` holds the newest `kept` messages, each with the time of its arrival."""

    def __init__(self, node: CompltNode, frames: Frames, kept: int = 1) -> None:
        self._node = node
        self._frames = frames
        self._settings = settings = node.settings(CameraSettings)
        kind = Image
        topic = "camera/image_raw"
        self.decode = image_from_ros
        if settings.compressed:
            kind = CompressedImage
            topic = f"{topic}/compressed"
            self.decode = compressed_from_ros
        self.name = node.resolve_topic_name(topic)
        self.frame = ""
        self.wall_height = (
            WALL_HEIGHT if settings.camera_mount in _SIMULATED else settings.wall_height
        )
        self.images: deque[tuple[float, Any]] = deque(maxlen=kept)
        self._camera: Camera | None = None
        self._no_camera = f"nothing on {node.resolve_topic_name('camera/camera_info')}"
        self._subscribe = partial(node.create_subscription, kind, topic, self._on_image, qos.SENSOR)
        self._subscriptions: list[object] = []

    def switch_on(self) -> None:
        """Subscribe. Map observation never does, so a driver that is lazy stays idle."""
        if not self._subscriptions:
            topic = "camera/camera_info"
            info = self._node.create_subscription(CameraInfo, topic, self._on_info, qos.SENSOR)
            self._subscriptions = [self._subscribe(), info]

    def _on_image(self, message: Any) -> None:
        self.images.append((time.monotonic(), message))

    def _on_info(self, message: CameraInfo) -> None:
        try:
            self._camera = camera_from_ros(message)
            self.frame = message.header.frame_id
        except InputError as error:
            self._no_camera = str(error)
            self._node.log_throttled("camera/camera_info", error)

    @property
    def camera(self) -> Camera:
        if self._camera is None:
            raise InputError(ErrorCode.BAD_MESSAGE, f"no calibration: {self._no_camera}")
        return self._camera

    def mount(self, world: World) -> Mount:
        kind = self._settings.camera_mount
        if kind in _SIMULATED:
            return _SIMULATED[kind](world)[1]
        if kind != "tf":
            return Mount(self._settings.camera_pose, on_robot=kind == "robot")
        cause = "TF has no static transform to it from the base or the map"
        for parent in (*reversed(self._frames.bases), self._frames.map):
            try:
                found = self._frames.lookup(parent, self.frame)
            except InputError as error:
                cause = str(error) if error.code == ErrorCode.BAD_OPTION else cause
                continue
            if not stamp_from_ros(found.header.stamp):
                at = found.transform.translation
                q = found.transform.rotation
                on_robot = parent != self._frames.map
                return Mount.from_optical((at.x, at.y, at.z), (q.x, q.y, q.z, q.w), on_robot)
        message = f"cannot place {self.frame!r}: {cause}; set camera_mount and camera_pose"
        raise InputError(ErrorCode.BAD_OPTION, message)
