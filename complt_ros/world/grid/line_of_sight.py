"""Decides whether the straight line between two cells' centres stays among cells of one kind."""

import numpy as np

from complt_ros.world.geometry import Floats, Ints, Mask
from complt_ros.world.grid.rasterization import CLOSED


class LineOfSight:
    """`kind` has a frame of closed cells. A node is an index into the flattened array.

    A line may run along a move between two cells of one kind, and through a square between four.
    The region grid keeps those moves clear of walls and of other faces, so the line is clear too.
    """

    def __init__(self, kind: Ints) -> None:
        self.stride = kind.shape[1]
        is_new_in_row = np.diff(kind.ravel(), prepend=CLOSED) != 0
        is_new_in_column = np.diff(kind, axis=0, prepend=CLOSED) != 0
        self.row_run: Ints = np.cumsum(is_new_in_row, dtype=np.int32)
        """Equal for the nodes of one row with no other kind between them."""
        self.run_starts: Ints = np.append(0, np.flatnonzero(is_new_in_row))
        self.column_run: Ints = np.cumsum(is_new_in_column, axis=0, dtype=np.int32).ravel()
        in_row = is_new_in_row.reshape(kind.shape)[:, 1:]
        self.is_blocked: Mask = in_row[:-1] | in_row[1:] | is_new_in_column[1:, 1:]
        """For the square below and to the right of each cell's centre."""
        self.is_blocked |= kind[1:, 1:] == CLOSED
        sums = np.zeros(kind.shape, np.int32)
        np.cumsum(np.cumsum(self.is_blocked, axis=1, dtype=np.int32), axis=0, out=sums[1:, 1:])
        self._blocked_before = sums.ravel()

    def lengths(self, starts: Ints, ends: Ints) -> Floats:
        """Of the lines, in cells."""
        down = ends // self.stride - starts // self.stride
        right = ends - starts - down * self.stride
        return np.asarray(np.sqrt(down * down + right * right))

    def sees(self, starts: Ints, ends: Ints) -> Mask:
        """For each pair of open nodes. A line is halved until the boxes of its parts decide."""
        upper, lower = np.minimum(starts, ends), np.maximum(starts, ends)
        row, column = np.divmod(upper, self.stride)
        down = lower // self.stride - row
        right = lower - upper - down * self.stride
        is_clear = np.where(
            down == 0,
            self.row_run[upper] == self.row_run[lower],
            (right != 0) | (self.column_run[upper] == self.column_run[lower]),
        )
        line = np.flatnonzero((down != 0) & (right != 0))
        first, last = np.zeros(len(line), down.dtype), down[line]
        while len(line):
            across, rows = right[line], down[line]
            one, other = first * across / rows, last * across / rows
            left = np.floor(np.minimum(one, other)).astype(down.dtype)
            width = np.ceil(np.maximum(one, other)).astype(down.dtype) - left
            corner = upper[line] + first * self.stride + left
            height = last - first
            blocked = self._blocked_in(corner, height, width)
            # The line passes through every row and every column of its box.
            is_hit = blocked > height * width - np.maximum(height, width)
            is_clear[line[is_hit]] = False
            halved = np.flatnonzero((blocked > 0) & is_clear[line])
            first, last = first[halved], last[halved]
            middle = (first + last) // 2
            line = np.tile(line[halved], 2)
            first, last = np.concatenate([first, middle]), np.concatenate([middle, last])
        return is_clear

    def _blocked_in(self, corner: Ints, height: Ints, width: Ints) -> Ints:
        sums, below = self._blocked_before, corner + height * self.stride
        return np.asarray(sums[below + width] - sums[below] - sums[corner + width] + sums[corner])
