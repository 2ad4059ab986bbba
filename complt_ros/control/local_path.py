"""A policy's route through one region, and the straightest safe way along it."""

import math
from functools import partial

import numpy as np
import shapely

from complt_ros.perception.clearance_map import ClearanceMap
from complt_ros.world.geometry import Floats, Point, subdivided

_SPACING = 0.125  # metres between the route's points
_SAMPLE = 0.025  # metres between the points at which a straight line is checked
_FLARE = 0.3  # metres of clearance that a line must gain for each metre from a tight end
_SLACK = 0.02  # metres of clearance that the line being driven may lose before it is given up
_OVERSHOOT = 0.02  # metres
_LOOK_AHEAD = 7.0  # metres: the longest short cut
_AROUND = np.array([(0, 0)] + [(math.cos(a), math.sin(a)) for a in np.arange(8) * math.tau / 8])
_PATCH = np.stack(np.meshgrid(*[np.linspace(-1, 1, 11)] * 2), axis=-1).reshape(-1, 2)


class LocalPath:
    """The route's waypoints, moved to `wanted` metres from walls and borders where there is room.

    A short cut between them must keep `preferred` metres, or as much as its two ends have, or as
    the waypoints that it leaves out mostly have.

    With `entering`, the last waypoint lies in that face, and the path ends at the nearest point
    around it that is `depth` inside. Otherwise it ends exactly at the last waypoint.
    `beyond` holds the faces that the plan enters after that one.
    """

    def __init__(
        self,
        clearance_map: ClearanceMap,
        waypoints: Floats,
        faces: frozenset[int],
        wanted: float,
        preferred: float,
        entering: int | None,
        depth: float,
        beyond: frozenset[int],
    ) -> None:
        self.clearance = partial(clearance_map.clearance, faces=faces)
        self.entering, self._wanted, self._preferred = entering, wanted, preferred
        self._ends = waypoints[-1:]
        if entering is not None:
            spread = max(clearance_map.cell_size / 2 - depth, 1.5 * depth)
            patch = np.concatenate([self._ends, waypoints[-1] + _PATCH * spread])
            inside = clearance_map.clearance(patch, [entering])
            fit = np.minimum(inside / depth, self.clearance(patch) / wanted)
            if inside.max() > _OVERSHOOT:
                self._ends = patch[fit >= min(fit.max(), 1.0) - 0.05]
            else:  # The face is too thin to stop in: cross it, if the face behind is allowed.
                self.clearance = partial(clearance_map.clearance, faces=faces | beyond)
                direction = waypoints[-1] - waypoints[-2]
                past = waypoints[-1:] + _OVERSHOOT * direction / np.linalg.norm(direction)
                self._ends = past if self.clearance(past)[0] > 0 else self._ends
        last = self._nearest_end(waypoints[max(-2, -len(waypoints))])
        self.points = self._relaxed(subdivided(np.concatenate([waypoints[:-1], [last]]), _SPACING))
        self._clearances = self.clearance(self.points)
        self._passed, self._aimed = 0, 0

    def _nearest_end(self, point: Floats) -> Floats:
        return np.asarray(self._ends[np.argmin(np.linalg.norm(self._ends - point, axis=1))])

    def _relaxed(self, points: Floats) -> Floats:
        for reach in (0.5, 0.3, 0.2, 0.1):
            tight = np.flatnonzero(self.clearance(points[:-1]) < self._wanted - 1e-3)
            if not len(tight):
                break
            options = points[tight, None] + _AROUND * reach * self._wanted
            clearances = self.clearance(options.reshape(-1, 2)).reshape(len(tight), -1)
            clearances[:, 0] += 0.4 * reach * self._wanted  # so that none slides along a doorway
            points[tight] = options[np.arange(len(tight)), np.argmax(clearances, axis=1)]
        return points

    def to_end(self, point: Point) -> float:
        return math.dist(point, self._nearest_end(np.array(point)))

    @property
    def ahead(self) -> Floats:
        return self.points[self._passed :]

    @property
    def beyond_aim(self) -> Floats:
        return self.points[self._aimed + 1 :]

    def next_metres(self, point: Point, metres: float) -> Floats:
        """The points through which a robot at `point` will drive, up to this distance."""
        line = shapely.LineString([point, *self.points[self._aimed :]])
        return shapely.get_coordinates(line.interpolate(np.linspace(0, metres, 4)))

    @property
    def least_clearance(self) -> float:
        """The least clearance that the path has in the next metre."""
        return float(self._clearances[self._passed : self._passed + math.ceil(1 / _SPACING)].min())

    def aim(self, point: Point) -> Floats:
        """The furthest point of the path that a straight line reaches with enough clearance."""
        here, last = np.array(point), len(self.points) - 1
        behind = self.points[self._passed : self._aimed + 1]
        self._passed += int(np.argmin(np.linalg.norm(behind - here, axis=1)))
        end = self._nearest_end(here)
        slack = _SLACK if self._aimed == last else 0.0
        if math.dist(point, end) < _LOOK_AHEAD and self._clear(here, end, last, slack):
            self._aimed = last
            return end
        low = min(self._passed + 1, last)
        high = min(last + 1, self._passed + int(_LOOK_AHEAD / _SPACING))
        if self._aimed > low and self._clear(here, self.points[self._aimed], self._aimed, _SLACK):
            low = self._aimed
        stride = 1
        while low + 1 < high:  # Double the stride, then bisect.
            trial = min(low + stride, (low + high) // 2)
            if self._clear(here, self.points[trial], trial, 0.0):
                low, stride = trial, stride * 2
            else:
                high = trial
        self._aimed = low
        return np.asarray(self.points[low])

    def _clear(self, start: Floats, end: Floats, index: int, slack: float) -> bool:
        """For a line that leaves out the path up to the point with this index."""
        length = math.dist(start, end)
        along = np.linspace(0, 1, 2 + int(length / _SAMPLE))
        clearances = self.clearance(start + along[:, None] * (end - start))
        flared = np.minimum(
            clearances[0] + _FLARE * along * length, clearances[-1] + _FLARE * (1 - along) * length
        )
        usual = np.median(self._clearances[self._passed : index + 1])
        needed = np.minimum(flared, min(self._preferred, usual)) - slack - 0.005
        return bool(
            (clearances >= np.maximum(needed, min(clearances[0], clearances[-1], 0.005))).all()
        )
