"""The paper's executor, without I/O: joins the region tracker, the plan tracker and a back end."""

import math
from collections.abc import Callable
from contextlib import suppress

from complt_ros.errors import CompltError, ErrorCode, MissionError, NoPlanError
from complt_ros.execution.drivers.motion_backend import GaveUpError, MotionBackend, MotionStatus
from complt_ros.execution.messages import (
    ExecutionFeedback,
    ExecutionGoal,
    ExecutionResult,
    RegionTransition,
)
from complt_ros.execution.plan_tracker import PlanTracker
from complt_ros.execution.prepared_map import PreparedMap
from complt_ros.execution.region_tracker import RegionTracker
from complt_ros.logic.labels import FREE_SPACE
from complt_ros.world.geometry import Point, Pose
from complt_ros.world.model import World

_WAITING_FOR = {
    MotionStatus.DWELLING: "the dwell time",
    MotionStatus.WAITING: "an obstacle to move",
    MotionStatus.LOOKING: "the camera to look",
}


class PlanExecutor:
    """Call `set_map` and `track` at all times, also in a pause and between missions.

    For each goal, call `start`, then `update` on every tick until it is true or raises, and then
    `finish`. `publish` gets the region transitions of the current mission.
    """

    def __init__(
        self,
        backend: MotionBackend,
        border_margin: float,
        publish: Callable[[RegionTransition], None],
    ) -> None:
        self._backend = backend
        self._margin = border_margin
        self._publish = publish
        self.map: PreparedMap | None = None
        self.regions: RegionTracker | None = None
        """None until the robot has been at a place on the map where it fits."""
        self.plan: PlanTracker | None = None
        """None between missions."""
        self._newest: World | None = None
        self._point: Point | None = None
        self._started_on: PreparedMap | None = None
        self._status = MotionStatus.IDLE
        self._travelled = 0.0

    @property
    def driver(self) -> str:
        return self._backend.driver

    def set_map(self, prepared: PreparedMap, newest: World) -> None:
        """`prepared` is the map of the plan. A newer world with other walls needs no new plan,
        unless these walls close the way."""
        self._newest = newest
        self._backend.set_map(prepared, newest)
        if prepared is self.map:
            return
        if self.plan and self.regions:
            self.regions = self._new_tracker(prepared, self.regions.position)
            self.plan.change_map(self.regions.region)
            self._backend.cancel()
        else:
            self.regions = None
        self.map = prepared

    def track(self, point: Point) -> None:
        self._travelled += math.dist(point, self._point or point)
        self._point = point
        plan = self.plan
        arrived_in = self._backend.track(point)
        if self.regions is None:
            with suppress(NoPlanError):  # The planner reports it when a mission starts there.
                self.regions = self._new_tracker(self.map, point) if self.map else None
            return
        for region in self.regions.update(
            point, plan.next_stage if plan else frozenset, arrived_in
        ):
            if plan:
                step = plan.feedback().step
                plan.enter(region)
                if plan.feedback().step != step:
                    self._travelled = 0.0
                self._update_target()

    def start(self, goal: ExecutionGoal) -> None:
        """The goal must be for the current map, and `track` must have had a position."""
        assert self.map is not None
        if self.plan is None or self.plan.mission_id != goal.mission_id:
            # On a border, the mission starts on the side from which it was planned.
            self.regions = self._new_tracker(self.map, goal.start)
            self.plan = PlanTracker(goal.mission_id, self.regions.region, self._publish)
        self.plan.follow(goal)
        self._started_on = self.map
        self._travelled = 0.0
        self._update_target()

    def check_map(self) -> None:
        """Raises if the labels or the robot's size have changed since the plan was made."""
        if self.map is None or self._newest is None or self._started_on is None:
            return
        old, new = (
            (w.label_revision, w.robot_radius, w.markers)
            for w in (self.map.source.world, self._newest)
        )
        if self.map is not self._started_on or old != new:
            raise MissionError(ErrorCode.MAP_MISMATCH, "the map changed")

    def update(self, pose: Pose, seconds: float) -> bool:
        """One control tick. True when all steps are done and the robot stands still."""
        assert self.plan is not None
        self.check_map()
        self._status = self._backend.update(pose, seconds)
        if self._status == MotionStatus.STOP_DONE:
            self.plan.finish_stop()
            self._travelled = 0.0
            self._update_target()
        if self._status == MotionStatus.IDLE and self.plan.off_plan:
            raise MissionError(ErrorCode.OFF_PLAN, self.plan.off_plan)
        return self._status == MotionStatus.IDLE

    def finish(self, error: CompltError | None = None) -> ExecutionResult:
        """Ends the goal. The mission's region transitions go on until `end_mission`."""
        code, message = (error.code, error.message) if error else (ErrorCode.NONE, "")
        self._backend.cancel()
        self._started_on = None
        self._status = MotionStatus.IDLE
        if not (self.plan and self.regions and self.map):
            return ExecutionResult(code, message)
        self.plan.drop_plan()
        has_obstacles = code == ErrorCode.BLOCKED or bool(self.map.source.obstacles)
        asks_for_plan = has_obstacles and error is not None and not isinstance(error, GaveUpError)
        return ExecutionResult(
            code,
            message,
            self.plan.transitions,
            self.regions.position,
            self._backend.obstacles_to_plan_for() if asks_for_plan else (),
            self.map.observation,
            self.plan.missed_stop,
            self.driver,
        )

    def end_mission(self) -> None:
        self.plan = None

    def feedback(self, waiting_for: str = "") -> ExecutionFeedback:
        if self.plan is None or self._started_on is None:
            return ExecutionFeedback(FREE_SPACE, FREE_SPACE, 0, 0, 0.0, waiting_for)
        return self.plan.feedback(
            self._travelled, waiting_for or _WAITING_FOR.get(self._status, "")
        )

    def _new_tracker(self, prepared: PreparedMap, hint: Point) -> RegionTracker:
        assert self._point is not None
        return RegionTracker(prepared.region_grid, self._point, hint, self._margin)

    def _update_target(self) -> None:
        if self.plan and (target := self.plan.target):
            self._backend.start(target)
        else:
            self._backend.cancel()
