"""All that the executor works out once for a map, off the control thread."""

import threading
from concurrent.futures import Future
from dataclasses import dataclass

from complt_ros.errors import CompltError, ErrorCode, MissionError
from complt_ros.perception.clearance_map import ClearanceMap
from complt_ros.perception.policy_input import PolicyInput, PolicySelector
from complt_ros.world.geometry import Point
from complt_ros.world.model import World
from complt_ros.world.region_grid import RegionGrid


@dataclass(frozen=True, eq=False)
class PreparedMap:
    """`revision` is that of the world before the obstacles were added."""

    policy_input: PolicyInput
    clearance_map: ClearanceMap
    revision: str

    @property
    def region_grid(self) -> RegionGrid:
        return self.policy_input.region_grid


def prepare_map(
    policies: PolicySelector, world: World, obstacles: tuple[Point, ...] = ()
) -> PreparedMap:
    region_grid = RegionGrid(world.with_obstacles(obstacles))
    return PreparedMap(
        policies.policy_input(region_grid, knows_markers=False),
        ClearanceMap(region_grid),
        world.revision,
    )


class MapPreparer:
    """Keeps `scene` in step with a world and `obstacles`; it is None while it is out of date."""

    def __init__(self, policies: PolicySelector) -> None:
        self._policies = policies
        self.obstacles: tuple[Point, ...] = ()
        self.scene: PreparedMap | None = None
        self.error: CompltError | None = None
        self._key: object = None
        self._building: Future[PreparedMap] | None = None

    def update(self, world: World | None) -> PreparedMap | None:
        if self._building is not None and self._building.done():
            building, self._building = self._building, None
            try:
                self.scene = building.result()
            except CompltError as error:
                self.error = error
        if world is not None and self._key != (world.revision, self.obstacles):
            self.scene = self.error = None
            if self._building is None:
                self._key, self._building = (world.revision, self.obstacles), Future()
                arguments = (self._building, world, self.obstacles)
                threading.Thread(target=self._build, args=arguments).start()
        return self.scene

    def _build(
        self, future: Future[PreparedMap], world: World, obstacles: tuple[Point, ...]
    ) -> None:
        try:
            future.set_result(prepare_map(self._policies, world, obstacles))
        except CompltError as error:
            future.set_exception(error)
        except Exception as error:
            future.set_exception(MissionError(ErrorCode.INTERNAL, f"the map met {error!r}"))
