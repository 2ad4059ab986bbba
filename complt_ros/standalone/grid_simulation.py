"""A mission in the grid world, where the robot moves from cell to cell."""

import math

from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.execution.drivers.grid_backend import GridBackend
from complt_ros.execution.prepared_map import SelectPolicies
from complt_ros.standalone.simulation import Simulation
from complt_ros.world.geometry import Point, Pose
from complt_ros.world.grid.region_grid import RegionGrid


class GridSimulation(Simulation):
    """The robot moves at the default top speed. A wait takes as long as a move to the next cell."""

    def __init__(
        self, region_grid: RegionGrid, select: SelectPolicies, start: Point, shield: bool, seed: int
    ) -> None:
        super().__init__(region_grid, select)
        self._backend = GridBackend(self.map, region_grid.locate(start), shield, seed)
        self._connect(self._backend, border_margin=0.0)
        self.path.append(self._backend.point)

    def _position(self) -> Point:
        return self.path[-1]

    def _heading(self) -> float | None:
        """It has none but that of the world's start."""
        start = self._newest.start
        return start.yaw if start and len(self.path) == 1 else None

    def _will_move(self) -> bool:
        target = self.executor.plan.target if self.executor.plan else None
        return target is not None and not self._backend.is_at_stop(target)

    def _stand(self, ticks: int) -> int:
        self.now += ticks * self.map.region_grid.grid.resolution / VelocityLimits.max_speed
        return ticks

    def _work_until(self, end: float) -> bool:
        self.now = end
        return True

    def _tick(self) -> bool:
        target = self.executor.plan.target if self.executor.plan else None
        if target and self._backend.is_at_stop(target):
            self.now += target.region.dwell
        done = self.executor.update(Pose(*self._position()), 0.0)
        if self._backend.point != self._position():
            self.path.append(self._backend.point)
            self.now += math.dist(*self.path[-2:]) / VelocityLimits.max_speed
            self.executor.track(self._position())
        return done
