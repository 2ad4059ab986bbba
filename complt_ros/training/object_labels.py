"""Labels the frames of one drive: a slow detector teaches, and the views vote on what it says."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from complt_ros.objects.depth_view import DepthView
from complt_ros.objects.detection import Detection
from complt_ros.objects.memory import voxel_keys
from complt_ros.objects.model import SIGHT
from complt_ros.objects.pixels import votes_of
from complt_ros.world.object_kind import ObjectKind

OTHER = 0
OBJECT = 1
UNSURE = 2
_FEWEST_VOTES = 1.2  # the sum of the scores for a voxel; one view gives at most 1
_AGREED = (0.15, 0.45)  # the range of the share of a voxel's views that must agree
_DOUBTFUL = 0.6  # of that share
_GOOD_RANGE = (1.0, 4.0)  # metres: a view from outside this range hardly counts against a voxel

Labels = NDArray[np.uint8]


def voted_labels(
    views: Sequence[DepthView],
    detections: Sequence[Sequence[Detection]],
    kinds: Mapping[str, ObjectKind],
) -> dict[str, Labels]:
    """For each label, OBJECT, OTHER or UNSURE at each pixel of each view."""
    votes = [votes_of(own, view, kinds)[0] for own, view in zip(detections, views, strict=True)]
    keys = np.stack([_keys(view) for view in views])
    voxels, index = np.unique(keys, return_inverse=True)
    index = index.reshape(keys.shape)
    shown = np.zeros(len(voxels))
    for view, own in zip(views, index, strict=True):
        is_good = (view.ranges > _GOOD_RANGE[0]) & (view.ranges < _GOOD_RANGE[1])
        shown += _highest(own, np.where(is_good, 1.0, 0.3) * view.in_range, len(voxels))
    labels = {}
    for label in kinds:
        total = np.zeros(len(voxels))
        for own, by_label in zip(index, votes, strict=True):
            if label in by_label:
                total += _highest(own, by_label[label].surface, len(voxels))
        share = total / np.maximum(shown, 1)
        # The teacher finds some objects in every view, and others in few.
        best = np.percentile(np.append(share[total >= _FEWEST_VOTES], 0.0), 90)
        agreed = np.clip(best / 2, *_AGREED)
        verdicts = np.where(share > _DOUBTFUL * agreed, UNSURE, OTHER)
        verdicts[(share >= agreed) & (total >= _FEWEST_VOTES)] = OBJECT
        verdicts[(voxels == _NOWHERE) | ((shown < 1) & (verdicts == OTHER))] = UNSURE
        labels[label] = verdicts.astype(np.uint8)[index]
        for view, own, by_label in zip(views, labels[label], votes, strict=True):
            if not view.has_depth and label in by_label:
                _fill_outline(own, *by_label[label])
    return labels


_NOWHERE = np.iinfo(np.int64).min


def _keys(view: DepthView) -> NDArray[np.int64]:
    """The voxel of each pixel. The floor has its own, apart from the feet of what stands on it."""
    known = view.ranges < 3 * SIGHT
    points = np.where(known[..., None], view.points, 0).astype(float)
    points[..., 2] = np.where(view.is_floor, 0, points[..., 2] + 0.1)
    return np.where(known, voxel_keys(points.reshape(-1, 3)).reshape(view.shape), _NOWHERE)


def _highest(index: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """For each voxel, the highest value among its pixels."""
    highest = np.zeros(count)
    np.maximum.at(highest, index[values > 0], values[values > 0])
    return highest


def _fill_outline(labels: Labels, surface: np.ndarray, outline: np.ndarray) -> None:
    """Without depth, only an object's foot is voted on. Its box gets the foot's verdict."""
    if (labels[surface > 0] != OTHER).any():
        labels[outline > 0] = OBJECT if (labels[surface > 0] == OBJECT).any() else UNSURE
