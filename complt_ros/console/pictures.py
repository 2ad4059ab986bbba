"""The map and the camera's image as files for the page."""

import io
import math
from typing import Any

import numpy as np
from PIL import Image

from complt_ros.world.geometry import Grid, Mask
from complt_ros.world.model import World

_FLOOR = (252, 252, 250)
_UNKNOWN = (226, 229, 234)
_KEEPOUT = (203, 170, 219)
_WALL = (62, 70, 86)
_MOST_PIXELS = 3000  # along one side


def placement(grid: Grid) -> dict[str, Any]:
    """Where a picture of the grid lies in the map frame."""
    height, width = (cells * grid.resolution for cells in grid.shape)
    return {"origin": grid.origin, "width": width, "height": height}


def map_png(world: World) -> bytes:
    values = world.occupancy.values
    kinds = np.select([values < 0, world.occupancy.walls, world.obstructed.walls], [1, 3, 2], 0)
    pool = math.ceil(max(values.shape) / _MOST_PIXELS)
    for axis in (0, 1):  # The highest kind wins, so that thin walls stay.
        kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[axis], pool), axis)
    return encoded(np.array([_FLOOR, _UNKNOWN, _KEEPOUT, _WALL], np.uint8)[kinds], "png")


def mask_png(mask: Mask, colour: tuple[int, int, int, int]) -> bytes:
    return encoded(np.array([(0, 0, 0, 0), colour], np.uint8)[mask.astype(np.uint8)], "png")


def encoded(pixels: np.ndarray, kind: str) -> bytes:
    Image.fromarray(pixels).save(stream := io.BytesIO(), kind)
    return stream.getvalue()
