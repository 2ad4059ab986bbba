"""Chooses where an exploring robot goes next: the next best view."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from complt_ros.objects.model import (
    CLOSE_SIGHT,
    SIGHT,
    ObjectMargins,
    SeenObject,
    Survey,
    Viewpoint,
)
from complt_ros.objects.visibility import Visibility, gain_reach
from complt_ros.world.geometry import Floats, Mask, Point
from complt_ros.world.grid.region_grid import RegionGrid

_SPACING = 0.5  # metres between two candidates
_BATCH = 700  # of the nearest candidates are compared at once
_WORTHWHILE = 1.0  # square metres; the larger patches are seen first
_LEAST_GAIN = 0.1  # square metres
_STOP = 2.0  # metres of driving that a stop at a viewpoint is worth
_SECOND_LOOK = (1.5, 2.5)  # metres from a sighting
_OTHER_SIDE = 1.8  # metres between two places from which the robot looks at one sighting
_LOOKS = 3  # at one sighting


def viewpoints(
    region_grid: RegionGrid,
    passable: Mask,
    objects: ObjectMargins,
    survey: Survey,
    visited: Sequence[Viewpoint],
) -> Iterator[Viewpoint]:
    """The places in `passable` from which something is left to see, the best first."""
    visibility = Visibility(region_grid.world)
    places, metres = _candidates(region_grid, passable, objects.robot)
    sightings = _doubtful(objects, visited)
    wanted = [seen for seen in sightings if seen.label in objects.missing]
    in_the_way = [seen for seen in sightings if seen.label in objects.avoided]
    yield from _second_looks(visibility, wanted, places, metres, visited)
    for least in (_WORTHWHILE, _LEAST_GAIN):
        for sight in (SIGHT, CLOSE_SIGHT):
            not_seen = visibility.not_seen(survey, sight)
            done = [v.point for v in visited if v.target is None and v.sight <= sight]
            rays = visibility.rays(done, gain_reach(sight))
            not_seen[rays.cells[rays.areas > 0]] = False  # The robot has tried, and failed.
            for first in range(0, len(places), _BATCH):
                batch = slice(first, first + _BATCH)
                gains = visibility.gains(places[batch], sight, not_seen)
                scores = np.where(gains >= least, gains / (metres[batch] + _STOP), 0.0)
                for index in _best_apart(scores, places[batch]):
                    yield Viewpoint(_point(places[first + index]), sight, float(gains[index]))
            if (least, sight) == (_WORTHWHILE, SIGHT):  # A wrong one may hide a whole room.
                yield from _second_looks(visibility, in_the_way, places, metres, visited)


def _candidates(region_grid: RegionGrid, passable: Mask, robot: Point) -> tuple[Floats, Floats]:
    """Places that the robot can reach, and the metres to them. The first is its own."""
    grid = region_grid.grid
    start = region_grid.locate(robot)
    passable = passable.copy()
    passable[start] = True
    index = np.cumsum(passable).reshape(grid.shape) - 1
    (rows, columns) = grid.shape
    padded = np.pad(passable, 1)
    sources = []
    targets = []
    lengths = []
    for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        both = passable.copy()
        for d, r in ((down, right), (down, 0), (0, right)):
            both &= padded[1 + d : 1 + d + rows, 1 + r : 1 + r + columns]
        row, column = np.nonzero(both)
        sources.append(index[row, column])
        targets.append(index[row + down, column + right])
        lengths.append(np.full(len(row), math.hypot(down, right) * grid.resolution))
    pairs = (np.concatenate(sources).astype(np.int32), np.concatenate(targets).astype(np.int32))
    graph = csr_matrix((np.concatenate(lengths), pairs), (passable.sum(),) * 2)
    distances = dijkstra(graph, directed=False, indices=index[start])

    # Of each block of cells, take the one with the most room.
    room = ndimage.distance_transform_cdt(padded)[1:-1, 1:-1][passable]
    cells = np.argwhere(passable)
    side = max(1, round(_SPACING / grid.resolution))
    is_far = np.linalg.norm(grid.centres(cells) - robot, axis=1) > _SPACING
    usable = np.flatnonzero(np.isfinite(distances) & is_far & (room > 1))
    usable = usable[np.argsort(-room[usable], kind="stable")]
    chosen = usable[np.unique((cells[usable] // side) @ (columns, 1), return_index=True)[1]]
    chosen = chosen[np.argsort(distances[chosen], kind="stable")]
    return np.vstack([robot, grid.centres(cells[chosen])]), np.append(0.0, distances[chosen])


def _best_apart(scores: Floats, places: Floats) -> Iterator[int]:
    """The places with a score, the best first, but none within a metre of a better one."""
    scores = scores.copy()
    while scores.max(initial=0) > 0:
        yield (best := int(scores.argmax()))
        scores[np.linalg.norm(places - places[best], axis=1) < 1.0] = 0


def _doubtful(objects: ObjectMargins, visited: Sequence[Viewpoint]) -> list[SeenObject]:
    """The sightings that are not confirmed, and at which the robot may look again."""
    targets = [shapely.Point(v.target) for v in visited if v.target]
    confirmed = [seen for seen in objects.objects if seen.confirmed]
    return [
        seen
        for seen in objects.objects
        if not any(c.label == seen.label and c.shape.intersects(seen.shape) for c in confirmed)
        and sum(seen.shape.distance(target) < 0.5 for target in targets) < _LOOKS
    ]


def _second_looks(
    visibility: Visibility,
    sightings: Sequence[SeenObject],
    places: Floats,
    metres: Floats,
    visited: Sequence[Viewpoint],
) -> Iterator[Viewpoint]:
    """For each sighting, the nearest new place that shows it. The nearest sighting comes first."""
    found = []
    for seen in sightings:
        is_new = np.ones(len(places), bool)
        for earlier in visited:
            if earlier.target:  # From another side, a detector may give another label.
                is_same = seen.shape.distance(shapely.Point(earlier.target)) < 0.5
                apart = _OTHER_SIDE if is_same else 1.5 * _SPACING
                is_new &= np.linalg.norm(places - earlier.point, axis=1) > apart
        away = shapely.distance(seen.shape, shapely.points(places))
        for index in np.flatnonzero(is_new & (away > _SECOND_LOOK[0]) & (away < _SECOND_LOOK[1])):
            rays = visibility.rays(places[index], _SECOND_LOOK[1] + _SPACING)
            shown = visibility.centres(rays.cells[rays.areas > 0])
            if shapely.contains_xy(seen.shape.buffer(0.3), shown).any():
                target = _point(np.array(seen.shape.centroid.coords[0]))
                found.append((metres[index], Viewpoint(_point(places[index]), target=target)))
                break
    return (viewpoint for _, viewpoint in sorted(found, key=lambda pair: pair[0]))


def _point(place: Floats) -> Point:
    return (float(place[0]), float(place[1]))
