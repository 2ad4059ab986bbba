"""Finds the part of the plan's route that leads to a target."""

from itertools import pairwise

import numpy as np
import shapely

from complt_ros.execution.plan_tracker import Target
from complt_ros.planning.steps import DriveStep
from complt_ros.world.geometry import Floats, Point, metres_along
from complt_ros.world.grid.region_grid import RegionGrid


class PlannedRoute:
    """Give it every target, because the way to a stop pose is the end of the step before."""

    def __init__(self) -> None:
        self._step: DriveStep | None = None

    def start(self, target: Target) -> None:
        self._step = target.step or self._step

    def ahead(self, region_grid: RegionGrid, target: Target, point: Point) -> Floats | None:
        """The route from its nearest place to `point`, up to its first point in the next region or
        to the stop pose. None on a character grid, and if the step has no such part."""
        if not (region_grid.is_any_angle and self._step and self._step.path):
            return None
        parts = _parts(region_grid, self._step, target)
        if not parts:
            return None
        here = shapely.Point(point)
        line = min((shapely.LineString([part[0], *part]) for part in parts), key=here.distance)
        points, passed = shapely.get_coordinates(line), line.project(here)
        is_ahead = metres_along(points) > passed + 1e-9
        is_ahead[-1] = True
        return np.concatenate([line.interpolate(passed).coords, points[is_ahead]])


def _parts(region_grid: RegionGrid, step: DriveStep, target: Target) -> list[tuple[Point, ...]]:
    """The step's ways through the target's region. Each of its stages has a point of the path."""
    faces = region_grid.partition.faces_at(np.array(step.path))
    firsts = np.flatnonzero(np.diff(faces, prepend=-2)).tolist()
    if len(firsts) != len(step.stages):
        return []
    if target.step is None:
        ends_here = step.errand and target.region.id in step.stages[-1]
        return [step.path[firsts[-1] :]] if ends_here and faces[-1] == target.region.face else []
    return [
        step.path[first : last + 1]
        for (first, last), (own, onward) in zip(
            pairwise(firsts), pairwise(step.stages), strict=True
        )
        if faces[first] == target.region.face
        and target.region.id in own
        and onward == target.next_stage
    ]
