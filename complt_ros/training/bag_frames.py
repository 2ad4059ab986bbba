"""Reads the frames of a drive from a rosbag, with the `rosbags` library and without ROS."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from complt_ros.detectors.model_hub import require
from complt_ros.errors import CompltError, ErrorCode, InputError
from complt_ros.objects.detection import Frame
from complt_ros.perception.camera_model import Camera, Mount
from complt_ros.perception.image_encodings import ENCODINGS
from complt_ros.perception.image_messages import (
    DEPTH_ENCODINGS,
    IN_STEP,
    camera_from_ros,
    compressed_from_ros,
    depth_from_ros,
    image_from_ros,
)
from complt_ros.training.bag_transforms import Transforms, seconds_of
from complt_ros.world.geometry import Pose

_IMAGE = "sensor_msgs/msg/Image"
_COMPRESSED = "sensor_msgs/msg/CompressedImage"
_PERIOD = 0.09  # seconds between two frames that are decoded


@dataclass(frozen=True)
class BagOptions:
    """An empty topic is found by its type. Without `camera_pose`, TF must place the camera."""

    image_topic: str = ""
    depth_topic: str = ""
    camera_pose: tuple[float, ...] | None = None
    map_frame: str = "map"
    base_frame: str = "base_link"


def bag_frames(path: Path, options: BagOptions) -> Iterator[Frame]:
    """`path` is a bag's folder, or its MCAP file."""
    types = require("rosbags.typesys")
    store = types.get_typestore(types.Stores.LATEST)
    try:
        if not path.exists():
            raise FileNotFoundError("no such file or folder")
        with require("rosbags.highlevel").AnyReader([path], default_typestore=store) as reader:
            yield from _Bag(reader, options).frames()
    except CompltError as error:
        raise InputError(error.code, f"{path}: {error}") from None
    except Exception as error:  # The library raises many types.
        cause = " ".join(str(error).split())[:300]
        raise InputError(ErrorCode.BAD_OPTION, f"{path}: cannot read the bag: {cause}") from error


def _bad(cause: str) -> InputError:
    return InputError(ErrorCode.BAD_OPTION, cause)


class _Bag:
    def __init__(self, reader: Any, options: BagOptions) -> None:
        self._reader = reader
        self._options = options
        firsts = {
            topic: message
            for topic in self._topics(_IMAGE, _COMPRESSED)
            if (message := next(self._read([topic]), (None, None))[1]) is not None
        }
        encodings = {topic: getattr(message, "encoding", "") for topic, message in firsts.items()}
        colour = [t for t, e in encodings.items() if e in ENCODINGS or not (e or "epth" in t)]
        self._image = self._choose(options.image_topic, colour, "colour images", "--image-topic")
        self._optical = firsts[self._image].header.frame_id.lstrip("/")
        depths = [topic for topic, encoding in encodings.items() if encoding in DEPTH_ENCODINGS]
        aligned = [t for t in depths if firsts[t].header.frame_id.lstrip("/") == self._optical]
        self._depth = ""
        if depths or options.depth_topic:
            choices = depths if options.depth_topic else aligned or depths
            self._depth = self._choose(options.depth_topic, choices, "depth", "--depth-topic")

    def _topics(self, *types: str) -> list[str]:
        return sorted({c.topic for c in self._reader.connections if c.msgtype in types})

    def _read(self, topics: Sequence[str]) -> Iterator[tuple[str, Any]]:
        if connections := [c for c in self._reader.connections if c.topic in topics]:
            for connection, _, data in self._reader.messages(connections):
                yield connection.topic, self._reader.deserialize(data, connection.msgtype)

    def _choose(self, given: str, topics: list[str], what: str, flag: str) -> str:
        topics = [t for t in topics if not given or t.lstrip("/") == given.lstrip("/")]
        if len(topics) > 1:
            raise _bad(f"several topics have {what}: name one of {', '.join(topics)} with {flag}")
        if not topics:
            has = ", ".join(sorted({c.topic for c in self._reader.connections})) or "no topics"
            wanted = f"{what} on {given}" if given else what
            raise _bad(f"the bag has no {wanted}; it has {has}")
        return topics[0]

    def _camera(self) -> Camera:
        """The calibration in the image's frame whose topic is most like the image's."""
        topics = self._topics("sensor_msgs/msg/CameraInfo")
        for topic in sorted(topics, key=lambda t: not self._image.startswith(t.rpartition("/")[0])):
            for _, message in self._read([topic]):
                if message.header.frame_id.lstrip("/") == self._optical:
                    return camera_from_ros(message)
                break
        raise _bad(f"the bag has no camera_info in the frame {self._optical!r} of {self._image}")

    def _transforms(self) -> tuple[Transforms, list[str]]:
        transforms = Transforms()
        options = self._options
        for topic, message in self._read(self._topics("tf2_msgs/msg/TFMessage")):
            for t in message.transforms:
                at = t.transform.translation
                q = t.transform.rotation
                is_static = "static" in topic
                transforms.add(t.header, t.child_frame_id, at, q, is_static)
        start = options.base_frame if options.camera_pose else self._optical
        if transforms.chain(start, options.map_frame)[-1] != options.map_frame:
            for _, message in self._read(self._topics("nav_msgs/msg/Odometry")):
                pose = message.pose.pose
                transforms.add(
                    message.header, message.child_frame_id, pose.position, pose.orientation
                )
        if (chain := transforms.chain(start, options.map_frame))[-1] != options.map_frame:
            advice = "record /tf and /tf_static"
            if len(chain) == 1:
                advice += ", or give --camera-pose"
            raise _bad(f"no transform leads from {chain[-1]!r} to {options.map_frame!r}: {advice}")
        return transforms, chain

    def _pairs(self) -> Iterator[tuple[Any, Any]]:
        """Each image with its depth, whichever of the two was recorded first."""
        waiting: dict[str, deque[Any]] = {t: deque(maxlen=30) for t in (self._image, self._depth)}
        for topic, message in self._read([self._image, self._depth]):
            if not self._depth:
                yield message, None
                continue
            others = waiting[self._depth if topic == self._image else self._image]
            gaps = [abs(seconds_of(other.header) - seconds_of(message.header)) for other in others]
            if min(gaps, default=math.inf) <= IN_STEP:
                other = others[gaps.index(min(gaps))]
                yield (message, other) if topic == self._image else (other, message)
            waiting[topic].append(message)

    def frames(self) -> Iterator[Frame]:
        camera = self._camera()
        (transforms, chain) = self._transforms()
        last = -math.inf
        for image, depth in self._pairs():
            stamp = seconds_of(image.header)
            if abs(stamp - last) < _PERIOD or (found := transforms.at(chain, stamp)) is None:
                continue
            (x, y, z) = found[0].tolist()
            rotation = found[1]
            last = stamp
            if self._options.camera_pose:
                mount = Mount(self._options.camera_pose, True)
                yaw = rotation.as_euler("xyz")[2]
            else:  # The camera's own place serves as the robot's.
                *_, roll, pitch, yaw = Mount.from_optical((x, y, z), rotation.as_quat(), True).pose
                mount = Mount((0.0, 0.0, z, roll, pitch, 0.0), True)
            pixels = image_from_ros(image) if hasattr(image, "step") else compressed_from_ros(image)
            metres = None if depth is None else depth_from_ros(depth, image)
            yield Frame(pixels, metres, camera, mount, Pose(x, y, float(yaw)), stamp)
        if math.isinf(last):
            raise _bad("no image has a pose, and a depth image, with its stamp")
