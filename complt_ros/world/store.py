"""The labelled regions of a world, apart from its map."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from complt_ros.logic.labels import LabelSet
from complt_ros.world import validation
from complt_ros.world.geometry import Pose
from complt_ros.world.model import (
    MAP_CELL_SIZE,
    ROBOT_RADIUS,
    LabelledPolygon,
    Marker,
    Occupancy,
    World,
)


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

    def on(self, occupancy: Occupancy) -> World:
        """The world of these regions on a map, with larger cells if the map needs them."""
        size = validation.fitting_cell_size(occupancy.grid, self.cell_size, self.name)
        return World(occupancy, **{**vars(self), "cell_size": size})
