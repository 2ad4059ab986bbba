"""Limits how much polygons may overlap, because even a few can create millions of faces."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from complt_ros.world import size_limits
from complt_ros.world.error_messages import bad_world
from complt_ros.world.geometry import Mask
from complt_ros.world.model import LabelledPolygon

Indices = NDArray[np.intp]
_BATCH = 32


def check_overlaps(areas: Sequence[LabelledPolygon], source: str) -> None:
    rings = [np.array(area.polygon, float) for area in areas if area.polygon]
    if not rings:
        return
    boxes = np.array([shapely.box(*ring.min(axis=0), *ring.max(axis=0)) for ring in rings])
    for _ in _near_pairs(boxes, size_limits.OVERLAPS, "polygons", source):
        pass
    a, b = np.concatenate(rings), np.concatenate([np.roll(ring, 1, axis=0) for ring in rings])

    def straddles(i: Indices, j: Indices) -> Mask:
        along = b[i] - a[i]
        u = a[j] - a[i]
        v = b[j] - a[i]
        turns = [along[:, 0] * w[:, 1] - along[:, 1] * w[:, 0] for w in (u, v)]
        return np.asarray(turns[0] * turns[1] < 0)

    sides = shapely.linestrings(np.stack([a, b], axis=1))
    crossings = 0
    for i, j in _near_pairs(sides, size_limits.NEAR_BORDERS, "sides", source):
        crossings += int(np.count_nonzero(straddles(i, j) & straddles(j, i)))
        if crossings > size_limits.BORDER_CROSSINGS:
            cause = f"cross more often than the limit of {size_limits.BORDER_CROSSINGS:,} times"
            raise bad_world(source, f"the polygons' borders {cause}")


def _near_pairs(
    shapes: NDArray[np.object_], limit: int, name: str, source: str
) -> Iterator[tuple[Indices, Indices]]:
    """The pairs whose bounding boxes overlap. They come in batches, to limit memory use."""
    tree = shapely.STRtree(shapes)
    count = 0
    for first in range(0, len(shapes), _BATCH):
        i, j = tree.query(shapes[first : first + _BATCH])
        is_new = i + first < j
        count += int(np.count_nonzero(is_new))
        if count > limit:
            cause = f"more than the limit of {limit:,} pairs of {name} lie over each other"
            raise bad_world(source, cause)
        yield i[is_new] + first, j[is_new]
