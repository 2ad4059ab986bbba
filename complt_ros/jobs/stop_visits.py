"""Finds the stop poses that the robot has not come to, on the path that it has driven."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from complt_ros.logic.labels import LabelSet
from complt_ros.world.geometry import Point
from complt_ros.world.model import LabelledPolygon, World
from complt_ros.world.stops import is_missed, stops_at


@dataclass
class StopVisit:
    """A visit for these `jobs`. `nearest` is where the robot has been nearest to the stop pose."""

    area: LabelledPolygon
    jobs: frozenset[int]
    nearest: Point

    def distance(self, point: Point) -> float:
        return math.dist(point, self.area.stop or point)


class StopVisits:
    def __init__(self, world: World) -> None:
        self.world = world
        self._open: list[StopVisit] = []

    def begin(self, goals: LabelSet, point: Point, jobs: Collection[int]) -> None:
        for area in stops_at(self.world, goals, point) if jobs else ():
            self._open.append(StopVisit(area, frozenset(jobs), point))

    def move_to(self, point: Point) -> None:
        for visit in self._open:
            visit.nearest = min(visit.nearest, point, key=visit.distance)

    def end(self, place: LabelSet) -> list[StopVisit]:
        """Ends the visits that are over if the robot is in this place. Returns those that missed.

        Where the polygons of one goal overlap, one of their stop poses is enough.
        """
        over = [visit for visit in self._open if visit.area.labels.isdisjoint(place)]
        self._open = [visit for visit in self._open if visit not in over]
        met = {v.area.labels for v in over if not is_missed(self.world, v.area, v.nearest)}
        return [visit for visit in over if visit.area.labels not in met]

    def forget(self) -> None:
        self._open.clear()
