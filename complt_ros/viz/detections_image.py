"""Draws detections on a camera's image."""

from collections.abc import Iterable

import numpy as np
import PIL.Image
import PIL.ImageDraw

from complt_ros.objects.detection import Detection
from complt_ros.policies.primitives import Image
from complt_ros.world.tiles.floor_markers import bold_font, marker_for


def draw_detections(image: Image, detections: Iterable[Detection]) -> Image:
    picture = PIL.Image.fromarray(image)
    pen = PIL.ImageDraw.Draw(picture)
    unit = max(1, round(picture.width / 200))
    font = bold_font(max(10, picture.width // 30))
    for detection in detections:
        if detection.label:
            left, top, right, bottom = map(float, detection.box)
            colour = marker_for(frozenset([detection.label]), {}).colour
            pen.rectangle(
                (left, top, max(left, right), max(top, bottom)), outline=colour, width=unit
            )
            corner = (max(left, 0) + unit, max(top, 0) + unit)
            pen.rectangle(pen.textbbox(corner, detection.label, font, stroke_width=unit), colour)
            pen.text(corner, detection.label, "black", font)
    return np.array(picture)
