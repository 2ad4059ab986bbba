"""Draws a semantic grid: the content of each cell according to the cell classifier."""

import numpy as np

from complt_ros.policies.primitives import Image, SemanticGrid
from complt_ros.world.geometry import Cell
from complt_ros.world.tiles.cell_contents import Layout
from complt_ros.world.tiles.top_down_image import draw_robot_at_cell, render_floor

_SIDE = 240  # pixels, unless the grid has more cells a side


def draw_semantic_grid(percept: SemanticGrid | None, cell: Cell) -> Image:
    """The semantic grid with the robot at `cell`, or one black pixel if there is no grid."""
    if percept is None:
        return np.zeros((1, 1, 3), np.uint8)
    layout = Layout(percept.blocked, percept.label, percept.label_sets, percept.markers)
    side = max(1, _SIDE // max(percept.blocked.shape))
    return draw_robot_at_cell(render_floor(layout, side), cell, side, 0.3)
