"""Finds the floor that can be seen from a place, and the part that no detector has looked at."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from complt_ros.objects.model import CELL, NOT_SEEN, SIGHT, Survey
from complt_ros.world.geometry import Floats, Grid, Ints, Mask, Pose
from complt_ros.world.grid.resampling import overlapping_cells
from complt_ros.world.model import OCCUPIED_FROM, World

BEARINGS = np.linspace(-math.pi, math.pi, 90, endpoint=False)


class Rays(NamedTuple):
    """Samples (places, BEARINGS, steps) along rays. `cells` are flat indices into the grid.

    `areas` are the square metres for which each sample stands, or 0 if it is hidden.
    """

    cells: Ints
    areas: Floats


def lattice(low: ArrayLike, high: ArrayLike) -> Grid:
    """The smallest grid of coverage cells that holds both corners."""
    first, last = (np.floor(np.divide(corner, CELL)).astype(int) for corner in (low, high))
    columns, rows = (last - first + 1).tolist()
    return Grid((rows, columns), CELL, Pose(*(first * CELL).tolist()))


def overlap(one: Grid, other: Grid) -> tuple[tuple[slice, slice], tuple[slice, slice]]:
    """The windows in which two grids of `lattice` have the same cells."""
    corner = np.rint(one.from_map(other.to_map((0, 0)))).astype(int)
    low = np.maximum(corner, 0)
    high = np.maximum(np.minimum(corner + other.shape, one.shape), low)
    return (
        (slice(low[0], high[0]), slice(low[1], high[1])),
        (
            slice(low[0] - corner[0], high[0] - corner[0]),
            slice(low[1] - corner[1], high[1] - corner[1]),
        ),
    )


class Visibility:
    """Occupied cells block the view. Unknown cells do not, so a map's frontier is worth a look."""

    def __init__(self, world: World) -> None:
        occupancy = world.occupancy
        border = SIGHT + 3 * CELL
        outline = occupancy.grid.outline()
        self.grid = lattice(outline.min(axis=0) - border, outline.max(axis=0) + border)
        occupied = occupancy.values >= OCCUPIED_FROM
        self._opaque = overlapping_cells(occupied, occupancy.grid, self.grid).ravel()

    def not_seen(self, survey: Survey, sight: float) -> Mask:
        """The flat mask of the cells that no detector has looked at from within `sight` metres."""
        coverage = np.full(self.grid.shape, NOT_SEEN, np.int8)
        own, theirs = overlap(self.grid, survey.grid)
        coverage[own] = survey.coverage[theirs]
        return np.asarray(coverage.ravel() > round(sight / CELL))

    def rays(self, places: ArrayLike, reach: float) -> Rays:
        ranges = np.arange(2, min(reach, SIGHT) / CELL)
        down = np.rint(-np.sin(BEARINGS)[:, None] * ranges).astype(np.int32)
        across = np.rint(np.cos(BEARINGS)[:, None] * ranges).astype(np.int32)
        columns = self.grid.shape[1]
        at = self.grid.cells_at(np.reshape(places, (-1, 2)))
        cells = (at @ (columns, 1)).astype(np.int32)[:, None, None] + (down * columns + across)
        cells = cells.clip(0, len(self._opaque) - 1)
        hidden = np.logical_or.accumulate(self._opaque[cells], axis=-1)
        areas = (ranges * CELL**2 * math.tau / len(BEARINGS)).astype(np.float32)
        return Rays(cells, ~hidden * areas)

    def gains(self, places: ArrayLike, sight: float, not_seen: Mask) -> Floats:
        """The square metres of `not_seen` that each place shows, with a reserve at the far end."""
        rays = self.rays(places, gain_reach(sight))
        return np.asarray((rays.areas * not_seen[rays.cells]).sum(axis=(1, 2)), float)

    def centres(self, cells: Ints) -> Floats:
        return self.grid.centres(np.stack(np.divmod(cells, self.grid.shape[1]), axis=-1))


def gain_reach(sight: float) -> float:
    """The robot stops near a viewpoint and not on it, so its view is counted a little shorter."""
    return sight - 0.4
