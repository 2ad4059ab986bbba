"""The planner node's inputs and outputs, and how it waits for them."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from rclpy.action import ActionClient

from complt_ros.control.watchdog import Outage, Timeouts
from complt_ros.errors import CompltError, ErrorCode, MissionError, NoPlanError
from complt_ros.logic.labels import LabelSet
from complt_ros.mission.events_and_commands import (
    NoPlan,
    PlanReady,
)
from complt_ros.planning.plan import PlanRequest
from complt_ros.ros.inputs.emergency_stop import EmergencyStop
from complt_ros.ros.inputs.heartbeat import Heartbeat
from complt_ros.ros.inputs.pose import PoseInput
from complt_ros.ros.inputs.survey import LOADING, SILENCE, SurveyInput
from complt_ros.ros.inputs.world import WorldInput
from complt_ros.ros.planner.planner_client import PlannerClient, Waiting
from complt_ros.world.geometry import Pose
from complt_ros.world.model import World

_STARTING = 30.0  # seconds that the other nodes get to start
_PREPARING = 120.0  # seconds for a living executor to load its network and prepare a map
_DOWNLOADING = 1800.0  # seconds for a living detector to fetch and load its models
_FIRST_FRAME = 10.0  # seconds for its first detections
AT_ONCE = (ErrorCode.EMERGENCY_STOP, ErrorCode.SHUTDOWN)

FaultCheck = Callable[[], CompltError | None]


@dataclass(frozen=True)
class PlannerLinks:
    """The planner node's inputs, and its connections to the other nodes."""

    worlds: WorldInput
    poses: PoseInput
    planner: PlannerClient
    executor: Heartbeat
    monitor: Heartbeat
    guard: Heartbeat
    detector: SurveyInput
    emergency: EmergencyStop
    follow: ActionClient
    timeouts: Timeouts
    started: float
    shared_namespace: FaultCheck

    def wait(self, fault_of: FaultCheck, patience: float = 0.0) -> Waiting[None]:
        """Waits until the fault is gone. Raises it if it lasts, or if waiting cannot help."""
        outage = Outage(max(patience, self.timeouts.abort_after))
        while fault := fault_of():
            if fault.code in AT_ONCE or fault.code < ErrorCode.CONTRADICTION:
                raise fault
            outage.update(fault)
            yield str(fault)

    @property
    def starting(self) -> float:
        """Seconds that the other nodes may still need to start."""
        return self.started + _STARTING - time.monotonic()

    def world(self) -> Waiting[World]:
        yield from self.wait(self.worlds.fault, self.starting * self.worlds.awaits_others)
        assert self.worlds.store.world is not None
        return self.worlds.store.world

    def others_ready(self) -> Waiting[None]:
        limit = self.timeouts.stale_after
        for heartbeat in (self.guard, self.monitor, self.executor):
            patience = self.starting if math.isinf(heartbeat.watchdog.age) else 0.0
            yield from self.wait(partial(heartbeat.watchdog.fault, limit), patience)
        yield from self.wait(partial(self.executor.fault, limit), _PREPARING)
        yield from self.wait(partial(self.guard.fault, limit), self.starting)

    def plan(self, request: PlanRequest) -> Waiting[PlanReady | NoPlan]:
        try:
            return (yield from self.planner.plan(request))
        except NoPlanError as error:
            return NoPlan.of(error)

    def detector_ready(self, names: LabelSet) -> Waiting[None]:
        """Waits for the detector node, if one of the names is an object."""
        assert self.worlds.store.world is not None
        if names.isdisjoint(self.worlds.store.world.objects):
            return
        heartbeat = self.detector.heartbeat
        yield from self.wait(partial(heartbeat.watchdog.fault, SILENCE), self.starting)

        def loading() -> CompltError | None:
            # The import of a large library can hold up the node's heartbeat for seconds.
            is_loading = heartbeat.last.error_msg == LOADING and heartbeat.watchdog.age < _STARTING
            return MissionError(ErrorCode.NO_DETECTOR, LOADING) if is_loading else None

        yield from self.wait(loading, _DOWNLOADING)
        yield from self.wait(self.detector.fault, max(self.starting, _FIRST_FRAME))

    def pose(self) -> Waiting[Pose]:
        limit = self.timeouts.stale_after
        never_heard = self.starting if not self.poses.filter else 0.0
        yield from self.wait(lambda: self.poses.watchdog.fault(limit), never_heard)
        return self.poses.filter.newest
