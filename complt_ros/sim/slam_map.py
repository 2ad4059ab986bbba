"""A map that is still being built: each version differs a little from the one before."""

import numpy as np
from scipy import ndimage

from complt_ros.sim.faults import RobotFaults
from complt_ros.world.geometry import Grid, Pose
from complt_ros.world.model import FREE, OCCUPIED, UNKNOWN, Occupancy

_CHANGED = 0.01  # of the cells on both sides of the walls' surfaces
_GROWS_EVERY = 10  # maps
_GROWS_BY = 0.5  # metres


class SlamMap:
    """Cells at the surfaces of walls change at random. At times the grid grows, as SLAM's does."""

    def __init__(self, occupancy: Occupancy, faults: RobotFaults) -> None:
        self._true = occupancy
        self._period = faults.map_period
        self._random = np.random.default_rng([faults.seed, 4])
        self._count = 0
        self._due = 0.0
        if self._period:
            walls = occupancy.walls
            self._surface = np.argwhere(
                ndimage.binary_dilation(walls) & ~ndimage.binary_erosion(walls)
            )

    def due(self, now: float) -> Occupancy | None:
        """The next version, if it is time for one."""
        if not self._period or now < self._due - 1e-9:
            return None
        self._due = now + self._period
        self._count = self._count + 1
        values = self._true.values.copy()
        grid = self._true.grid
        cells = tuple(self._surface[self._random.random(len(self._surface)) < _CHANGED].T)
        values[cells] = np.where(self._true.walls[cells], FREE, OCCUPIED)
        more = round(_GROWS_BY / grid.resolution) * min(self._count // _GROWS_EVERY, 4)
        values = np.pad(values, more, constant_values=UNKNOWN)
        origin = grid.origin.compose(Pose(-more * grid.resolution, -more * grid.resolution))
        return Occupancy(Grid((values.shape[0], values.shape[1]), grid.resolution, origin), values)
