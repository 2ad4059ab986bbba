"""The straight sides of the faces, and the cells through which they pass."""

from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from complt_ros.world.geometry import Grid, Ints, ranges

_NEAR = 0.02  # cells


class FaceSides:
    """Side i is the line `ends[i]` of the face `face[i]`. Side `side[j]` passes through `cell[j]`.

    A cell is an index into the flattened grid. Each side is sampled twice per cell. So if a side
    touches the line between two adjacent centres, it is listed for one of those two cells.
    """

    def __init__(self, shapes: NDArray[np.object_], grid: Grid) -> None:
        rings, owner = shapely.get_rings(shapes, return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        is_side = ring[:-1] == ring[1:]
        self.ends = np.stack([corners[:-1], corners[1:]], axis=1)[is_side]
        self.face: Ints = owner[ring[:-1][is_side]]
        start, end = self._start, self._end = grid.from_map(self.ends).transpose(1, 2, 0)
        gaps = np.ceil(2 * np.hypot(*(end - start))).astype(int) + 1
        side, step = np.repeat(np.arange(len(gaps)), gaps + 1), ranges(0 * gaps, gaps + 1)
        row, column = (
            np.floor(first[side] + step * ((last - first) / gaps)[side]).astype(int)
            for first, last in zip(start, end, strict=True)
        )
        rows, columns = grid.shape
        cell, self._columns = row * columns + column, columns
        is_new = (np.diff(cell, prepend=-1) != 0) | (step == 0)
        kept = is_new & (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        self.side: Ints = side[kept]
        self.cell: Ints = cell[kept]

    def moves_across_two(self, down: bool) -> Ints:
        """The first cell of each move down, or right, that may touch two different borders."""
        row, column = np.divmod(self.cell, self._columns)
        (start_row, start_column), (end_row, end_column) = self._start, self._end
        length = np.hypot(end_row - start_row, end_column - start_column).clip(1e-12)
        per_row = ((end_column - start_column) / length)[self.side]
        per_column = ((start_row - end_row) / length)[self.side]
        # The signed distance in cells from the centre to the side's line, and its change in a move.
        here = per_row * (row + 0.5 - start_row[self.side])
        here += per_column * (column + 0.5 - start_column[self.side])
        change, step = (per_row, self._columns) if down else (per_column, 1)
        after, before = (
            (np.minimum(here, there) < _NEAR) & (np.maximum(here, there) > -_NEAR)
            for there in (here + change, here - change)
        )
        moves = np.concatenate([self.cell[after], self.cell[before] - step])
        borders = self._border[np.concatenate([self.side[after], self.side[before]])]
        order = np.argsort(moves)
        moves, borders = moves[order], borders[order]
        return np.asarray(moves[1:][(np.diff(moves) == 0) & (np.diff(borders) != 0)])

    @cached_property
    def _border(self) -> Ints:
        """A number for each side. The two faces of one border have it in common."""
        points = np.unique(self.ends[..., 0] + 1j * self.ends[..., 1], return_inverse=True)[1]
        first, second = np.sort(points.reshape(-1, 2), axis=1).T
        return np.asarray(first * points.size + second)
