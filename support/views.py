"""Small worlds, and views of them, for the tests of the policies."""

import numpy as np

from complt_ros.policies.exact_values import semantic_grid_of
from complt_ros.policies.primitives import View
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import grid_world
from complt_ros.world.tiles.top_down_image import render_floor

LEGEND = {
    "b": ["blue", "circle"],
    "B": ["blue", "square"],
    "p": ["purple", "circle"],
    "P": ["purple", "square"],
    "w": ["white", "circle"],
    "W": ["white", "square"],
}
ITEMS = {key: frozenset(labels) for key, labels in LEGEND.items()}
UP, RIGHT, DOWN, LEFT = range(4)


def region_grid_of(*rows):
    return RegionGrid(grid_world(rows, LEGEND))


def view_of(region_grid, shown=None, seen=True, cell=(0, 0)):
    """The map says `region_grid`, and the image shows `shown`, which is the same unless given."""
    image = render_floor(shown or region_grid, 12)
    return View(
        image, cell, np.broadcast_to(seen, region_grid.grid.shape), semantic_grid_of(region_grid)
    )
