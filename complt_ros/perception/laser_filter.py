"""Sorts a laser's beams into obstacles, clear view, the robot's own body, and no information."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from complt_ros.errors import ErrorCode, InputError
from complt_ros.world.geometry import Floats, Pose

REACH = 3.5  # metres; further hits are too far off for a small error in the heading
_ERROR_CODES = 0.03  # metres; drivers report a failed beam as 0, or as a few millimetres
_USABLE = 0.05  # the share of a scan's beams that must say something
_SECTORS = 180  # The body is kept by direction, since some lasers vary their number of beams.
_FIRST_SCANS = 5  # in which the body must show itself
_CLEAR_SCANS = 10  # in a row, after which a direction is known to be free of the body
_AHEAD = math.radians(30)  # to each side of the heading

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class RawScan:
    """`angles` are in the base frame, and `ranges` start at `origin`. They follow REP 117."""

    origin: Pose
    angles: Floats
    ranges: Floats
    range_min: float
    range_max: float


@dataclass(frozen=True)
class FilteredScan:
    points: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    """The obstacles, in the base frame."""
    ranges: Floats = field(default_factory=lambda: np.zeros(0))
    """For each beam: inf if it is clear up to `reach`, and NaN if it measured nothing."""
    reach: float = REACH


class LaserFilter:
    """For one laser, on a robot that drives only forwards.

    A return is near if it lies inside the robot's disc, or is too close to measure. One scan cannot
    tell whether that is the body or an obstacle. But the body is there from the first scans on.
    """

    def __init__(self) -> None:
        self._scans = 0
        self._first = np.full(_SECTORS, math.inf)
        """The shortest range of the first scans in each sector, until the sector has been clear."""
        self._clear_for = np.zeros(_SECTORS, int)

    def filter(self, scan: RawScan, radius: float) -> FilteredScan:
        """Raises InputError if the scan does not show what is around the robot."""
        directions = np.stack([np.cos(scan.angles), np.sin(scan.angles)], axis=1)
        edge = _range_to_edge(scan.origin, directions, radius)
        if not (0 <= scan.range_min < scan.range_max and scan.range_max > edge.min()):
            limits = f"range_min {scan.range_min:g} and range_max {scan.range_max:g}"
            raise InputError(ErrorCode.BAD_MESSAGE, f"{limits} leave nothing to measure")
        valid = np.isneginf(scan.ranges) | (scan.ranges >= _ERROR_CODES)
        _check_usable(valid)
        too_close = valid & (scan.ranges < scan.range_min)
        ranges = np.where(too_close, scan.range_min, np.where(valid, scan.ranges, math.nan))
        reach = min(scan.range_max, REACH)
        ends = scan.origin.point + np.minimum(ranges, reach)[:, None] * directions
        inside = ranges <= edge
        ahead = ends[:, 0] > 0

        near = too_close | inside
        in_the_way = ~inside & ahead & (np.abs(ends[:, 1]) < radius)
        from_the_start = self._near_from_the_start(scan, edge, valid, near)
        body = near & from_the_start & ~in_the_way | inside & ~ahead
        front = directions[:, 0] > math.cos(_AHEAD)
        if 2 * np.sum(body & front) > np.sum(valid & front):  # No body hides the way ahead.
            body &= ~ahead
        _check_usable(valid & ~body)

        # At range_min, an obstacle would seem to keep its distance while the robot drove into it.
        touching = too_close & in_the_way
        ends[touching] = scan.origin.point + edge[touching, None] * directions[touching]
        measured = np.where(ranges >= reach, math.inf, ranges)
        measured[too_close | body] = math.nan
        return FilteredScan(ends[~body & (ranges < reach)], measured, reach)

    def _near_from_the_start(self, scan: RawScan, edge: Floats, valid: Mask, near: Mask) -> Mask:
        sectors = np.floor(scan.angles / math.tau * _SECTORS).astype(int) % _SECTORS
        self._scans += 1
        if self._scans <= _FIRST_SCANS:
            np.minimum.at(self._first, sectors[valid], scan.ranges[valid])
        self._clear_for[sectors[valid]] += 1
        self._clear_for[sectors[near]] = 0
        if self._scans > _FIRST_SCANS:
            self._first[self._clear_for >= _CLEAR_SCANS] = math.inf
        # The beams at the body's edges hit it only now and then.
        first = np.min([np.roll(self._first, step) for step in (-1, 0, 1)], axis=0)[sectors]
        return np.asarray((first <= edge) | (first < scan.range_min))


def _range_to_edge(origin: Pose, directions: Floats, radius: float) -> Floats:
    """Where each beam leaves the robot's disc; 0 if it never does."""
    along = directions @ np.array(origin.point)
    squared = along**2 + radius**2 - origin.x**2 - origin.y**2
    return np.where(squared > 0, np.sqrt(squared.clip(0)) - along, 0.0).clip(0)


def _check_usable(beams: Mask) -> None:
    if beams.mean() < _USABLE:
        message = f"only {beams.sum()} of its {len(beams)} beams measure anything around the robot"
        raise InputError(ErrorCode.BAD_MESSAGE, message)
