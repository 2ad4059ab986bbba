"""Estimates how long the robot takes for each step of a plan.

The model is the wheeled robot's controller. It keeps clear of corners, slows down to turn, brakes
at each border until it has crossed it, and obeys the speed limits.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from complt_ros.control.goal_checker import XY_TOLERANCE
from complt_ros.control.route_clearance import CLEARANCE, route_clearance
from complt_ros.control.steering import seconds_lost_in_turn, seconds_to_face
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.planning.steps import DriveStep, Step
from complt_ros.world.geometry import Floats, Ints, bends, headings, metres_along, wrap
from complt_ros.world.grid.region_grid import Region, RegionGrid
from complt_ros.world.grid.speeds import speeds_at

_SAMPLE = 0.04  # metres between the points at which the speed is computed
_DEPTH = 0.05  # metres that the robot drives into a region that it only has to enter
_LOOK_AHEAD = 30  # tiles that one straight line may skip


def with_times(
    steps: Sequence[Step], region_grid: RegionGrid, limits: VelocityLimits, yaw: float | None = None
) -> tuple[Step, ...]:
    """The steps, with `estimated_s` set on each drive. The robot begins and ends at rest.

    `yaw` is its heading at the start. If that is unknown, a quarter turn is assumed.
    """
    clock = _Clock(region_grid, limits, yaw)
    return tuple(
        replace(step, estimated_s=round(clock.seconds(step), 3))
        if isinstance(step, DriveStep) and step.path
        else step
        for step in steps
    )


class _Clock:
    """Times one drive after another, and remembers how each leaves the robot."""

    def __init__(self, region_grid: RegionGrid, limits: VelocityLimits, yaw: float | None) -> None:
        self._region_grid = region_grid
        self._limits = limits
        self._yaw = yaw
        self._point: Floats | None = None

    def seconds(self, step: DriveStep) -> float:
        points = np.array(step.path)
        faces = self._region_grid.partition.faces_at(points)
        ends = (self._region_grid.regions[region] for region in sorted(step.stages[-1]))
        goal = next((end for end in ends if end.face == faces[-1] and step.errand), None)
        if not self._region_grid.is_any_angle:
            points, faces = self._across_tiles(points, faces, goal)
        seconds = self._turning(points) + self._driving(points, faces)
        if goal and goal.stop_yaw is not None:
            seconds += seconds_to_face(self._turn_to(goal.stop_yaw), self._limits)
        return seconds + (goal.dwell if goal else 0.0)

    def _across_tiles(self, points: Floats, faces: Ints, goal: Region | None) -> tuple[Floats, Ints]:
        """The straight lines that a wheeled robot drives in place of the four moves."""
        entries = np.flatnonzero(np.diff(faces)) + 1
        spare = max(0.5 - _DEPTH / self._region_grid.grid.resolution, 0.0)
        points[entries] += spare * (points[entries - 1] - points[entries])
        if self._point is not None:
            points[0] = self._point
        if goal and goal.stop:
            points = np.concatenate([points, [goal.stop]])
            faces = np.append(faces, faces[-1])
        self._point = points[-1]
        kept = [0]
        for end in (*entries.tolist(), len(points) - 1):
            while kept[-1] < end:
                later = np.arange(kept[-1] + 1, min(end, kept[-1] + _LOOK_AHEAD) + 1)
                pairs = np.column_stack([np.full(len(later), kept[-1]), later])
                is_clear = self._region_grid.clear_lines.are_clear(points[pairs], faces[pairs])
                kept.append(int(later[is_clear].max(initial=later[0])))
        return points[kept], faces[kept]

    def _turn_to(self, heading: float) -> float:
        angle = math.pi / 2 if self._yaw is None else abs(wrap(heading - self._yaw))
        self._yaw = heading
        return angle

    def _turning(self, points: Floats) -> float:
        angles = [self._turn_to(heading) for heading in headings(points).tolist()]
        return sum(seconds_lost_in_turn(angle, self._limits) for angle in angles)

    def _driving(self, points: Floats, faces: Ints) -> float:
        limits, metres = self._limits, metres_along(points)
        if metres[-1] < XY_TOLERANCE:
            return 0.0
        along = np.linspace(0, metres[-1], 2 + int(metres[-1] / _SAMPLE))
        samples = np.stack([np.interp(along, metres, axis) for axis in points.T], axis=1)
        allowed = speeds_at(self._region_grid.world, samples, limits.max_speed)
        braked = along.searchsorted(metres[1:][np.diff(faces) != 0]).clip(max=len(along) - 1)
        braked = np.append(braked, len(along) - 1)
        allowed[braked] = np.minimum(allowed[braked], limits.speed_to_stop_in(XY_TOLERANCE))
        allowed[0] = 0.0
        speeds = limits.fastest(along, allowed)
        seconds = np.sum(2 * np.diff(along) / (speeds[:-1] + speeds[1:]))
        room = route_clearance(points, CLEARANCE) if self._region_grid.is_any_angle else CLEARANCE
        detour = room * bends(points).sum()
        return float(seconds + detour / np.median(allowed[1:]))
