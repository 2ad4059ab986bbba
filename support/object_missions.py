"""The product's wheeled simulation with a camera and a detector, and a judge of its true path."""

import itertools
from dataclasses import dataclass

import numpy as np
import shapely

from complt_ros.errors import ErrorCode, MissionError
from complt_ros.logic.parser import parse
from complt_ros.objects.surveyor import Surveyor, SurveySettings
from complt_ros.settings import with_parameters
from complt_ros.standalone.wheeled_simulation import WheeledSettings, WheeledSimulation
from complt_ros.world.grid.region_grid import RegionGrid
from support import wheeled
from support.ltl import holds


class CameraSimulation(WheeledSimulation):
    """Takes the place of the detector node's I/O.

    `look(true pose, stamp)` gives a frame. The detector takes `period` seconds for each one, and
    the next is taken when it is done.
    """

    time_limit = 600

    def __init__(self, world, look, detector, period, truth=None, surveyor=None, **parameters):
        settings = with_parameters(WheeledSettings(), parameters)
        select = wheeled.selector("map", None).select
        super().__init__(RegionGrid(world), select, world.start, settings, truth)
        self.surveyor = surveyor or Surveyor(world, SurveySettings())
        self.look = look
        self.detector = detector
        self.period = period
        self.surveyor.forget_coverage()
        self._pending = None
        self.frames = 0

    def _carry_out(self, command, plan_on):
        if self._pending is None:
            self._take_frame()
            self.surveyor.add_detections(*self._pending[1:])
        self.show_survey(self.surveyor.survey)
        return super()._carry_out(command, plan_on)

    def _tick(self):
        if self.now > self.time_limit:
            raise MissionError(ErrorCode.TIMEOUT, f"it took more than {self.time_limit} s")
        if self.now >= self._pending[0] - 1e-6:
            self.surveyor.add_detections(*self._pending[1:])
            self._take_frame()
        self.show_survey(self.surveyor.survey)
        return super()._tick()

    def _take_frame(self):
        self.surveyor.world = self.store.world
        self.frames = self.frames + 1
        frame = self.look(self.robot.pose, self.now)
        view = self.surveyor.view_of(frame)
        self.surveyor.add_depth(view)
        self._pending = (self.now + self.period, view, list(self.detector.detect(frame)))


@dataclass(frozen=True)
class Thing:
    """An object as it really is. Its label holds within `near` metres of the footprint."""

    label: str
    footprint: shapely.Polygon
    height: float
    near: float = 0.8


def word_of(things, points):
    """The label sets along a path, from the true footprints."""
    points = shapely.points(np.asarray(points)[:, :2])
    inside = np.array([shapely.distance(t.footprint, points) <= t.near for t in things]).T
    letters = (
        frozenset(t.label for t, has in zip(things, row, strict=True) if has) for row in inside
    )
    return [letter for letter, _ in itertools.groupby(letters)]


def satisfies(things, points, formula):
    return holds(parse(formula, {thing.label for thing in things}), word_of(things, points))


def length_of(points):
    return float(np.linalg.norm(np.diff(np.asarray(points)[:, :2], axis=0), axis=1).sum())
