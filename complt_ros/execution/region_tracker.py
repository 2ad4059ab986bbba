"""Turns a stream of positions into the faces entered, ignoring jitter on a border."""

import math

import shapely

from complt_ros.world.geometry import Point
from complt_ros.world.label_partition import LabelPartition

_JUMP = 0.5  # metres between two poses, beyond which the robot was relocalised and did not drive


class Tracker:
    """The robot has left a face once it is more than `margin` outside it."""

    def __init__(self, faces: LabelPartition, face: int, point: Point, margin: float) -> None:
        self._faces, self._margin = faces, margin
        self.face = face
        self._inside = self._last = point

    def update(self, point: Point, arrived_in: int | None = None) -> list[int]:
        """The faces entered since the last call, thin ones that were crossed whole included.

        `arrived_in` names a face in which the robot has gone as deep as it can: entering that one,
        or passing over it, needs no margin.
        """
        jumped, self._last = math.dist(point, self._last) > _JUMP, point
        stays = shapely.contains_xy(self._faces.shapes[self.face], *point)
        face = self.face if stays else self._faces.at(point)
        if face == -1 or (face == self.face and arrived_in is None):
            self._inside = self._inside if face == -1 else point
            return []
        crossed = [] if jumped else self._faces.along(self._inside, point)
        crossed = crossed[crossed.index(self.face) + 1 :] if self.face in crossed else crossed
        if face != (crossed[-1] if crossed else self.face):
            crossed.append(face)
        if self._faces.shapes[self.face].distance(shapely.Point(point)) <= self._margin:
            crossed = crossed[: crossed.index(arrived_in) + 1] if arrived_in in crossed else []
        if crossed or face == self.face:
            self.face, self._inside = crossed[-1] if crossed else face, point
        return crossed
