"""What the planning process does for each kind of request."""

import gc
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from complt_ros.abstraction.pruning import check_size, prune
from complt_ros.abstraction.transition_system import TransitionSystem
from complt_ros.errors import ErrorCode, MissionError
from complt_ros.logic.parser import parse
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.plan import Planned, PlanOptions, PlanRequest, request_for
from complt_ros.planning.planner import Planner
from complt_ros.planning.process.worker import Activity, Unfinished
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World, grid_world

_SLICE = 0.01  # seconds of pruning before other requests get their turn


class PlanningService:
    def __init__(self, send: Callable[[Activity], None]) -> None:
        self._send = send
        self._stage = ""
        self._loaded: Planner | None = None
        # The first plan of a process is much slower than later ones, so make a small one now.
        world = grid_world(["a.b"], {"a": "a", "b": "b"})
        Planner(RegionGrid(world), PlanOptions()).plan(
            request_for(parse("GF a & GF b", world.labels), (0.75, 0.25))
        )
        gc.freeze()

    @property
    def _planner(self) -> Planner:
        if self._loaded is None:
            raise MissionError(ErrorCode.NO_MAP, "the planner has no map yet")
        return self._loaded

    def start(self) -> None:
        """Does nothing. Its answer shows that the process is ready."""

    def load(self, parts: dict[str, Any], options: PlanOptions) -> None:
        """`parts` are the fields in which the world differs from the one before."""
        previous = self._loaded.region_grid if self._loaded else None
        if previous and "areas" in parts:  # A known polygon already has its shape.
            known = {area: area for area in previous.world.areas}
            parts["areas"] = tuple(known.get(area, area) for area in parts["areas"])
        world = replace(previous.world, **parts) if previous else World(**parts)
        self._loaded = Planner(RegionGrid(world, previous), options)

    def plan(self, request: PlanRequest, spent: float) -> Planned:
        self._stage = ""
        deadline = Deadline(self._planner.options.time_limit, spent, self._report)
        return self._planner.plan(request, deadline)

    def _report(self, stage: str) -> None:
        if stage != self._stage:
            self._stage = stage
            self._send(Activity(stage))

    def prune(self) -> tuple[TransitionSystem, str] | Unfinished:
        graph = self._planner.graph
        pruning = self._planner.options.pruning
        check_size(graph)
        until = time.monotonic() + _SLICE
        for labels in graph.region_grid.label_sets if pruning == "mv" else ():
            if not graph.knows_exits(labels):
                graph.exits(labels)
                if time.monotonic() > until:
                    return Unfinished()
        return prune(graph, pruning)["pruned"], graph.region_grid.world.revision
