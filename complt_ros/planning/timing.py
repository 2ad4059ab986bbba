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
_DEPTH = 0.07  # metres that the robot drives into a region that it only has to enter
_ROUND_TILES = 0.18  # of a straight line's length: the way round the tiles in it, as measured
_AIM = 0.15  # metres to the point that the robot aims at, as it comes round a corner
_SLIGHT = 0.1  # radians: a bend that is no corner
_KEPT_TIMES = 4_000

KnownTimes = dict[tuple[DriveStep, float | None], tuple[float, float | None]]
"""For a drive on one map and the heading before it: its seconds, and the heading after it."""


def with_times(
    steps: Sequence[Step],
    region_grid: RegionGrid,
    limits: VelocityLimits,
    yaw: float | None = None,
    known: KnownTimes | None = None,
) -> tuple[Step, ...]:
    """The steps, with `estimated_s` set on each drive. The robot begins and ends at rest.

    `yaw` is its heading at the start. If that is unknown, a quarter turn is assumed.
    """
    clock = _Clock(region_grid, limits, yaw, {} if known is None else known)
    return tuple(
        replace(step, estimated_s=round(clock.seconds(step), 3))
        if isinstance(step, DriveStep) and step.path
        else step
        for step in steps
    )


class _Clock:
    """Times one drive after another, and remembers how each leaves the robot."""

    def __init__(
        self, region_grid: RegionGrid, limits: VelocityLimits, yaw: float | None, known: KnownTimes
    ) -> None:
        self._region_grid = region_grid
        self._limits = limits
        self._yaw = yaw
        self._point: Floats | None = None
        self._known = known
        if len(known) > _KEPT_TIMES:
            known.clear()

    def seconds(self, step: DriveStep) -> float:
        if not self._region_grid.is_any_angle:
            return self._seconds(step)
        if (key := (step, self._yaw)) not in self._known:
            self._known[key] = (self._seconds(step), self._yaw)
        seconds, self._yaw = self._known[key]
        return seconds

    def _seconds(self, step: DriveStep) -> float:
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

    def _across_tiles(
        self, points: Floats, faces: Ints, goal: Region | None
    ) -> tuple[Floats, Ints]:
        """The lines that a wheeled robot drives in place of the four moves.

        Within a region, it drives about straight for as long as no move undoes an earlier one.
        """
        grid = self._region_grid.grid
        spare = max(0.5 - _DEPTH / grid.resolution, 0.0)
        tiles = grid.from_map(points)
        is_entry = np.diff(faces, prepend=faces[0]) != 0
        kept = [0]
        made = set[tuple[int, int]]()
        for at, (down, right) in enumerate(np.diff(tiles, axis=0).round().astype(int).tolist()):
            if (-down, -right) in made or is_entry[at]:
                kept.append(at)
                made.clear()
            made.add((down, right))
        kept.append(len(points) - 1)
        line = [grid.from_map(points[0] if self._point is None else self._point)]
        for at in kept[1:]:
            line.append(tiles[at] + (line[-1] - tiles[at]).clip(-spare, spare) * is_entry[at])
        points = grid.to_map(line)
        if goal and goal.stop:
            points = np.concatenate([points, [goal.stop]])
            kept.append(kept[-1])
        self._point = points[-1]
        return points, faces[kept]

    def _turn_to(self, heading: float) -> float:
        angle = math.pi / 2 if self._yaw is None else abs(wrap(heading - self._yaw))
        self._yaw = heading
        return angle

    def _turning(self, points: Floats) -> float:
        angles = [self._turn_to(heading) for heading in headings(points).tolist()]
        return sum(seconds_lost_in_turn(angle, self._limits) for angle in angles)

    def _driving(self, points: Floats, faces: Ints) -> float:
        limits = self._limits
        metres = metres_along(points)
        if metres[-1] < XY_TOLERANCE:
            return 0.0
        along = np.linspace(0, metres[-1], 2 + int(metres[-1] / _SAMPLE))
        samples = np.stack([np.interp(along, metres, axis) for axis in points.T], axis=1)
        allowed = speeds_at(self._region_grid.world, samples, limits.max_speed)
        ends = np.append(metres[1:][np.diff(faces) != 0], metres[-1])
        corners = metres[1:][np.diff(metres) > 1e-9][:-1][bends(points) > _SLIGHT]
        for places, ahead in ((ends, XY_TOLERANCE), (corners, _AIM)):
            np.minimum.at(allowed, along.searchsorted(places), limits.speed_to_stop_in(ahead))
        allowed[0] = 0.0
        speeds = limits.fastest(along, allowed)
        seconds = np.sum(2 * np.diff(along) / (speeds[:-1] + speeds[1:]))
        if self._region_grid.is_any_angle:
            detour = route_clearance(points, CLEARANCE) * bends(points).sum()
        else:
            detour = _ROUND_TILES * metres[-1]
        return float(seconds + detour / np.median(allowed[1:]))
