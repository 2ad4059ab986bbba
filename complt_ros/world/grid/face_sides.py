"""The straight sides of the faces, and the cells through which they pass."""

import numpy as np
import shapely
from numpy.typing import NDArray

from complt_ros.world.geometry import Floats, Grid, Ints, Mask, ranges

_ALWAYS_LISTED = 0.4  # cells: a side that comes this near to a centre has a sample in its cell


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
        self._ring = ring[:-1][is_side]
        self.face: Ints = owner[self._ring]
        start, end = grid.from_map(self.ends).transpose(1, 2, 0)
        length = np.hypot(*(end - start))
        self._direction = (end - start) / length.clip(1e-12)
        is_on_left = shapely.is_ccw(rings) == (np.diff(owner, prepend=-1) > 0)
        inward = np.where(is_on_left[self._ring], 1, -1)
        self._normal = inward * self._direction[::-1] * [[-1], [1]]
        gaps = np.ceil(2 * length).astype(int) + 1
        side = np.repeat(np.arange(len(gaps)), gaps + 1)
        step = ranges(0 * gaps, gaps + 1)
        row, column = (
            np.floor(first[side] + step * ((last - first) / gaps)[side]).astype(int)
            for first, last in zip(start, end, strict=True)
        )
        rows, columns = grid.shape
        cell = row * columns + column
        self._columns = columns
        is_new = (np.diff(cell, prepend=-1) != 0) | (step == 0)
        kept = is_new & (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        self.side: Ints = side[kept]
        self.cell: Ints = cell[kept]
        per_row, per_column = self._normal
        offset = per_row * (0.5 - start[0]) + per_column * (0.5 - start[1])
        depth = per_row[side] * row + per_column[side] * column + offset[side]
        self.depth: Floats = depth[kept]
        """The cells from the side's line to the cell's centre. It is positive towards the face."""

    def holds_centre(self) -> Mask:
        """Where `depth` shows that the face holds the centre, as the cell has only one border."""
        has_one_border = np.bincount(self.cell)[self.cell] == 2
        return np.asarray(has_one_border & (self.depth > 0) & (self.depth < _ALWAYS_LISTED))

    def moves_across_two(self, near: float) -> list[Ints]:
        """The first cell of each move down, and of each move right, that may come within `near`
        cells of two different borders."""
        # The two faces of a border both have it as a side. One of these is enough.
        points = np.unique(self.ends[..., 0] + 1j * self.ends[..., 1], return_inverse=True)[1]
        first, second = np.sort(points.reshape(-1, 2), axis=1).T
        is_used = np.zeros(len(first), bool)
        is_used[np.unique(first * points.size + second, return_index=True)[1]] = True
        used = np.flatnonzero(is_used[self.side])
        side = self.side[used]
        cell = self.cell[used]
        here = self.depth[used]
        found = []
        for change, step in zip(self._normal.take(side, 1), (self._columns, 1), strict=True):
            after, before = (
                (np.minimum(here, there) < near) & (np.maximum(here, there) > -near)
                for there in (here + change, here - change)
            )
            moves = np.concatenate([cell[after], cell[before] - step])
            keys = np.sort(moves * len(first) + np.concatenate([side[after], side[before]]))
            moves = keys // len(first)
            found.append(moves[1:][(np.diff(moves) == 0) & (np.diff(keys) != 0)])
        return found

    def faces_with_sharp_corners(self) -> Ints:
        """Those whose outline somewhere turns by more than a right angle, and a little."""
        firsts = np.flatnonzero(np.diff(self._ring, prepend=-1))
        before = np.arange(len(self._ring)) - 1
        before[firsts] = np.append(firsts[1:], len(self._ring)) - 1
        return self.face[(self._direction * self._direction[:, before]).sum(axis=0) < -0.03]
