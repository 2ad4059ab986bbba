"""A world as the user gives it: an occupancy map and labelled polygons."""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from complt_ros.logic.labels import FREE_SPACE, LabelSet, in_order
from complt_ros.world.geometry import Floats, Grid, Mask, Point, Pose, runs
from complt_ros.world.grid.resampling import overlapping_cells
from complt_ros.world.object_kind import ObjectKind
from complt_ros.world.site import Site

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
OCCUPIED_FROM = 50
"""Scaled occupancy values from this one up are walls."""

ROBOT_RADIUS = 0.2
TOP_SPEED = 0.4
"""The default, in m/s."""
MAP_CELL_SIZE = 0.083
"""The planning cell on a map_server map. It finds a door 20 cm wider than the robot at any angle,
and its centres never fall on a polygon with round coordinates."""

_GRID_ROBOT_RADIUS = 0.3  # of a cell


@dataclass(frozen=True, eq=False)
class Occupancy:
    """The values of an OccupancyGrid, with row 0 at the top."""

    grid: Grid
    values: NDArray[np.int8]

    @cached_property
    def walls(self) -> Mask:
        """Occupied and unknown cells."""
        return (self.values < FREE) | (self.values >= OCCUPIED_FROM)


@dataclass(frozen=True)
class SpeedMask:
    """A mask of Nav2's speed filter. The defaults are those of nav2_bringup.

    A cell's limit is `base + multiplier * value`: a percentage of the top speed, or else m/s.
    """

    mask: Occupancy
    base: float = 100.0
    multiplier: float = -1.0
    percent: bool = True

    def speeds_at(self, points: Floats, top_speed: float) -> Floats:
        """The limit in m/s at each map point: infinite if there is none, and NaN if unknown."""
        cells = self.mask.grid.cells_at(points)
        inside, values = self.mask.grid.holds(cells), np.full(len(cells), UNKNOWN)
        values[inside] = self.mask.values[tuple(cells[inside].T)]
        limits = self.base + self.multiplier * values
        speeds = limits * (top_speed / 100 if self.percent else 1.0)
        # Nav2 reads a limit of zero or less as no limit.
        speeds[(values == FREE) | (limits <= 0)] = math.inf
        return np.where(values < FREE, math.nan, speeds)

    @cached_property
    def revision(self) -> str:
        grid = self.mask.grid
        numbers = [*grid.shape, grid.resolution, *grid.origin, self.base, self.multiplier]
        return _digest(_rounded([*numbers, self.percent]) + self.mask.values.tobytes())


@dataclass(frozen=True)
class LabelledPolygon:
    """A labelled polygon. As a goal, the robot drives to `stop` and waits `dwell` seconds."""

    labels: LabelSet
    polygon: tuple[Point, ...]
    stop: Point | None = None
    stop_yaw: float | None = None
    dwell: float = 0.0
    speed: float = math.inf
    """The speed limit inside the polygon, in m/s."""
    neutral: bool = False
    """Entering the polygon has no minimum-violation penalty."""
    holes: tuple[tuple[Point, ...], ...] = ()
    """Only the polygons of `label_margins` have holes."""

    @cached_property
    def shape(self) -> shapely.Polygon:
        return shapely.Polygon(self.polygon, self.holes)


@dataclass(frozen=True)
class Marker:
    """How a label set looks on the floor: a coloured shape, or a picture (PNG bytes)."""

    colour: tuple[int, int, int] = (0, 0, 0)
    shape: str = "square"
    picture: bytes | None = None


@dataclass(frozen=True, eq=False)
class World:
    """A labelled map. `declared` adds label sets that no area has."""

    occupancy: Occupancy
    areas: tuple[LabelledPolygon, ...] = ()
    declared: tuple[LabelSet, ...] = ()
    start: Pose | None = None
    robot_radius: float = ROBOT_RADIUS
    cell_size: float = MAP_CELL_SIZE
    markers: Mapping[LabelSet, Marker] = field(default_factory=dict)
    name: str = "world"
    keepouts: tuple[Occupancy, ...] = ()
    """Nav2's keep-out masks, each on a grid of its own."""
    speed_masks: tuple[SpeedMask, ...] = ()
    objects: Mapping[str, ObjectKind] = field(default_factory=dict)
    """The kinds of object that a camera finds, by label."""
    site: Site = Site()

    @cached_property
    def obstructed(self) -> Occupancy:
        """The map with its keep-out cells as walls: all that the robot must stay clear of."""
        if not self.keepouts:
            return self.occupancy
        grid, values = self.occupancy.grid, self.occupancy.values.copy()
        for mask in self.keepouts:
            values[_keepout_cells(mask, grid)] = OCCUPIED
        return Occupancy(grid, values)

    @cached_property
    def areas_with_stops(self) -> tuple[LabelledPolygon, ...]:
        return tuple(area for area in self.areas if area.stop)

    @cached_property
    def label_sets(self) -> tuple[LabelSet, ...]:
        return in_order([*self.declared, *(area.labels for area in self.areas)])

    @cached_property
    def labels(self) -> LabelSet:
        return FREE_SPACE.union(*self.label_sets, self.objects)

    @cached_property
    def names(self) -> LabelSet:
        """All that a formula may use."""
        return self.labels | self.site.facts

    @cached_property
    def wall_revision(self) -> str:
        """A digest of all that decides where the robot fits."""
        grid = self.occupancy.grid
        sizes = [*grid.shape, grid.resolution, *grid.origin, self.robot_radius, self.cell_size]
        walls = np.packbits(self.obstructed.walls)
        return _digest(_rounded(sizes) + walls.tobytes())

    @cached_property
    def label_revision(self) -> str:
        """A digest of the labels, their polygons, stop poses and dwell times."""
        areas = [
            (sorted(a.labels), *map(len, (a.polygon, *a.holes)), bool(a.stop), a.stop_yaw is None)
            for a in self.areas
        ]
        numbers = [
            number
            for a in self.areas
            for point in itertools.chain(a.polygon, *a.holes, [a.stop or ()])
            for number in point
        ]
        numbers += [n for a in self.areas for n in (a.stop_yaw or 0.0, a.dwell, a.neutral)]
        numbers += [self.objects[label].near for label in sorted(self.objects)]
        return _digest(repr((areas, sorted(self.labels))).encode() + _rounded(numbers))

    @cached_property
    def speed_revision(self) -> str:
        """A digest of the regions' speed limits and the speed masks. Empty if there are none."""
        limits = [f"{i} {a.speed:.6f}" for i, a in enumerate(self.areas) if a.speed < math.inf]
        limits += [mask.revision for mask in self.speed_masks]
        return _digest(repr(limits).encode()) if limits else ""

    @cached_property
    def revision(self) -> str:
        """A digest of all that plans depend on. Nodes that hold equal worlds compute the same."""
        site = repr(self.site) if self.site != Site() else ""
        parts = (self.wall_revision, self.label_revision, self.speed_revision, site)
        return _digest("".join(parts).encode())

    def is_kept_out(self, point: Point) -> bool:
        """Whether the point is on the map's floor, but in a keep-out zone."""
        grid = self.occupancy.grid
        cell = grid.cell_at(point)
        return bool(grid.holds(cell) and self.obstructed.walls[cell] > self.occupancy.walls[cell])

    def with_obstacles(self, points: ArrayLike) -> World:
        """This world, with walls wherever one of the map points (n, 2) falls."""
        grid = self.occupancy.grid
        cells = grid.cells_at(np.reshape(points, (-1, 2)))
        if not len(cells):
            return self
        values = self.occupancy.values.copy()
        values[tuple(cells[grid.holds(cells)].T)] = OCCUPIED
        return replace(self, occupancy=Occupancy(grid, values))


@lru_cache(maxsize=4)  # A map may be republished often, while its grid and the masks stay the same.
def _keepout_cells(mask: Occupancy, grid: Grid) -> Mask:
    """As in Nav2, only the highest value forbids a cell. Unknown cells forbid nothing."""
    return overlapping_cells(mask.values >= OCCUPIED, mask.grid, grid)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _rounded(numbers: ArrayLike) -> bytes:
    return bytes((np.round(np.asarray(numbers, float), 6) + 0.0).astype("<f8").tobytes())


def grid_world(
    rows: Sequence[str], legend: Mapping[str, Iterable[str]], resolution: float = 0.5
) -> World:
    """The world of a valid character grid: '#' wall, '.' free, '@' start, else a legend key."""
    characters = np.array([list(row) for row in rows])
    grid = Grid((len(rows), len(rows[0])), resolution)
    values = np.where(characters == "#", OCCUPIED, FREE).astype(np.int8)
    areas = tuple(
        LabelledPolygon(frozenset(labels), tuple((x, y) for x, y in corners))
        for key, labels in legend.items()
        for corners in grid.to_map(runs(characters == key)).tolist()
    )
    starts = grid.centres(np.argwhere(characters == "@")).tolist()
    return World(
        Occupancy(grid, values),
        areas,
        declared=in_order(frozenset(labels) for labels in legend.values()),
        start=Pose(*starts[0]) if starts else None,
        robot_radius=min(ROBOT_RADIUS, _GRID_ROBOT_RADIUS * resolution),
        cell_size=resolution,
    )


SHAPES = ("square", "circle", "triangle", "diamond", "cross", "ring", "star")
LETTER = "letter:"
"""The shape `letter:X` is the character X."""
