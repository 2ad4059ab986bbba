"""The straight sides of the faces, and the cells through which they pass."""

import numpy as np
import shapely
from numpy.typing import NDArray

from complt_ros.world.geometry import Grid, Ints, ranges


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
        start, end = grid.from_map(self.ends).transpose(1, 2, 0)
        gaps = np.ceil(2 * np.hypot(*(end - start))).astype(int) + 1
        side, step = np.repeat(np.arange(len(gaps)), gaps + 1), ranges(0 * gaps, gaps + 1)
        row, column = (
            np.floor(first[side] + step * ((last - first) / gaps)[side]).astype(int)
            for first, last in zip(start, end, strict=True)
        )
        rows, columns = grid.shape
        cell = row * columns + column
        is_new = (np.diff(cell, prepend=-1) != 0) | (step == 0)
        kept = is_new & (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        self.side: Ints = side[kept]
        self.cell: Ints = cell[kept]

    def lines(self) -> Ints:
        """A number for each side. The two faces of one border have it in common."""
        points = np.sort(self.ends[..., 0] + 1j * self.ends[..., 1], axis=1)
        return np.unique(points.view(float), axis=0, return_inverse=True)[1].ravel()
