"""The interface between the detector node and any detector."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from complt_ros.errors import ErrorCode, InputError
from complt_ros.perception.camera_model import Camera, Mount
from complt_ros.policies.primitives import Image
from complt_ros.world.geometry import Mask, Pose

Depth = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Frame:
    """An RGB image (height, width, 3), and the robot's pose at its `stamp` in seconds.

    `depth` is in metres along the optical axis, and NaN where nothing was measured. It shows the
    same view as the image, and may be smaller. It is None if the camera has no depth.
    """

    image: Image
    depth: Depth | None
    camera: Camera
    mount: Mount
    pose: Pose
    stamp: float

    def __post_init__(self) -> None:
        height, width = self.image.shape[:2]
        if (height, width) != (self.camera.height, self.camera.width):
            message = (
                f"the image has {width}x{height} pixels, but the camera's calibration is for "
                f"{self.camera.width}x{self.camera.height}"
            )
            raise InputError(ErrorCode.BAD_MESSAGE, message)
        if self.depth is not None:
            rows, columns = self.depth.shape
            if abs(columns / rows - width / height) > 0.02:
                message = (
                    f"the depth has {columns}x{rows} pixels, which does not match the image's "
                    f"{width}x{height}: use the depth that is aligned to the colour camera"
                )
                raise InputError(ErrorCode.BAD_MESSAGE, message)


@dataclass(frozen=True, eq=False)
class Detection:
    """An object in an image. `box` is (left, top, right, bottom) in pixels.

    `score` is the weight of its vote, from 0 to 1: give 1 to a detection that is nearly always
    right. `mask` marks its pixels in the whole image, at any resolution. An empty `label` marks a
    part of the image that the detector could not judge.
    """

    label: str
    box: tuple[float, float, float, float]
    score: float = 1.0
    mask: Mask | None = None

    @classmethod
    def of_mask(cls, label: str, mask: Mask, frame: Frame, score: float = 1.0) -> "Detection":
        rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
        down, across = np.divide(frame.image.shape[:2], mask.shape).tolist()
        left, right = across * float(columns[0]), across * float(columns[-1] + 1)
        top, bottom = down * float(rows[0]), down * float(rows[-1] + 1)
        return cls(label, (left, top, right, bottom), score, mask)


class Detector(Protocol):
    """A factory makes one from the list of its `ObjectKind`s. It runs in a thread of its own."""

    def detect(self, frame: Frame) -> Iterable[Detection]: ...
