"""What the executor computes once for each map, and a thread that does it."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import cached_property, partial
from typing import NamedTuple

from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.margins.choice import NO_MARGINS, LabelMargins
from complt_ros.margins.shapes import with_margins
from complt_ros.objects.model import ObjectMargins
from complt_ros.objects.visibility import Visibility
from complt_ros.perception.clearance_map import ClearanceMap
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.policies.primitives import Primitives
from complt_ros.policies.selector import PolicySelector
from complt_ros.world.geometry import Point
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World
from complt_ros.world.object_kind import ObjectKind

SelectPolicies = Callable[[RegionGrid], Primitives | None]


class MapSource(NamedTuple):
    """The planner and the executor get equal region ids from equal sources."""

    world: World
    obstacles: tuple[Point, ...] = ()
    margins: LabelMargins = NO_MARGINS


class PreparedMap:
    """The parts of `previous` that have not changed are reused."""

    def __init__(
        self, source: MapSource, select: SelectPolicies, previous: RegionGrid | None = None
    ) -> None:
        self.source = source
        world = source.world.with_obstacles(source.obstacles)
        self.without_margins = (
            previous if previous and previous.world is world else RegionGrid(world, previous)
        )
        self.region_grid = with_margins(self.without_margins, source.margins)
        # The regions of objects are no tiles, so their policies read the map of these regions.
        primitives = None if source.margins.objects else select(self.region_grid)
        self.policy_input = PolicyInput(self.region_grid, primitives)

    @property
    def observation(self) -> str:
        return "camera" if self.source.margins.objects else self.policy_input.name

    @property
    def objects(self) -> ObjectMargins | None:
        return self.source.margins.objects

    @property
    def kinds(self) -> Mapping[str, ObjectKind]:
        return self.source.world.objects

    @cached_property
    def visibility(self) -> Visibility:
        return Visibility(self.region_grid.world)

    @cached_property
    def clearance_map(self) -> ClearanceMap:
        return ClearanceMap(self.region_grid, self.source.world)


class MapPreparer:
    """Prepares maps in another thread. `prepared` is the newest that is done, and `error` says why
    the one that is wanted cannot be prepared."""

    def __init__(self, selector: PolicySelector) -> None:
        self._selector = selector
        self.prepared: PreparedMap | None = None
        self.error: CompltError | None = None
        self._key: object = None
        self._building: Future[PreparedMap] | None = None

    def update(self, source: MapSource, knows_markers: bool) -> PreparedMap | None:
        """The prepared map of this source, or None while it is not ready."""
        if self._building is not None and self._building.done():
            building = self._building
            self._building = None
            try:
                self.prepared = building.result()
            except CompltError as error:
                self.error = error
        if self._key != (source, knows_markers):
            self.error = None
            if self._building is None:
                self._key = (source, knows_markers)
                self._building = Future()
                select = partial(self._selector.select, check_markers=knows_markers)
                threading.Thread(target=self._build, args=(self._building, source, select)).start()
        return None if self._building or self.error else self.prepared

    def _build(
        self, future: Future[PreparedMap], source: MapSource, select: SelectPolicies
    ) -> None:
        try:
            prepared = PreparedMap(
                source, select, self.prepared.without_margins if self.prepared else None
            )
            # They are computed here, and not in a control tick.
            _ = prepared.region_grid.regions, prepared.clearance_map
            _ = source.margins.objects and prepared.visibility
            future.set_result(prepared)
        except CompltError as error:
            future.set_exception(error)
        except Exception as error:
            future.set_exception(MissionError(ErrorCode.INTERNAL, f"the map met {error!r}"))
