"""What a mission that names objects remembers from one plan to the next."""

import math
from dataclasses import replace

from complt_ros.errors import ErrorCode
from complt_ros.execution.messages import ExecutionResult
from complt_ros.objects.model import ObjectMargins, Survey, Viewpoint
from complt_ros.planning.plan import PlanRequest
from complt_ros.world.geometry import Point

_STUCK_WITHIN = 1.5  # metres
_AT_VIEWPOINT = 0.5  # metres


class ObjectSearch:
    def __init__(self) -> None:
        self.survey: Survey | None = None
        self.visited: tuple[Viewpoint, ...] = ()
        self._stuck_at: Point = (math.inf, math.inf)
        """Where the robot last made no progress between avoided objects."""

    def added_to(self, request: PlanRequest) -> PlanRequest:
        survey = self.survey
        if survey and not request.is_replan:  # Its coverage may be that of the mission before.
            survey = Survey(survey.objects)
        is_stuck = math.dist(request.start, self._stuck_at) < _STUCK_WITHIN
        return replace(request, survey=survey, visited=self.visited, is_stuck=is_stuck)

    def with_depth_obstacles(self, obstacles: tuple[Point, ...]) -> tuple[Point, ...]:
        seen = self.survey.obstacles.tolist() if self.survey else ()
        return tuple(dict.fromkeys([*obstacles, *((x, y) for x, y in seen)]))

    def review(self, result: ExecutionResult, objects: ObjectMargins) -> ExecutionResult:
        """A robot that is stuck between avoided objects gets a plan with smaller margins."""
        viewpoint = objects.viewpoint
        if viewpoint and not result.code:
            if math.dist(result.position, viewpoint.point) < _AT_VIEWPOINT:
                self.visited += (viewpoint,)
        is_new_place = math.dist(result.position, self._stuck_at) > _STUCK_WITHIN
        if result.code == ErrorCode.NO_PROGRESS and objects.avoided and is_new_place:
            self._stuck_at = result.position
            return replace(result, code=ErrorCode.OFF_PLAN)
        return result
