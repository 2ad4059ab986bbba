"""Finds the pixels of a detection that show the object itself, and not what is behind it."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from complt_ros.objects.depth_view import DepthView
from complt_ros.objects.detection import Detection
from complt_ros.objects.model import SIGHT
from complt_ros.world.geometry import Mask
from complt_ros.world.object_kind import ObjectKind

_GAP = 0.2  # metres of range between two surfaces
_FLAT = 0.92  # the share of floor in any flat object
_MAYBE_FLAT = 0.5  # the same in one with `near` 0
_FLAT_PIXELS = 60  # A smaller patch of floor is more likely the gap beside a thin object.
_UNLIKE = 3.0  # times as frequent in a box as around it: such a colour is the object's
_LEAST_UNLIKE = 0.2  # of a box; with less, the object has the colour of the floor
_SURE = 0.8  # a score
_DOUBTFUL_FLAT = 2.5  # metres; further off, a weak box on the floor could close a whole room
_FURTHEST = 7.5  # metres at which an upright object is still placed

Scores = NDArray[np.float32]


class Votes(NamedTuple):
    """One label's scores in a view. The points of `surface` belong to an object. A point that is
    already known, and lies in `outline`, has been seen again."""

    surface: Scores
    outline: Scores


def votes_of(
    detections: Iterable[Detection], view: DepthView, kinds: Mapping[str, ObjectKind]
) -> tuple[dict[str, Votes], Mask]:
    """The votes for each label that was detected, and the pixels that were not judged."""
    votes: dict[str, Votes] = {}
    unjudged = np.zeros(view.shape, bool)
    for detection in detections:
        region = _region(detection, view)
        if not detection.label:
            unjudged |= region
        elif (region & (view.ranges < _FURTHEST)).any():
            may_be_flat = kinds[detection.label].near == 0
            surface = _surface(detection, region, view, may_be_flat)
            if may_be_flat and detection.score < _SURE:
                surface &= view.ranges < _DOUBTFUL_FLAT
            surface &= view.ranges < (_FURTHEST if view.has_depth else SIGHT)
            outline = ndimage.binary_dilation(surface) if view.has_depth else region
            own = votes.setdefault(detection.label, Votes(*np.zeros((2, *view.shape), np.float32)))
            for scores, mask in zip(own, (surface, outline), strict=True):
                scores[mask] = np.maximum(scores[mask], min(detection.score, 1.0))
    return votes, unjudged


def _region(detection: Detection, view: DepthView) -> Mask:
    if detection.mask is not None:
        return view.resized(np.asarray(detection.mask, bool))
    left, top, right, bottom = np.rint(np.maximum(detection.box, 0) / view.step).astype(int)
    region = np.zeros(view.shape, bool)
    region[top : max(bottom, top + 1), left : max(right, left + 1)] = True
    return region


def _surface(detection: Detection, region: Mask, view: DepthView, may_be_flat: bool) -> Mask:
    floor = region & view.is_floor
    share = floor.sum() / max(1, (region & np.isfinite(view.depth)).sum())
    is_flat = view.has_depth and share > _FLAT and floor.sum() >= _FLAT_PIXELS
    if is_flat or (may_be_flat and share > _MAYBE_FLAT):
        if detection.mask is None:
            floor = _unlike_the_floor(floor, view, detection.score >= _SURE)
        return floor & view.in_range
    if view.has_depth:
        return _nearest_cluster(detection, region & ~floor & np.isfinite(view.depth), view)
    return _foot(region)


def _unlike_the_floor(box: Mask, view: DepthView, is_sure: bool) -> Mask:
    """The box of a flat object holds much bare floor, whose colours also occur outside the box.

    If nothing in the box differs from the floor, a weak detection is of the floor itself.
    """
    around = view.is_floor & view.in_range & ~box
    if around.sum() < _FLAT_PIXELS:
        return box & is_sure
    colours = (view.resized(view.frame.image) >> 5).astype(int) @ (64, 8, 1)
    inside, outside = (np.bincount(colours[m], minlength=512) / m.sum() for m in (box, around))
    unlike = box & (inside > _UNLIKE * outside)[colours]
    unlike = ndimage.binary_opening(ndimage.binary_closing(np.pad(unlike, 2, "edge")))[2:-2, 2:-2]
    return unlike & box if unlike.sum() > _LEAST_UNLIKE * box.sum() else box & is_sure


def _foot(region: Mask) -> Mask:
    """The middle of the lowest row, where the object stands on the floor. It may be out of view."""
    foot = np.zeros_like(region)
    row = np.flatnonzero(region.any(axis=1))[-1]
    if row < len(region) - 2:
        columns = np.flatnonzero(region[row])
        foot[row, columns[len(columns) // 8 : len(columns) - len(columns) // 8]] = True
    return foot


def _nearest_cluster(detection: Detection, solid: Mask, view: DepthView) -> Mask:
    """The nearest surface that fills a fair part of the box's middle."""
    rows, columns = np.nonzero(solid)
    if not len(rows):
        return solid
    left, top, right, bottom = np.divide(detection.box, view.step)
    across = 1 - np.abs(2 * (columns + 0.5 - left) / max(right - left, 1) - 1)
    down = 1 - np.abs(2 * (rows + 0.5 - top) / max(bottom - top, 1) - 1)
    depths = view.depth[solid]
    order = np.argsort(depths)
    weights = (across.clip(0.05) * down.clip(0.3))[order]
    ranges = depths[order]
    cluster = np.cumsum(np.diff(ranges, prepend=ranges[0]) > _GAP)
    totals = np.bincount(cluster, weights)
    own = cluster == np.argmax(totals >= 0.5 * totals.max())
    # A wall may run on from the object into the distance. An object is about as deep as it is wide.
    shares = np.cumsum(weights[own]) / weights[own].sum()
    middle = ranges[own][np.searchsorted(shares, 0.35)]
    width = middle * (right - left) * view.step / view.frame.camera.k[0]
    own &= np.abs(ranges - middle) < max(0.25, 0.6 * width)
    surface = np.zeros_like(solid)
    surface[rows[order][own], columns[order][own]] = True
    return surface
