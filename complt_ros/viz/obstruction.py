"""Finds what to show on the map when there is no plan."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from complt_ros.errors import InputError
from complt_ros.logic.labels import FREE_SPACE
from complt_ros.logic.parser import parse
from complt_ros.logic.polarity import Occurrence, occurrences
from complt_ros.planning.agenda import RULE, Progress
from complt_ros.world.geometry import Mask, Point
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import LabelledPolygon

_POINT = re.compile(r"at \((-?\d+\.\d+), (-?\d+\.\d+)\)")


@dataclass(frozen=True)
class Obstruction:
    """`reachable` are the cells that the robot can reach without entering the `forbidden` areas."""

    forbidden: list[LabelledPolygon]
    goals: list[LabelledPolygon]
    points: list[Point]
    """Such as a door that is too narrow."""
    reachable: Mask


def obstruction_of(region_grid: RegionGrid, start: Point, message: str) -> Obstruction:
    """The planner's message quotes a smallest set of conjuncts that have no plan together."""
    world = region_grid.world
    found: set[Occurrence] = set()
    for text in message.split("`")[1::2]:
        with suppress(InputError):  # It also quotes keys of the world file.
            found |= occurrences(parse(text, world.names))
    avoided = {o.label for o in found if not o.positive}
    wanted = {o.label for o in found if o.positive}
    rules = [Progress(rule, RULE) for rule in world.site.rules]
    closed = region_grid.mask(
        [
            region.id
            for region in region_grid.regions
            if region.labels & avoided
            or any(rule.read(region.labels, FREE_SPACE).is_broken for rule in rules)
        ]
    )
    parts, _ = ndimage.label(region_grid.is_open & ~closed)
    cell = region_grid.nearest_cell(start)
    return Obstruction(
        [area for area in world.areas if area.labels & avoided],
        [area for area in world.areas if area.labels & wanted],
        [(float(x), float(y)) for x, y in _POINT.findall(message)],
        np.asarray((parts > 0) & (parts == (parts[cell] if cell else 0))),
    )
