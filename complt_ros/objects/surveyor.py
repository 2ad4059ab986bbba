"""The detector node's work without I/O: turns frames and detections into a `Survey`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from complt_ros.objects.coverage_map import CoverageMap
from complt_ros.objects.depth_obstacles import DepthObstacles
from complt_ros.objects.depth_view import DepthView
from complt_ros.objects.detection import Detection, Frame
from complt_ros.objects.memory import ObjectMemory
from complt_ros.objects.model import CELL, Survey
from complt_ros.objects.pixels import votes_of
from complt_ros.settings import setting
from complt_ros.world.geometry import Pose, wrap
from complt_ros.world.model import World

NEW_VIEW = (0.2, 0.25)
"""Metres or radians by which the robot must move for a view to count as another."""
_SAME_VIEW = 1.0  # seconds after which the same view votes against an object again


@dataclass(frozen=True)
class SurveySettings:
    robot_height: float = setting(1.2, "Metres; depth gives obstacles up to here", (0.05, 5.0))


def has_moved(before: Pose, now: Pose) -> bool:
    turn = abs(wrap(now.yaw - before.yaw))
    return math.dist(before.point, now.point) >= NEW_VIEW[0] or turn >= NEW_VIEW[1]


class Surveyor:
    """Set `world` to the newest world, which has the same objects as the first."""

    def __init__(self, world: World, settings: SurveySettings, pose_error: float = 0.0) -> None:
        self.world = world
        self.survey = Survey()
        self._memories = {label: ObjectMemory(label) for label in sorted(world.objects)}
        self._obstacles = DepthObstacles(settings.robot_height, pose_error)
        self._coverage = CoverageMap()
        self._voted: tuple[Pose, float] | None = None
        self._remember_mapped_markers()

    def forget_coverage(self) -> None:
        """A new mission looks everywhere again, because anything may have moved."""
        self._coverage = CoverageMap()
        self._publish()

    def add_depth(self, view: DepthView) -> None:
        self._obstacles.update(view, self.world.occupancy, self.world.robot_radius)
        self.survey = replace(self.survey, obstacles=self._obstacles.points)

    def add_detections(self, view: DepthView, detections: Sequence[Detection]) -> None:
        frame = view.frame
        voted = self._voted
        votes, unjudged = votes_of(detections, view, self.world.objects)
        is_due = voted is None or not 0 <= frame.stamp - voted[1] < _SAME_VIEW
        is_new = voted is None or has_moved(voted[0], frame.pose)
        is_new = is_new or (is_due and not frame.mount.on_robot)  # A fixed camera never moves.
        everywhere = np.ones(view.shape, bool)
        for label, memory in self._memories.items():
            if is_new or is_due:
                memory.update(view, votes.get(label), unjudged, is_new, self._coverage)
            elif label in votes:  # A first sighting cannot wait.
                memory.update(view, votes[label], everywhere, False, self._coverage)
        if is_new or is_due:
            self._voted = (frame.pose if is_new or voted is None else voted[0], frame.stamp)
        self._coverage.update(view, unjudged)
        yaw = frame.mount.pose[5] if frame.mount.on_robot else 0.0
        self.survey = replace(self.survey, view=frame.pose, stamp=frame.stamp, camera_yaw=yaw)
        self._publish()

    def view_of(self, frame: Frame) -> DepthView:
        return DepthView(frame, self.world.occupancy)

    def _publish(self) -> None:
        objects = tuple(
            seen
            for label, memory in self._memories.items()
            for seen in memory.objects(self._rivals(label))
        )
        grid = self._coverage.grid
        values = self._coverage.values
        self.survey = replace(self.survey, objects=objects, grid=grid, coverage=values)

    def _rivals(self, label: str) -> list[ObjectMemory]:
        """A thing has one text, unless it lies flat under another. Markers have several labels."""
        kinds = self.world.objects
        texts = {name: kind.text for name, kind in kinds.items() if kind.text and kind.near}
        others = [name for name, text in texts.items() if text != texts.get(label, text)]
        return [self._memories[name] for name in others]

    def _remember_mapped_markers(self) -> None:
        for area in self.world.areas:
            for label in sorted(area.labels & self._memories.keys()):
                if self.world.objects[label].marker:
                    low, high = np.reshape(area.shape.bounds, (2, 2))
                    x, y = np.meshgrid(*map(np.arange, low + CELL / 2, high, (CELL, CELL)))
                    inside = shapely.contains_xy(area.shape, x, y)
                    self._memories[label].remember(np.stack([x, y, 0 * x], axis=-1)[inside])
        self._publish()
