"""Finds the walls that a newer map has and an older one lacks."""

import math

import numpy as np

from complt_ros.world.geometry import Floats
from complt_ros.world.model import Occupancy

_SPACING = 0.04  # metres between the points that stand for a cell's outline


def new_walls(old: Occupancy, new: Occupancy) -> Floats:
    """Map points on the outlines and centres of the new wall cells that border free space.

    The two maps may differ in size, origin and resolution.
    """
    walls = np.pad(new.walls, 1, constant_values=True)  # The space beyond the map is a wall too.
    outer = np.pad(walls, 1, constant_values=True)
    buried = outer[:-2, 1:-1] & outer[2:, 1:-1] & outer[1:-1, :-2] & outer[1:-1, 2:]
    cells = np.stack(np.divmod(np.flatnonzero(walls & ~buried), walls.shape[1]), axis=1) - 1
    before = old.grid.cells_at(new.grid.centres(cells))
    held = old.grid.holds(before)
    cells = cells[held][~old.walls[tuple(before[held].T)]]
    along = np.linspace(0, 1, 1 + math.ceil(new.grid.resolution / _SPACING))
    outline = {(a, b) for t in along.tolist() for a, b in ((t, 0), (t, 1), (0, t), (1, t))}
    outline.add((0.5, 0.5))  # The robot may fit inside the outline of a large cell.
    return new.grid.to_map((cells[:, None] + np.array(sorted(outline))).reshape(-1, 2))
