"""Objects that a camera finds: what has been seen, and what a plan uses of that."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.world.geometry import Floats, Grid, Point, Pose

CELL = 0.1
"""Metres: the side of a cell of the coverage. The cells are aligned with the map frame."""
SIGHT = 5.0
CLOSE_SIGHT = 2.5
"""Metres. Exploration first sees all floor from the longer distance, and then from the shorter."""
NOT_SEEN = 127
VIEWPOINT = "(viewpoint)"
"""The label of the small region to which an exploring robot drives."""

_FAR_SIDE = 0.35  # metres beyond a confirmed object's footprint
_UPRIGHT = 0.5  # square metres; on a larger object, such as a rug, another one may stand


@dataclass(frozen=True)
class SeenObject:
    """The convex footprint of a sighting. It is `confirmed` if several views agree on it.

    A confirmed object also has an entry that is not, which covers all of its sightings. `since` is
    the time of the first sighting, if the place had been seen to be empty before.
    """

    label: str
    footprint: tuple[Point, ...]
    confirmed: bool = False
    since: float = -math.inf

    @cached_property
    def shape(self) -> shapely.Polygon:
        return shapely.Polygon(self.footprint)


@dataclass(frozen=True, eq=False)
class Survey:
    """All that the detector node knows.

    `coverage` holds for each cell of `grid` the shortest distance, in cells, from which a detector
    has looked at it in this mission. `obstacles` are map points that depth shows and the map lacks.
    `view` is the robot's pose in the newest frame that the detectors have read, at the time
    `stamp`. `camera_yaw` is the direction of the camera on the robot.
    """

    objects: tuple[SeenObject, ...] = ()
    grid: Grid = Grid((0, 0), CELL)
    coverage: NDArray[np.int8] = field(default_factory=lambda: np.zeros((0, 0), np.int8))
    obstacles: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    view: Pose = Pose()
    stamp: float = -math.inf
    camera_yaw: float = 0.0


@dataclass(frozen=True)
class Viewpoint:
    """A place from which `gain` square metres of floor within `sight` metres are still to be seen.

    With a `target`, the robot goes there to look again at a sighting that is not confirmed.
    """

    point: Point
    sight: float = SIGHT
    gain: float = 0.0
    target: Point | None = None


@dataclass(frozen=True)
class ObjectMargins:
    """The objects of one plan. `object_regions` draws their regions.

    The formula has the labels `wanted` without negation, and `avoided` with it. The regions of
    avoided objects grow by `margin` metres, but not over the `robot`.
    """

    wanted: LabelSet = FREE_SPACE
    avoided: LabelSet = FREE_SPACE
    objects: tuple[SeenObject, ...] = ()
    robot: Point = (0.0, 0.0)
    margin: float = 0.0
    viewpoint: Viewpoint | None = None

    def among(self, objects: tuple[SeenObject, ...]) -> tuple[SeenObject, ...]:
        """Those that a plan uses. A doubtful sighting on a confirmed goal is of that goal."""
        own = [seen for seen in objects if seen.label in self.wanted | self.avoided]
        confirmed = [seen for seen in own if seen.confirmed]

        def is_mistaken(seen: SeenObject) -> bool:
            there = [other for other in confirmed if other.shape.intersects(seen.shape)]
            return all(other.label != seen.label for other in there) and any(
                other.label not in self.avoided
                and other.shape.area < _UPRIGHT
                and other.shape.buffer(_FAR_SIDE).covers(seen.shape)
                for other in there
            )

        return tuple(seen for seen in own if seen.label in self.wanted or not is_mistaken(seen))

    @property
    def missing(self) -> LabelSet:
        """The wanted labels that no confirmed object has."""
        return self.wanted - {seen.label for seen in self.objects if seen.confirmed}
