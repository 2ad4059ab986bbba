"""The shapes in which the robot's body would touch what a mission forbids."""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.ops import nearest_points

from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import touching_label
from complt_ros.margins.choice import LabelMargins
from complt_ros.world.geometry import Point
from complt_ros.world.model import World

_GAP = 0.001  # metres; polygons that are closer than this have no space between them
_WAY_OUT = 0.15  # metres to each side of the straight way out
_NEARER = 0.05  # metres by which the robot may come nearer as it turns to that way


def touching_shapes(world: World, margins: LabelMargins) -> Iterator[tuple[str, BaseGeometry]]:
    """For each forbidden place: a label, and the points at which the robot's centre is too near."""
    reach = world.robot_radius + margins.pose_error
    for place in sorted(margins.forbidden, key=str):
        shape = shape_of(world, place)
        touching = shape.buffer(reach * 1.005, quad_segs=8)
        if margins.start and is_too_near(shape, margins.start, margins.pose_error, reach):
            touching -= _way_out(shape, margins.start, margins.pose_error, reach)
        yield touching_label(place.name or str(place)), touching


def shape_of(world: World, place: Formula) -> BaseGeometry:
    """Where a Boolean formula over places holds."""
    if place.op == "label":
        own = [area.shape for area in world.areas if place.name in area.labels]
        return _closed(shapely.union_all(own))
    plane = shapely.Polygon(world.occupancy.grid.outline())
    parts = [shape_of(world, operand) for operand in place.operands]
    match place.op:
        case "&":
            return shapely.intersection_all(parts)
        case "|":
            return _closed(shapely.union_all(parts))
        case "!":
            return plane - parts[0]
        case "->":
            return _closed((plane - parts[0]) | parts[1])
        case "xor":
            return parts[0] ^ parts[1]
        case "<->":
            return plane - (parts[0] ^ parts[1])
    return plane if place.op == "true" else shapely.Polygon()


def _closed(shape: BaseGeometry) -> BaseGeometry:
    return shape.buffer(_GAP, join_style="mitre").buffer(-_GAP, join_style="mitre")


def is_too_near(shape: BaseGeometry, robot: Point, error: float, reach: float) -> bool:
    """Whether the robot's centre is outside the shape, but its body may not be."""
    return bool(error * 1.005 < shape.distance(shapely.Point(robot)) < reach * 1.005 + _NEARER)


def _way_out(shape: BaseGeometry, robot: Point, error: float, reach: float) -> BaseGeometry:
    """A robot that starts too near may drive straight away. No route gets shorter by this way."""
    nearest = nearest_points(shape, shapely.Point(robot))[0]
    away = np.subtract(robot, (nearest.x, nearest.y))
    distance = float(np.linalg.norm(away))
    way = shapely.LineString([robot, robot + away / distance * (reach - distance + _WAY_OUT)])
    return way.buffer(_WAY_OUT) - shape.buffer(max(error * 1.005, distance - _NEARER))
