"""Decides exactly whether the robot can drive a straight line, and which faces it passes then."""

import numpy as np
import shapely

from complt_ros.world.geometry import Floats, Ints, Mask, true_cells
from complt_ros.world.grid.face_sides import FaceSides
from complt_ros.world.model import Occupancy, World

MARGIN = 0.01
"""Metres that a clear line leaves beside the robot, and between its centre and another face."""


class ClearLines:
    def __init__(self, world: World, sides: FaceSides) -> None:
        self._radius = world.robot_radius
        self._walls = shapely.STRtree(shapely.linestrings(_sides(world.obstructed)))
        self._borders = shapely.STRtree(shapely.linestrings(sides.ends))
        self._face = sides.face

    def are_clear(self, ends: Floats, faces: Ints) -> Mask:
        """For lines (n, 2, 2) that have one end at a place where the robot fits.

        `faces` (n, 2) holds the face of each end. A clear line crosses only their shared border.
        """
        lines = shapely.linestrings(ends)
        line, side = self._borders.query(lines, "dwithin", MARGIN)
        is_own = self._face[side, None] == faces[line]
        is_clear = np.ones(len(lines), bool)
        is_clear[line[~is_own.any(axis=1)]] = False
        for own in is_own.T:
            is_clear &= np.bincount(line[own], minlength=len(lines)) == (faces[:, 0] != faces[:, 1])
        is_clear[line[~shapely.crosses(lines[line], self._borders.geometries[side])]] = False
        left = np.flatnonzero(is_clear)
        is_clear[left[self._walls.query(lines[left], "dwithin", self._radius + MARGIN)[0]]] = False
        return is_clear


def _sides(occupancy: Occupancy) -> Floats:
    """The straight sides (n, 2, 2) of the walls and of the map's edge."""
    walls = np.pad(occupancy.walls, 1, constant_values=True)
    tops = true_cells(walls[1:, 1:-1] != walls[:-1, 1:-1])
    lefts = true_cells(walls[1:-1, 1:] != walls[1:-1, :-1])
    lefts = lefts[np.argsort(lefts[:, 1], kind="stable")]
    sides = []
    for starts, step in ((tops, (0, 1)), (lefts, (1, 0))):
        is_first = np.append(True, (np.diff(starts, axis=0) != step).any(axis=1))
        sides.append(np.stack([starts[is_first], starts[np.roll(is_first, -1)] + step], axis=1))
    return occupancy.grid.to_map(np.concatenate(sides))
