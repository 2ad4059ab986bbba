"""Keeps the planning process loaded with the newest map, and asks it for plans without blocking."""

import math
import time
import warnings
from collections.abc import Callable, Generator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import TypeVar

import networkx as nx

from complt_ros.abstraction.transition_system import TransitionSystem
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.errors import CompltError, ErrorCode
from complt_ros.mission.events_and_commands import PlanReady
from complt_ros.planning.plan import HOPS_NOTICE, PlanOptions, PlanRequest, timeout
from complt_ros.planning.process.worker import LONG, PlanningWorker
from complt_ros.settings import setting
from complt_ros.world.geometry import Point
from complt_ros.world.store import WorldStore

_REST = 9.0  # times as long as the last map took to load

T = TypeVar("T")
Waiting = Generator[str, None, T]
"""Work that yields what it is waiting for, and is resumed on the node's next tick."""


@dataclass(frozen=True)
class PlanningSettings:
    pins: bool = setting(PlanOptions.pins, "Let a step name one region as its goal")
    crossing_cost: float = setting(
        PlanOptions.crossing_cost, "Metres of detour worth one labelled region", (0.0, math.inf)
    )
    pruning: str = setting(PlanOptions.pruning, "hops is the paper's", choices=("mv", "hops"))
    time_limit: float = setting(PlanOptions.time_limit, "Seconds for one plan", (0.01, 3600.0))


class PlannerClient:
    """Call `update` on every tick. `publish` gets each new pruned system and its revision."""

    def __init__(
        self,
        store: WorldStore,
        settings: PlanningSettings,
        limits: VelocityLimits,
        pose_error: float,
        publish: Callable[[nx.DiGraph, str], None],
    ) -> None:
        self._store = store
        self._publish = publish
        self._options = PlanOptions(
            **vars(settings), pose_error=pose_error, limits=limits, must_brake=True
        )
        if settings.pruning == "hops":
            warnings.warn(HOPS_NOTICE, stacklevel=1)
        self.worker = PlanningWorker()
        self.can_pin = True
        self._key: tuple[str, tuple[Point, ...], bool] | None = None
        self._loading: Future[None] | None = None
        self._pruning: Future[tuple[TransitionSystem, str]] | None = None
        self._is_published = True
        self._revision = self._labels = ""
        self._began = self._rest_until = 0.0
        self.error: BaseException | None = None

    @property
    def _wanted(self) -> tuple[str, tuple[Point, ...], bool] | None:
        world = self._store.world
        pins = self.can_pin and self._options.pins
        return (world.revision, self._store.obstacles, pins) if world else None

    def update(self, at_once: bool = False) -> None:
        """Without `at_once`, changes of the walls alone use only a part of the computer's time."""
        now = time.monotonic()
        self._collect(now)
        world = self._store.world
        wanted = self._wanted
        if not (world and wanted) or wanted == self._key or self._loading is not None:
            return
        is_rested = self._pruning is None and now > self._rest_until
        if at_once or is_rested or world.label_revision != self._labels:
            self._began = now
            self._labels = world.label_revision
            if self._options.pins and not self.can_pin:
                warnings.warn("the policies cannot be pinned, so pins are off", stacklevel=1)
            world = world.with_obstacles(self._store.obstacles)
            self._key = wanted
            self._revision = world.revision
            self._loading = self.worker.load(world, replace(self._options, pins=wanted[2]))

    def _collect(self, now: float) -> None:
        if self._loading is not None and self._loading.done():
            self.error = self._loading.exception()
            self._loading = None
            self._is_published = self.error is not None
            self._rest_until = now + _REST * (now - self._began)
        if self._pruning is not None and self._pruning.done():
            pruning = self._pruning
            self._pruning = None
            self._rest_until = now + _REST * (now - self._began)
            if error := pruning.exception():
                self._is_published = True
                warnings.warn(f"the transition system is not published: {error}", stacklevel=1)
            elif pruning.result()[1] == self._revision:
                self._is_published = True
                self._publish(pruning.result()[0].to_networkx(), self._revision)
        if not self._is_published and self._loading is None and self._pruning is None:
            self._pruning = self.worker.transition_system()

    def plan(self, request: PlanRequest) -> Waiting[PlanReady]:
        """Plans on the store's world and obstacles, once the process has loaded them."""
        while not self.worker.started.done():
            yield "the planner to start"
        began = time.monotonic()
        limit = self._options.time_limit
        while True:
            self.update(at_once=True)
            asked_for = self._loading
            is_newest = self._key == self._wanted
            while asked_for is not None and self._loading is asked_for:
                if time.monotonic() > began + limit:
                    raise timeout(limit)
                yield "the regions of the map"
            if not is_newest or self._key is None or self._key[1:] != (self._wanted or ())[1:]:
                continue
            if self.error and self._loading is None:
                raise self.error
            revision = self._key[0]
            future = self.worker.plan(request, time.monotonic() - began)
            try:
                while not future.done():
                    stage = self.worker.progress if time.monotonic() > began + LONG else ""
                    yield f"a plan: {stage}" if stage else "a plan"
                return PlanReady(revision, future.result())
            except GeneratorExit:
                self.worker.cancel()
                raise
            except CompltError as error:
                if error.code != ErrorCode.CANCELED:  # Otherwise, another goal cancelled it.
                    raise
                began = time.monotonic()
