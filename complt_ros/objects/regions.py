"""The regions that a plan has around the objects that have been seen."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from complt_ros.objects.model import VIEWPOINT, ObjectMargins, SeenObject
from complt_ros.world.geometry import cells_in, runs
from complt_ros.world.model import LabelledPolygon, World

GOAL_MARGIN = 0.2
"""Metres by which the region of a wanted object is smaller than `near` says."""
VIEWPOINT_RADIUS = 0.17
_SMALLEST = 0.08  # metres: a goal of this radius shrinks only by _LEAST_MARGIN
_LEAST_MARGIN = 0.06  # metres
_ESCAPE = 1.0  # metres around the robot
_BRAKING = 0.15  # metres towards an object that the robot must avoid
_CORNER = 3  # segments in a quarter circle


def without_marker_objects(world: World) -> list[LabelledPolygon]:
    """The polygons, without the labels for which the camera decides where their markers are."""
    markers = {label for label, kind in world.objects.items() if kind.marker}
    return [replace(a, labels=a.labels - markers) for a in world.areas if a.labels - markers]


def object_shapes(
    world: World, plan: ObjectMargins, error: float, grown_names: Mapping[str, str]
) -> Iterator[tuple[str, BaseGeometry]]:
    """Labels and their shapes: confirmed objects to reach, and all sightings to keep away from."""
    for seen in plan.objects:
        near = world.objects[seen.label].near
        if seen.confirmed and seen.label in plan.wanted:
            yield seen.label, _goal(world, seen, near, error)
        if seen.label in plan.avoided:
            yield grown_names.get(seen.label, seen.label), _avoided(seen, near, error, plan)
    if plan.viewpoint:
        yield VIEWPOINT, _around(shapely.Point(plan.viewpoint.point), VIEWPOINT_RADIUS)


def _around(shape: BaseGeometry, metres: float) -> BaseGeometry:
    return shape.buffer(metres, quad_segs=_CORNER)


def _goal(world: World, seen: SeenObject, near: float, error: float) -> BaseGeometry:
    radius = seen.shape.area / seen.shape.length + near  # A disc of this radius fits inside.
    shape = _around(
        seen.shape, near - error - np.clip(radius - _SMALLEST, _LEAST_MARGIN, GOAL_MARGIN)
    )
    return shape if shape.is_empty else shape - _behind_walls(world, seen.shape, shape)


def _behind_walls(world: World, footprint: BaseGeometry, shape: BaseGeometry) -> BaseGeometry:
    """The parts of the shape that walls cut off from the side on which the object stands."""
    grid = world.occupancy.grid
    window = grid.window(shapely.get_coordinates(shape), 0.0)
    cells = cells_in(np.ones_like(world.occupancy.walls[window]), window)
    points = grid.centres(cells)
    free = shapely.contains_xy(shape, points) & ~world.occupancy.walls[window].ravel()
    parts, count = ndimage.label(free.reshape(world.occupancy.walls[window].shape))
    if count < 2:
        return shapely.Polygon()
    distances = shapely.distance(footprint, shapely.points(points[free]))
    nearest = np.array(ndimage.minimum(distances, parts.ravel()[free], range(1, count + 1)))
    cut_off = np.isin(parts, 1 + np.flatnonzero(nearest > nearest.min() + 2 * grid.resolution))
    corner = np.array([window[0].start, window[1].start])
    rows = shapely.multipoints(grid.to_map(runs(cut_off) + corner).reshape(-1, 4, 2))
    return shapely.union_all(shapely.convex_hull(rows)).buffer(grid.resolution, join_style="mitre")


def _avoided(seen: SeenObject, near: float, error: float, plan: ObjectMargins) -> BaseGeometry:
    """A robot that is too near to a sighting may drive away from it, but not towards it."""
    robot = shapely.Point(plan.robot)
    radius = near + error + plan.margin
    shape = _around(seen.shape, radius)
    allowed = seen.shape.distance(robot) - _BRAKING
    if allowed >= radius:
        return shape
    if seen.confirmed:
        allowed = max(allowed, near)
    escape = _around(robot, _ESCAPE)
    return shape - (escape - _around(seen.shape, allowed) if allowed > -_BRAKING else escape)
