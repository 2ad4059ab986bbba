"""Decides when the robot must stop and turn, so that the detectors see what they have not."""

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np
import shapely

from complt_ros.objects.changes import change_in
from complt_ros.objects.model import CLOSE_SIGHT, ObjectMargins, Survey
from complt_ros.objects.visibility import BEARINGS, Visibility, gain_reach
from complt_ros.world.geometry import Floats, Ints, Mask, Point, Pose, wrap
from complt_ros.world.object_kind import ObjectKind

LOOK_AHEAD = 0.7
"""Metres of the path around which the floor must have been seen."""
_BEYOND_NEAR = 0.3  # metres of floor beyond an avoided object's `near`
_SURE = 3.5  # metres from which a look counts for driving
_LEAST_AREA = 0.06  # square metres; an object would not fit into less
_FACING = 0.15  # radians
_IN_VIEW = 0.4  # radians
_SAME_PLACE = 0.3  # metres
_NEW_PLACE = 0.6  # metres
_AT_VIEWPOINT = 0.4  # metres
_PERIOD = 0.2  # seconds between two checks
_STALE_GAIN = 0.25  # of a viewpoint's gain: with less left, the robot chooses another


class MapOfObjects(Protocol):
    """The map of a plan."""

    @property
    def objects(self) -> ObjectMargins | None: ...

    @property
    def kinds(self) -> Mapping[str, ObjectKind]: ...

    @property
    def visibility(self) -> Visibility: ...


class LookTask:
    """`heading` gives the yaw to which the robot must turn, or None if it may drive."""

    def __init__(self) -> None:
        self.survey = Survey()
        self.waited = 0.0
        """Seconds for which the robot has had the same heading to turn to."""
        self._map: MapOfObjects | None = None
        self._plan: ObjectMargins | None = None
        self._not_seen: dict[float, Mask] = {}
        self._change: str | None = None
        self._heading: float | None = None
        self._cells: Ints = np.zeros(0, int)
        self._given_up: Ints = np.zeros(0, int)
        self._given_up_at: Point = (0.0, 0.0)
        self._unchecked_for = math.inf
        self._has_faced_target = False

    def set_map(self, prepared: MapOfObjects) -> None:
        if prepared is not self._map:
            self._map = prepared
            self._plan = prepared.objects
            self._not_seen = {}
            self._change = None
            self._heading = None
            self._given_up = self._given_up[:0]
            self._has_faced_target = False
            self._unchecked_for = math.inf

    def set_survey(self, survey: Survey) -> None:
        if survey.stamp != self.survey.stamp or survey.grid != self.survey.grid:
            self._not_seen = {}
            self._change = None
        self.survey = survey

    def change(self, point: Point) -> str:
        """Why the plan is out of date, or empty."""
        if self._plan is None:
            return ""
        if self._change is None:
            self._change = change_in(self._plan, self.survey.objects)
            viewpoint = self._plan.viewpoint
            if viewpoint and viewpoint.gain and math.dist(point, viewpoint.point) > _AT_VIEWPOINT:
                not_seen = self._not_seen_from(viewpoint.sight)
                gain = self._visibility.gains(viewpoint.point, viewpoint.sight, not_seen)[0]
                if gain < _STALE_GAIN * viewpoint.gain:
                    self._change = self._change or "little is left to see from the viewpoint"
        return self._change

    def heading(self, pose: Pose, path: Floats | None, seconds: float) -> float | None:
        """`path` holds the points through which the robot will drive, or None if it has arrived."""
        if self._plan is None:
            return None
        self._unchecked_for += seconds
        self.waited += seconds
        if self._heading is not None and self._has_looked(pose):
            self._given_up = np.concatenate([self._given_up, self._cells])
            self._given_up_at = pose.point
            self._heading = None
            self._unchecked_for = math.inf
        if self._unchecked_for >= _PERIOD or (path is None and self._heading is None):
            self._unchecked_for = 0.0
            if math.dist(pose.point, self._given_up_at) > _NEW_PLACE:
                self._given_up = self._given_up[:0]
            if path is None:
                self._look_around(pose, self._plan)
            elif self._plan.avoided:
                self._look_along(pose, path, self._plan)
        return self._heading

    @property
    def _visibility(self) -> Visibility:
        assert self._map is not None
        return self._map.visibility

    def _not_seen_from(self, sight: float) -> Mask:
        if sight not in self._not_seen:
            self._not_seen[sight] = self._visibility.not_seen(self.survey, sight)
        return self._not_seen[sight]

    def _has_looked(self, pose: Pose) -> bool:
        view = self.survey.view
        assert self._heading is not None
        is_here = math.dist(view.point, pose.point) < _SAME_PLACE
        return is_here and abs(wrap(view.yaw - self._heading)) < _FACING

    def _look_around(self, pose: Pose, plan: ObjectMargins) -> None:
        viewpoint = plan.viewpoint
        if viewpoint is None or math.dist(pose.point, viewpoint.point) > _AT_VIEWPOINT:
            self._heading = None
        elif viewpoint.target is None:
            rays = self._visibility.rays(pose.point, gain_reach(viewpoint.sight))
            wanted = self._not_seen_from(viewpoint.sight)[rays.cells[0]]
            self._choose(pose, rays.cells[0], rays.areas[0] * wanted)
        elif not self._has_faced_target:
            bearing = math.atan2(viewpoint.target[1] - pose.y, viewpoint.target[0] - pose.x)
            self._heading = bearing - self.survey.camera_yaw
            self._has_faced_target = True
            self._cells = self._cells[:0]
            self.waited = 0.0

    def _look_along(self, pose: Pose, path: Floats, plan: ObjectMargins) -> None:
        assert self._map is not None
        kinds = self._map.kinds
        radius = max(kinds[label].near for label in plan.avoided) + _BEYOND_NEAR
        radius = min(radius, CLOSE_SIGHT)
        rays = self._visibility.rays(pose.point, radius + LOOK_AHEAD)
        cells = rays.cells[0]
        areas = rays.areas[0] * self._not_seen_from(_SURE)[rays.cells[0]]
        if areas.any():
            line = shapely.LineString(np.vstack([pose.point, path]))
            points = shapely.points(self._visibility.centres(cells[areas > 0]))
            areas[areas > 0] *= shapely.distance(line, points) < radius
        self._choose(pose, cells, areas)

    def _choose(self, pose: Pose, cells: Ints, areas: Floats) -> None:
        """Takes the direction that shows the most of these areas for the least turning."""
        areas = areas * ~np.isin(cells, self._given_up)
        along = areas.sum(axis=1)
        apart = np.abs((BEARINGS[:, None] - BEARINGS + math.pi) % math.tau - math.pi)
        shown = (apart < _IN_VIEW) @ along
        yaws = BEARINGS - self.survey.camera_yaw
        if self._heading is not None:
            index = np.abs((yaws - self._heading + math.pi) % math.tau - math.pi).argmin()
            if shown[index] >= _LEAST_AREA:
                return
        self._heading = None
        if shown.max() >= _LEAST_AREA:
            turns = np.abs((yaws - pose.yaw + math.pi) % math.tau - math.pi)
            # The turn counts for more than the area, or the robot would turn back and forth.
            best = int(np.argmax((shown >= _LEAST_AREA) * np.sqrt(shown) / (0.7 + turns) ** 2))
            in_view = (apart[best] < _IN_VIEW)[:, None] & (areas > 0)
            self._heading = float(yaws[best])
            self._cells = cells[in_view]
            self.waited = 0.0
