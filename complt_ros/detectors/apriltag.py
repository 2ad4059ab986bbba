"""Finds AprilTags with OpenCV. It is also the example of a detector of your own:

objects:
  dock: {detector: "complt_ros.detectors.apriltag:AprilTags", options: {id: 7}}
"""

from collections.abc import Iterator, Sequence

import cv2

from complt_ros.objects.detection import Detection, Frame
from complt_ros.world.object_kind import ObjectKind


class AprilTags:
    """Tags of the family 36h11."""

    def __init__(self, kinds: Sequence[ObjectKind]) -> None:
        self._tags = [(int(kind.options["id"]), kind.label) for kind in kinds]
        family = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_APRILTAG_36h11)
        self._detector = cv2.aruco.ArucoDetector(family)

    def detect(self, frame: Frame) -> Iterator[Detection]:
        corners, ids, _ = self._detector.detectMarkers(
            cv2.cvtColor(frame.image, cv2.COLOR_RGB2GRAY)
        )
        for square, found in zip(corners, () if ids is None else ids.ravel(), strict=True):
            (left, top) = square[0].min(axis=0)
            (right, bottom) = square[0].max(axis=0)
            for number, label in self._tags:
                if number == found:
                    yield Detection(label, (left, top, right, bottom))
