"""Transfers a mask to a grid of another size, resolution or origin."""

import numpy as np

from complt_ros.world.geometry import Grid, Mask

_TOUCH = 1e-4  # of a cell: a smaller overlap is a rounding error
_ROWS = 256  # rows are handled in blocks, to limit the memory


def overlapping_cells(mask: Mask, source: Grid, target: Grid) -> Mask:
    """The cells of `target` that overlap a true cell of `mask`, which lies on `source`.

    If the grids are rotated against each other, cells that almost overlap one are true too.
    """
    if source == target:
        return mask
    sums = np.zeros(np.add(mask.shape, 1), np.int32)  # a summed-area table
    np.cumsum(mask.cumsum(axis=0, dtype=np.int32), axis=1, out=sums[1:, 1:])
    first, below, beside = source.from_map(target.centres([(0, 0), (1, 0), (0, 1)]))
    down, across = below - first, beside - first
    half = (np.abs(down) + np.abs(across)) / 2 * (1 - _TOUCH)
    result = np.zeros(target.shape, bool)
    rows, columns = target.window(source.outline())
    column = np.arange(columns.start, columns.stop)
    for top in range(rows.start, rows.stop, _ROWS):
        row = np.arange(top, min(top + _ROWS, rows.stop))[:, None]
        bounds = []
        for axis, size in enumerate(mask.shape):
            centre = first[axis] + down[axis] * row + across[axis] * column
            ends = np.floor(centre - half[axis]), np.ceil(centre + half[axis])
            bounds += [np.clip(end, 0, size).astype(np.int32) for end in ends]
        up, low, left, right = bounds
        count = sums[low, right] - sums[up, right] - sums[low, left] + sums[up, left]
        result[top : top + len(row), columns] = count > 0
    return result
