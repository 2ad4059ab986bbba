"""Tells whether the robot has come to the stop pose of a goal."""

import math
from collections.abc import Iterator

import shapely

from complt_ros.logic.labels import LabelSet, describe
from complt_ros.world.geometry import Point
from complt_ros.world.model import LabelledPolygon, World

_TOLERANCE = 0.1  # metres


def stops_at(world: World, place: LabelSet, point: Point) -> Iterator[LabelledPolygon]:
    """The polygons with a stop pose that a robot at this point, with these labels, has entered."""
    for area in world.areas_with_stops:
        if area.labels & place and area.shape.distance(shapely.Point(point)) <= world.cell_size:
            yield area


def is_missed(world: World, area: LabelledPolygon, nearest: Point) -> bool:
    """On a floor of tiles, the centre of the stop's tile is near enough."""
    assert area.stop is not None
    return math.dist(nearest, area.stop) > max(_TOLERANCE, world.cell_size / math.sqrt(2))


def missed_stop_note(area: LabelledPolygon) -> str:
    assert area.stop is not None
    x, y = area.stop
    return f"the robot cannot reach the stop of `{describe(area.labels)}` at ({x:.2f}, {y:.2f})"
