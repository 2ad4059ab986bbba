"""Remembers where the objects of one label are, by voting in voxels across views."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from complt_ros.objects.coverage_map import CoverageMap
from complt_ros.objects.depth_view import DepthView
from complt_ros.objects.model import CELL, SIGHT, SeenObject
from complt_ros.objects.pixels import Votes
from complt_ros.world.geometry import Floats, Ints, Mask

CONFIRMED = 2.0
"""The sum of votes at which a voxel is confirmed. One view gives at most 1."""
_MOST = 6.0  # The sum is limited, so that an object that has gone is soon dropped.
_LEAST = -1.0
_MISS = 0.4  # the vote against, within _FAR
_FAR_MISS = 0.2  # the vote against, beyond _FAR
_FAR = 3.5  # metres
_TOO_NEAR = 1.0  # metres at which detectors lose a large object
_LINK = 0.27  # metres between two voxels of one object
_FEWEST = 2  # voxels of an object
_MANY = 200  # voxels of an object
_CORE = 0.5  # of an object's highest sum: a voxel with less does not belong to its goal
_BESIDE = 1.2  # metres
_SMALL_PART = 0.15  # a share of the votes
_RIVAL = 0.8  # of an object's votes: another label with more leaves it in doubt
_CLEAR = 1.5  # metres; of the votes that decide between labels, those from further off count less
_FORGOTTEN = 0.3  # of those votes, by each clear view that does not show the label
_PADDING = 0.02  # metres

_VOXEL = np.dtype(
    [
        ("key", np.int64),
        ("point", float, 3),
        ("votes", float),
        ("total", float),
        ("confirmed", bool),
        ("since", float),
        ("cluster", np.int64),
    ]
)


def voxel_keys(points: Floats, side: float = CELL) -> Ints:
    x, y, z = np.floor(points / side).astype(np.int64).T
    return np.asarray((x << 36) + (y << 8) + z.clip(0, 255))


class ObjectMemory:
    def __init__(self, label: str) -> None:
        self._label = label
        self._voxels: NDArray[np.void] = np.zeros(0, _VOXEL)
        self._sightings: list[SeenObject] = []
        self._cores: list[tuple[SeenObject, NDArray[np.void]]] = []

    def remember(self, points: Floats) -> None:
        """Takes points (n, 3) at which the map has an object, as just confirmed."""
        scores = np.full(len(points), CONFIRMED)
        self._add(points, scores, scores, np.full(len(points), -math.inf))
        self._find_objects()

    def update(
        self,
        view: DepthView,
        votes: Votes | None,
        unjudged: Mask,
        is_new_view: bool,
        coverage: CoverageMap,
    ) -> None:
        """Only a new view adds to the votes for a known voxel: the same view proves nothing."""
        voxels = self._voxels
        if votes is None and not len(voxels):
            return
        seen = view.project(voxels["point"])
        detected = votes.outline[seen.pixels] if votes else np.zeros(len(voxels))
        hits = np.where(seen.is_on_surface, detected, 0.0)
        ranges = view.range_of(voxels["point"])
        judged = (seen.behind > -seen.tolerance) & ~unjudged[seen.pixels] & (ranges < SIGHT)
        judged &= self._could_be_found(ranges, np.isfinite(seen.behind), hits)
        misses = (judged & (detected == 0)) * np.where(ranges < _FAR, _MISS, _FAR_MISS)
        before = voxels["votes"]
        again = np.where(is_new_view | (before <= 0), hits, 0.0)
        voxels["votes"] = (before + again - misses).clip(_LEAST, _MOST)
        voxels["total"] += (again - _FORGOTTEN * (misses > 0) * voxels["total"]) * _clarity(ranges)
        self._voxels = voxels[~(seen.is_seen_through & view.has_depth)]
        if votes is not None:
            points = view.points[votes.surface > 0].astype(float)
            since = np.where(coverage.was_empty(points, view), view.frame.stamp, -math.inf)
            scores = votes.surface[votes.surface > 0].astype(float)
            self._add(points, scores, scores * _clarity(view.range_of(points)), since)
        if votes is not None or misses.any() or len(self._voxels) < len(voxels):
            self._find_objects()

    def _could_be_found(self, ranges: Floats, in_view: Mask, hits: Floats) -> Mask:
        """Whether the detector has found the object of each voxel, or can be expected to."""
        cluster = self._voxels["cluster"]
        sizes = np.maximum(np.bincount(cluster), 1)
        shown = np.bincount(cluster, in_view)
        is_whole = shown / sizes > 0.7
        is_large_and_doubtful = (shown > _MANY) & (
            np.bincount(cluster, self._voxels["confirmed"]) == 0
        )
        is_far = np.bincount(cluster, ranges < _TOO_NEAR) == 0
        is_found = np.bincount(cluster, hits) > 0
        return np.asarray(((is_whole & is_far) | is_found | is_large_and_doubtful)[cluster])

    def _add(self, points: Floats, scores: Floats, totals: Floats, since: Floats) -> None:
        keys, first = np.unique(voxel_keys(points), return_index=True)
        is_new = ~np.isin(keys, self._voxels["key"])
        new = np.zeros(is_new.sum(), _VOXEL)
        first = first[is_new]
        new["key"] = keys[is_new]
        new["point"] = points[first]
        new["votes"] = scores[first]
        new["total"] = totals[first]
        new["since"] = since[first]
        self._voxels = np.concatenate([self._voxels, new])

    def _find_objects(self) -> None:
        voxels = self._voxels
        is_alive = voxels["votes"] > 0
        voxels["confirmed"] = is_alive & (voxels["confirmed"] | (voxels["votes"] >= CONFIRMED))
        voxels["cluster"] = 0
        voxels["cluster"][is_alive] = 1 + _clusters(voxels["point"][is_alive])
        self._sightings = []
        self._cores = []
        for sighting in _groups(voxels[is_alive], voxels["cluster"][is_alive]):
            self._sightings.append(self._object(sighting, confirmed=False))
            is_core = sighting["votes"] >= _CORE * sighting["votes"].max()
            core = sighting[sighting["confirmed"] & is_core]
            for own in _groups(core, _clusters(core["point"])):
                self._cores.append((self._object(own, confirmed=True), own))

    def objects(self, rivals: Sequence["ObjectMemory"]) -> list[SeenObject]:
        """An object is not confirmed if one of the `rivals` has more votes at its place.

        Nor is a small part beside a large one: that is something which stood in front of it.
        """
        confirmed = []
        for seen, voxels in self._cores:
            total = voxels["total"].sum()
            beside = (
                other["total"].sum()
                for neighbour, other in self._cores
                if neighbour.shape.distance(seen.shape) < _BESIDE
            )
            is_outvoted = any(rival._total_at(seen) > total * _RIVAL for rival in rivals)
            if total >= _SMALL_PART * max(beside) and not is_outvoted:
                confirmed.append(seen)
        return [*self._sightings, *confirmed]

    def _total_at(self, seen: SeenObject) -> float:
        """The votes of the voxels, still alive, that lie in the footprint of a rival's object."""
        if not any(own.shape.intersects(seen.shape) for own in self._sightings):
            return 0.0
        voxels = self._voxels[self._voxels["votes"] > 0]
        return float(voxels["total"][shapely.contains_xy(seen.shape, voxels["point"][:, :2])].sum())

    def _object(self, voxels: NDArray[np.void], confirmed: bool) -> SeenObject:
        hull = shapely.convex_hull(shapely.multipoints(voxels["point"][:, :2]))
        padded = hull.buffer(_PADDING, quad_segs=1).simplify(_PADDING / 2)
        corners = tuple((x, y) for x, y in np.round(padded.exterior.coords[:-1], 3).tolist())
        since = np.sort(voxels["since"])[len(voxels) // 2]
        return SeenObject(self._label, corners, confirmed, float(since))


def _clarity(ranges: Floats) -> Floats:
    """An object's pixels, and so what tells its kind, fall with the square of its range."""
    return np.asarray((_CLEAR / np.maximum(ranges, _CLEAR)) ** 2)


def _clusters(points: Floats) -> Ints:
    """Numbers the groups of points that are linked, seen from above."""
    if not len(points):
        return np.zeros(0, int)
    columns = voxel_keys(points * (1, 1, 0))
    _, first, column = np.unique(columns, return_index=True, return_inverse=True)
    pairs = KDTree(points[first, :2]).query_pairs(_LINK, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(first),) * 2)
    return np.asarray(connected_components(links, directed=False)[1][column])


def _groups(voxels: NDArray[np.void], cluster: Ints) -> list[NDArray[np.void]]:
    return [voxels[cluster == number] for number in np.flatnonzero(np.bincount(cluster) >= _FEWEST)]
