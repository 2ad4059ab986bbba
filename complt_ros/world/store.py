"""The current world of a process, put together from its map, regions and markers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace

from complt_ros.logic.labels import LabelSet
from complt_ros.world.checks import validation
from complt_ros.world.geometry import Point, Pose
from complt_ros.world.model import (
    MAP_CELL_SIZE,
    ROBOT_RADIUS,
    LabelledPolygon,
    Marker,
    Occupancy,
    SpeedMask,
    World,
)
from complt_ros.world.object_kind import ObjectKind
from complt_ros.world.site import Site

_HISTORY = 120  # the most worlds
_HISTORY_CELLS = 50_000_000  # the most cells of them all


@dataclass(frozen=True)
class Regions:
    """All of a world but its map."""

    areas: tuple[LabelledPolygon, ...] = ()
    declared: tuple[LabelSet, ...] = ()
    start: Pose | None = None
    robot_radius: float = ROBOT_RADIUS
    cell_size: float = MAP_CELL_SIZE
    markers: Mapping[LabelSet, Marker] = field(default_factory=dict)
    name: str = "world"
    keepouts: tuple[Occupancy, ...] = ()
    speed_masks: tuple[SpeedMask, ...] = ()
    objects: Mapping[str, ObjectKind] = field(default_factory=dict)
    site: Site = Site()

    def on(self, occupancy: Occupancy) -> World:
        """The world of these regions on a map, with larger cells if the map needs them."""
        size = validation.fitting_cell_size(occupancy.grid, self.cell_size, self.name)
        return World(occupancy, **{**vars(self), "cell_size": size})

    def replaced_by(self, given: Regions) -> Regions:
        """`given`, with these masks, objects and site, and the same areas' `speed` and `neutral`.

        An area that has moved gets the strictest values among the areas with its labels.
        """
        labelled = defaultdict(list)
        for area in self.areas:
            labelled[area.labels].append(area)
        areas = []
        for area in given.areas:
            alike = labelled[area.labels]
            if same := [a for a in alike if a.polygon == area.polygon] or alike:
                speed = min(a.speed for a in same)
                neutral = all(a.neutral for a in same)
                area = replace(area, speed=speed, neutral=neutral)
            areas.append(area)
        return replace(
            given,
            areas=tuple(areas),
            keepouts=self.keepouts,
            speed_masks=self.speed_masks,
            objects=self.objects,
            site=self.site,
        )


class WorldStore:
    """The one owner of the world in a process. All other objects read it from here.

    `world` is None until there are both a map and regions. It stays the same object for as long
    as its walls, labels and markers stay the same.
    """

    def __init__(self, world: World | None = None) -> None:
        self.world = world
        self.obstacles: tuple[Point, ...] = ()
        """Points of the obstacles that the running mission plans round."""
        self._history: dict[str, World] = {world.revision: world} if world else {}
        self._occupancy: Occupancy | None = None
        self._regions: Regions | None = None
        self._markers: Mapping[LabelSet, Marker] | None = None
        if world is not None:
            self._occupancy = world.occupancy
            self._markers = world.markers
            self._regions = Regions(**{f.name: getattr(world, f.name) for f in fields(Regions)})

    @property
    def knows_markers(self) -> bool:
        """False until the markers are set. Until then, `world` has the default markers."""
        return self._markers is not None

    def find(self, revision: str) -> World | None:
        """A recent world. SLAM may publish several maps while one plan is made."""
        return self._history.get(revision)

    def set_map(self, occupancy: Occupancy) -> None:
        self._occupancy = occupancy
        self._assemble()

    def set_regions(self, regions: Regions) -> None:
        self._regions = regions
        self._assemble()

    def set_markers(self, markers: Mapping[LabelSet, Marker]) -> None:
        self._markers = markers
        self._assemble()

    def _assemble(self) -> None:
        if self._regions is not None and self._occupancy is not None:
            old, new = (
                self.world,
                replace(self._regions, markers=self._markers or {}).on(self._occupancy),
            )
            if old is None or (old.revision, old.markers) != (new.revision, new.markers):
                self.world = new
                self._history.pop(new.revision, None)
                self._history[new.revision] = new
                most = min(_HISTORY, 2 + _HISTORY_CELLS // new.occupancy.values.size)
                self._history = dict(list(self._history.items())[-most:])
