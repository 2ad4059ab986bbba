"""What the executor computes once for each map, and a thread that keeps it up to date."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import cached_property, partial

from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.perception.clearance_map import ClearanceMap
from complt_ros.perception.obstacle_tracker import ObstacleTracker
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.policies.primitives import Primitives
from complt_ros.policies.selector import PolicySelector
from complt_ros.world.geometry import Point
from complt_ros.world.model import World
from complt_ros.world.region_grid import RegionGrid
from complt_ros.world.store import WorldStore

SelectPolicies = Callable[[RegionGrid], Primitives | None]


class PreparedMap:
    """`revision` is that of `world`, without the obstacles. Parts of `previous` are reused."""

    def __init__(
        self,
        world: World,
        obstacles: tuple[Point, ...],
        select: SelectPolicies,
        previous: RegionGrid | None = None,
    ) -> None:
        self.revision, world = world.revision, world.with_obstacles(obstacles)
        self.region_grid = (
            previous if previous and previous.world is world else RegionGrid(world, previous)
        )
        self.policy_input = PolicyInput(self.region_grid, select(self.region_grid))

    @cached_property
    def clearance_map(self) -> ClearanceMap:
        return ClearanceMap(self.region_grid)

    @cached_property
    def obstacles(self) -> ObstacleTracker:
        return ObstacleTracker(self.policy_input, self.clearance_map)


class MapPreparer:
    """Prepares the store's world in another thread. `prepared` is None while it is out of date."""

    def __init__(self, store: WorldStore, selector: PolicySelector) -> None:
        self._store, self._selector = store, selector
        self.prepared: PreparedMap | None = None
        self.error: CompltError | None = None
        self._key: object = None
        self._previous: RegionGrid | None = None
        self._building: Future[PreparedMap] | None = None

    def update(self) -> PreparedMap | None:
        if self._building is not None and self._building.done():
            building, self._building = self._building, None
            try:
                self.prepared = building.result()
                self._previous = self.prepared.region_grid
            except CompltError as error:
                self.error = error
        store = self._store
        key = (store.world, store.obstacles, store.knows_markers)
        if store.world is not None and self._key != key:
            self.prepared = self.error = None
            if self._building is None:
                self._key, self._building = key, Future()
                threading.Thread(target=self._build, args=(self._building, *key)).start()
        return self.prepared

    def _build(
        self,
        future: Future[PreparedMap],
        world: World,
        obstacles: tuple[Point, ...],
        knows_markers: bool,
    ) -> None:
        try:
            select = partial(self._selector.select, check_markers=knows_markers)
            prepared = PreparedMap(world, obstacles, select, self._previous)
            _ = prepared.obstacles  # Computes the clearance map here, and not in a control tick.
            future.set_result(prepared)
        except CompltError as error:
            future.set_exception(error)
        except Exception as error:
            future.set_exception(MissionError(ErrorCode.INTERNAL, f"the map met {error!r}"))
