"""Joins each camera image with its depth, and with the robot's pose at its stamp."""

import time
from collections import deque
from dataclasses import dataclass
from typing import Any

from sensor_msgs.msg import Image

from complt_ros.control.watchdog import Watchdog
from complt_ros.errors import ErrorCode, InputError
from complt_ros.objects.detection import Frame
from complt_ros.perception.image_messages import IN_STEP, depth_from_ros
from complt_ros.ros.common import qos
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.ros.conversions.geometry import stamp_from_ros
from complt_ros.ros.inputs.camera_topics import CameraTopics
from complt_ros.ros.inputs.frames import Frames
from complt_ros.ros.inputs.pose import PoseInput
from complt_ros.settings import setting
from complt_ros.world.model import World

_TOPIC = "camera/depth/image_raw"
_KEPT = 8  # messages of each topic
_DEPTH_STARTS = 2.0  # seconds after the first image for which `auto` waits for depth
_POSE_WITHIN = 0.3  # seconds between an image's stamp and a pose's
_POSE_SILENCE = 1.0  # seconds


@dataclass(frozen=True)
class DepthSettings:
    depth: str = setting(
        "auto",
        "required; auto, for which a laser is enough; or ignored, if there is no depth camera",
        choices=("auto", "required", "ignored"),
    )


class RgbdInput:
    """`watchdog` is fed with each frame, and says why there is none."""

    def __init__(self, node: CompltNode, frames: Frames) -> None:
        self._node = node
        self._topics = CameraTopics(node, frames, _KEPT)
        self._poses = PoseInput(node, frames, timely=False)
        mode = node.settings(DepthSettings).depth
        self.watchdog = Watchdog(ErrorCode.NO_IMAGE, f"image on {self._topics.name}")
        self._depths: deque[Any] = deque(maxlen=_KEPT)
        self._needs_depth = mode == "required"
        self._waits_for_depth = mode == "auto"
        self._first_image: float | None = None
        self._topics.switch_on()
        if mode != "ignored":
            node.create_subscription(Image, _TOPIC, self._on_depth, qos.SENSOR)

    def poll(self) -> None:
        self._poses.poll()

    def take(self, world: World) -> Frame | None:
        """The newest frame that has not been taken, if there is one."""
        try:
            if (found := self._newest_pair()) is None:
                return None
            arrived, image, depth = found
            topics = self._topics
            stamp = stamp_from_ros(image.header.stamp)
            if fault := self._poses.fault(_POSE_SILENCE):
                raise InputError(ErrorCode.BAD_MESSAGE, str(fault))
            poses = self._poses.filter
            stamp = stamp or poses.newest_stamp
            if not poses.oldest_stamp - _POSE_WITHIN < stamp < poses.newest_stamp + _POSE_WITHIN:
                message = f"its stamp is {stamp - poses.newest_stamp:+.1f} s from the pose's"
                raise InputError(ErrorCode.BAD_MESSAGE, f"{message}; do the clocks differ?")
            metres = depth_from_ros(depth, image) if depth else None
            pixels = topics.decode(image)
            mount = topics.mount(world)
            frame = Frame(pixels, metres, topics.camera, mount, poses.at(stamp), stamp)
        except InputError as error:
            self.watchdog.refused = str(error)
            self._node.log_throttled(self._topics.name, error)
            return None
        self.watchdog.feed(arrived)
        return frame

    def _newest_pair(self) -> tuple[float, Any, Any] | None:
        images = self._topics.images
        if not images:
            return None
        self._first_image = self._first_image or images[0][0]
        if not self._needs_depth:
            if self._waits_for_depth and time.monotonic() < self._first_image + _DEPTH_STARTS:
                return None
            arrived, image = images[-1]
            images.clear()
            return arrived, image, None
        for arrived, image in reversed(images):
            stamp = stamp_from_ros(image.header.stamp)
            gaps = [abs(stamp_from_ros(depth.header.stamp) - stamp) for depth in self._depths]
            if min(gaps, default=IN_STEP + 1) <= IN_STEP:
                while images.popleft()[1] is not image:
                    pass
                return arrived, image, self._depths[gaps.index(min(gaps))]
        name = self._node.resolve_topic_name(_TOPIC)
        self.watchdog.refused = f"nothing on {name} has the stamp of an image"
        return None

    def _on_depth(self, message: Image) -> None:
        self._depths.append(message)
        self._needs_depth = True
