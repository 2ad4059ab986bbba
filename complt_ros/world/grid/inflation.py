"""Finds the cells in which the robot fits, measuring to the edges of the wall pixels."""

import math
from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from complt_ros.world.geometry import Floats, Grid, Ints, Mask, runs
from complt_ros.world.model import Occupancy, World

WALL_MARGIN = 0.02
"""Extra clearance from walls in metres, used if the planning cells are not the map's pixels."""
_ROWS = 64


def planning_grid(world: World) -> Grid:
    source = world.occupancy.grid
    if math.isclose(world.cell_size, source.resolution, rel_tol=1e-6):
        return source
    rows, columns = (max(1, int(n * source.resolution / world.cell_size)) for n in source.shape)
    return Grid((rows, columns), world.cell_size, source.origin)


def open_cells(world: World, grid: Grid, known: tuple[Occupancy, Mask] | None = None) -> Mask:
    """The cells between whose centres the robot can move. The map's edge counts as a wall.

    `known` is another map on the same grid, and its result. Then only the changes cost time.
    """
    source = world.occupancy.grid
    needed = world.robot_radius
    if grid != source:  # the robot may be nearest to a wall's corner between two cell centres
        needed = math.hypot(needed + WALL_MARGIN, grid.resolution / 2)
    reach = max(needed / source.resolution, 1e-6) - 1e-9
    rows = np.arange(grid.shape[0])
    cells = np.empty(grid.shape, bool)
    if known:
        changed = 1 + np.flatnonzero((known[0].walls != world.obstructed.walls).any(axis=1))
        y = _heights(source, grid)
        is_near = changed.searchsorted(y - reach - 3) < changed.searchsorted(y + reach + 3)
        rows = rows[is_near]
        cells = known[1].copy()
    clear = np.ones((len(rows), grid.shape[1]), bool)
    for part, across, along in _offsets_to_walls(world.obstructed, grid, reach, rows):
        clear[part] &= across >= reach**2 - along
    cells[rows] = clear
    return cells


def wall_distances(occupancy: Occupancy, grid: Grid, limit: float) -> Floats:
    """The metres from each cell's centre to the nearest wall, up to `limit`."""
    reach = limit / occupancy.grid.resolution
    squares = np.full(grid.shape, reach**2)
    for part, across, along in _offsets_to_walls(occupancy, grid, reach, np.arange(grid.shape[0])):
        np.minimum(squares[part], across + along, out=squares[part])
    return np.sqrt(squares) * occupancy.grid.resolution


def _heights(source: Grid, grid: Grid) -> Floats:
    """The fractional pixel row of each row of centres, in the map with a frame of one pixel."""
    scale = grid.resolution / source.resolution
    return source.shape[0] - (np.arange(grid.shape[0])[::-1] + 0.5) * scale + 1


def _offsets_to_walls(
    occupancy: Occupancy, grid: Grid, reach: float, rows: Ints
) -> Iterator[tuple[slice, Floats, Floats]]:
    """For each row of pixels within `reach` of the centres in `rows`: the squared x and y
    distances from each centre to the nearest wall in that row. The unit is map pixels.

    It yields a part of `rows` at a time, because small arrays stay in the processor's cache.
    """
    source = occupancy.grid
    scale = grid.resolution / source.resolution
    walls = np.pad(occupancy.walls, 1, constant_values=True)
    x = (np.arange(grid.shape[1]) + 0.5) * scale + 1
    heights = _heights(source, grid)[rows]
    span = min(math.ceil(reach) + 1, len(walls))
    for first in range(0, len(rows), _ROWS):
        part = slice(first, first + _ROWS)
        for across, along in _offsets_in_rows(walls, x, heights[part], span):
            yield part, across, along


def _offsets_in_rows(
    walls: Mask, x: Floats, y: Floats, span: int
) -> Iterator[tuple[Floats, Floats]]:
    nearby = np.clip(y.astype(int) + np.arange(-span, span + 1)[:, None], 0, len(walls) - 1)
    used = np.flatnonzero(np.bincount(nearby.ravel()))
    walls = walls[used]
    index = np.arange(walls.shape[1], dtype=np.int32)
    at = np.minimum(x.astype(int), index[-1])  # a cell may be larger than the whole map
    left = np.maximum.accumulate(np.where(walls, index, 0), axis=1)[:, at]
    right = np.minimum.accumulate(np.where(walls, index, index[-1])[:, ::-1], axis=1)[:, -1 - at]
    across = np.maximum(np.minimum(x - left - 1, right - x), 0) ** 2
    for row in nearby:
        along = np.maximum(np.abs(y - row - 0.5) - 0.5, 0) ** 2
        yield across[used.searchsorted(row)], np.where(y > 1, along, 0)[:, None]


def walls_near(occupancy: Occupancy, points: ArrayLike, margin: float) -> BaseGeometry:
    """The walls, and the map's edge, within at least `margin` of the points' bounding box."""
    rows, columns = occupancy.grid.window(points, margin)
    height, width = occupancy.grid.shape
    border = (
        (int(rows.start == 0), int(rows.stop == height)),
        (int(columns.start == 0), int(columns.stop == width)),
    )
    mask = np.pad(occupancy.walls[rows, columns], border, constant_values=True)
    corner = np.array([rows.start - border[0][0], columns.start - border[1][0]])
    merged = shapely.union_all(shapely.polygons((runs(mask) + corner).astype(float)))
    return shapely.transform(shapely.simplify(merged, 0), occupancy.grid.to_map)
