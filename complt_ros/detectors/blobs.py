"""Turns a map of scores over an image into detections."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from complt_ros.objects.detection import Detection, Frame


def blobs(
    label: str, scores: NDArray[np.float32], frame: Frame, edge: float, least: float, sure: float
) -> Iterator[Detection]:
    """Each connected part above `edge` whose peak reaches `least`. From `sure`, its score is 1."""
    parts, count = ndimage.label(scores > edge)
    for number in range(1, count + 1):
        mask = parts == number
        if (peak := float(scores[mask].max())) >= least and mask.sum() > 1:
            score = float(np.interp(peak, (least, sure), (0.4, 1.0)))
            yield Detection.of_mask(label, mask, frame, score)
