"""Makes a region's polygon from the corners or the pose that a file or a message gives."""

import math
import warnings
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from complt_ros.logic.labels import describe
from complt_ros.world.checks.validation import area_places, check_coordinates
from complt_ros.world.error_messages import bad_world, shown
from complt_ros.world.geometry import Point
from complt_ros.world.grid.label_partition import PRECISION
from complt_ros.world.model import LabelledPolygon

DISC_RADIUS = 0.25
"""Metres: the radius of a region that has only a stop. It is Nav2's default goal tolerance."""
MIN_DISC_RADIUS = 0.1
"""Metres: twice the executor's default border margin, and more than one default cell."""
_RADIUS_PER_DISTANCE = 1 / 3  # leaves free space between the discs of two close stops
_DISC_SIDES = 16


def without_spurs(corners: Sequence[Point]) -> tuple[Point, ...]:
    """The polygon without repeated corners and spurs (edges that go out and straight back).

    If fewer than three corners would remain, the polygon is returned as it is, so that
    validation can name the cause.
    """
    ring: deque[Point] = deque()
    for corner in corners:
        while len(ring) > 1 and _adds_no_area(ring[-2], ring[-1], corner):
            ring.pop()
        ring.append(corner)
    while len(ring) > 2:  # where the last corner joins the first
        if _adds_no_area(ring[-2], ring[-1], ring[0]):
            ring.pop()
        elif _adds_no_area(ring[-1], ring[0], ring[1]):
            ring.popleft()
        else:
            return tuple(ring)
    return tuple(corners)


def _adds_no_area(before: Point, corner: Point, after: Point) -> bool:
    """Whether the corner repeats a neighbour, or the outline turns straight back at it."""
    ax = before[0] - corner[0]
    ay = before[1] - corner[1]
    bx = after[0] - corner[0]
    by = after[1] - corner[1]
    longer_edge = max(math.hypot(ax, ay), math.hypot(bx, by))
    return ax * bx + ay * by >= 0 and abs(ax * by - ay * bx) <= PRECISION * longer_edge < math.inf


def with_discs(
    areas: Sequence[LabelledPolygon], robot_radius: float, places: Sequence[str] = ()
) -> tuple[LabelledPolygon, ...]:
    """The areas, with a disc as the polygon of each one that has only a stop.

    The planner keeps one stop for each connected set of labels. So a disc must not contain
    another stop, and should not be divided by a polygon's border or by a wall.
    """
    poses = {i: area.stop for i, area in enumerate(areas) if area.stop and not area.polygon}
    if not poses:
        return tuple(areas)
    places = area_places(areas, "regions", places)
    result = list(areas)
    for area, place in zip(areas, places, strict=True):
        check_coordinates([*area.polygon, area.stop or (0, 0)], place)
    to_stop = _distances_to_other_stops(areas, poses, places)
    borders = shapely.MultiLineString([[*a.polygon, a.polygon[0]] for a in areas if a.polygon])
    for i, stop in poses.items():
        centre = shapely.Point(stop)
        to_border = math.inf if borders.is_empty else borders.distance(centre)
        if to_border < MIN_DISC_RADIUS:
            warnings.warn(
                f"{places[i]}: the stop is within {MIN_DISC_RADIUS:g} m of another region's "
                "border, so the robot may halt before it reaches the stop; move the stop",
                stacklevel=2,
            )
        # A robot on the other side of a wall is at least two robot radii from the stop.
        limits = (DISC_RADIUS, 2 * robot_radius, _RADIUS_PER_DISTANCE * to_stop[i], to_border / 2)
        disc = centre.buffer(max(MIN_DISC_RADIUS, min(limits)), quad_segs=_DISC_SIDES // 4)
        result[i] = replace(areas[i], polygon=tuple(disc.exterior.coords)[:0:-1])
    return tuple(result)


def _distances_to_other_stops(
    areas: Sequence[LabelledPolygon], poses: dict[int, Point], places: Sequence[str]
) -> dict[int, float]:
    """The distance from each pose to the nearest other stop. Raises if it is too short."""
    from scipy.spatial import KDTree  # It takes longer to load than most worlds do.

    # Equal poses are one place with several names, and share a disc.
    distinct = {(a.stop, a.stop_yaw, bool(a.polygon)): a for a in areas if a.stop}
    others = list(distinct.values())
    distances = {}
    tree = KDTree(np.array([area.stop for area in others]))
    shortest = MIN_DISC_RADIUS / _RADIUS_PER_DISTANCE
    for i, stop in poses.items():
        (_, distances[i]), nearest = tree.query(stop, k=2)
        if distances[i] < shortest - PRECISION:
            own = distinct[stop, areas[i].stop_yaw, False]
            other = next(others[n] for n in nearest if others[n] is not own)
            cause = (
                f"the stop is {distances[i]:.2f} m from the stop of {shown(describe(other.labels))}"
                f"; move them {shortest:g} m apart, or make them one region with both labels"
            )
            raise bad_world(places[i], cause)
    return distances
