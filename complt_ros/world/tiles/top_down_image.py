"""Draws upright top-down RGB images of a grid of cells, and the robot on them."""

import numpy as np

from complt_ros.logic.labels import FREE_SPACE
from complt_ros.world.geometry import Cell, Mask
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World
from complt_ros.world.tiles.cell_contents import Layout, layout_of
from complt_ros.world.tiles.floor_markers import (
    ROBOT,
    WALL,
    Image,
    marker_for,
    render_floor_tile,
    render_marker,
)


def render_floor(world: World | RegionGrid | Layout, pixels_per_cell: int) -> Image:
    """An image with a marker in each labelled cell, and walls wherever the robot does not fit."""
    layout = world if isinstance(world, Layout) else layout_of(world)
    tile = (pixels_per_cell, pixels_per_cell, 3)
    markers = (marker_for(labels, layout.markers) for labels in layout.label_sets[1:])
    tiles = np.stack(
        [
            render_floor_tile(layout.markers.get(FREE_SPACE), pixels_per_cell),
            *(render_marker(marker, pixels_per_cell) for marker in markers),
            np.full(tile, WALL, np.uint8),
        ]
    )
    cells = tiles[np.where(layout.blocked, -1, layout.label)]
    return np.array(cells.swapaxes(1, 2)).reshape(-1, layout.shape[1] * pixels_per_cell, 3)


def draw_robot_at_cell(floor: Image, cell: Cell, pixels_per_cell: int, radius: float) -> Image:
    """A copy of the image with the robot in the middle of a cell. `radius` is in cells."""
    row, column = ((index + 0.5) * pixels_per_cell for index in cell)
    radius *= pixels_per_cell
    image = floor.copy()
    top, left = max(0, int(row - radius - 1)), max(0, int(column - radius - 1))
    patch = image[top : max(0, int(row + radius + 2)), left : max(0, int(column + radius + 2))]
    down = np.arange(patch.shape[0])[:, None] + (top + 0.5 - row)
    across = np.arange(patch.shape[1]) + (left + 0.5 - column)
    cover = np.clip(radius + 0.5 - np.hypot(down, across), 0, 1)[..., None]
    patch[:] = np.rint(patch + cover * (np.array(ROBOT) - patch))
    return image


def blacked_out(image: Image, cells: Mask) -> Image:
    """A copy of the top-down image in which these cells are black, like cells that are not seen."""
    (rows, columns) = cells.shape
    size = len(image) // len(cells)
    copy = image.copy()
    copy.reshape(rows, size, columns, size, 3).swapaxes(1, 2)[cells] = 0
    return copy


PIXELS_PER_CELL = 12
