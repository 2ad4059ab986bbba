"""Checks the word that the robot has driven against objects that were only seen afterwards."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely

from complt_ros.logic.labels import LabelSet
from complt_ros.logic.ltl_monitor import LtlMonitor, Requirement
from complt_ros.margins.choice import LabelMargins
from complt_ros.mission.events_and_commands import Surveyed
from complt_ros.objects.model import SeenObject
from complt_ros.world.geometry import Point

_SPACING = 0.05  # metres
_MOST_WAYPOINTS = 20_000


class _Waypoint(NamedTuple):
    """Where the robot was, and the whole letter there: its labels and its facts."""

    stamp: float
    point: Point
    letter: LabelSet


class LateSightings:
    """Give it each letter and each survey of a mission that avoids objects."""

    def __init__(self, requirements: Sequence[Requirement], margins: LabelMargins) -> None:
        self._requirements = requirements
        self._near_names = margins.grown_names
        self._avoided = margins.objects.avoided if margins.objects else frozenset()
        self._path: deque[_Waypoint] = deque(maxlen=_MOST_WAYPOINTS)
        self._newest: Surveyed | None = None
        self._has_news = False

    def read(self, letter: LabelSet, point: Point) -> None:
        if self._avoided:
            stamp = self._newest.survey.stamp if self._newest else -math.inf
            self._path.append(_Waypoint(stamp, point, letter))
            self._has_news = True

    def see(self, event: Surveyed) -> None:
        before = self._newest
        self._newest = event
        self._has_news |= before is None or before.survey.objects != event.survey.objects
        if self._path:
            last = self._path[-1]
            if self._has_news or math.dist(last.point, event.point) > _SPACING:
                self._path.append(_Waypoint(event.survey.stamp, event.point, last.letter))

    def breach(self) -> tuple[SeenObject, frozenset[int]] | None:
        """A confirmed object whose label, had it been known, would have broken a conjunct, and the
        owners of such conjuncts."""
        if not (self._has_news and self._newest and self._path):
            return None
        self._has_news = False
        objects = self._newest.survey.objects
        points = shapely.points([waypoint.point for waypoint in self._path])
        stamps = np.array([waypoint.stamp for waypoint in self._path])
        word = [waypoint.letter for waypoint in self._path]
        for seen in (seen for seen in objects if seen.confirmed and seen.label in self._avoided):
            inside = shapely.distance(seen.shape, points) <= self._newest.near[seen.label]
            if (inside := inside & (stamps >= seen.since)).any():
                name = self._near_names.get(seen.label, seen.label)
                pairs = zip(word, inside, strict=True)
                changed = [letter | {name} if is_inside else letter for letter, is_inside in pairs]
                # The oldest letters may have been dropped, so the plain word is a control.
                if owners := self._violated(changed) - self._violated(word):
                    return seen, owners
        return None

    def _violated(self, word: Sequence[LabelSet]) -> frozenset[int]:
        monitor = LtlMonitor(self._requirements)
        for letter, _ in groupby(word):
            monitor.read(letter)
        return monitor.violated
