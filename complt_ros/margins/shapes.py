"""Changes the shapes of one mission's labels, so that "satisfied" is true of the real robot.

A label that the robot must be in shrinks by the pose error, and one that it must stay out of
grows by it. If the estimated path then satisfies the formula, so does the true one. A goal also
shrinks to the part of its polygon that holds its stop pose, or that is wide enough to drive in.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry
from shapely.ops import nearest_points

from complt_ros.logic.labels import LabelSet, union_label
from complt_ros.margins.choice import LabelMargins
from complt_ros.margins.forbidden import touching_shapes
from complt_ros.objects.regions import object_shapes, without_marker_objects
from complt_ros.world.checks.validation import fitting_cell_size
from complt_ros.world.geometry import Grid, Pose, runs
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import MAP_CELL_SIZE, OCCUPIED, LabelledPolygon, Occupancy, World

SLIVER = 0.16
"""Metres. A narrower part of a goal is not used, if the goal has a wider part."""
_STOP_DEPTH = 0.08  # metres inside its shrunken polygon to which a stop pose is moved
_GAP = 0.001  # metres; polygons of one label that are closer than this shrink as one
_NONE: LabelSet = frozenset()


def with_margins(region_grid: RegionGrid, margins: LabelMargins) -> RegionGrid:
    """The region grid on which a mission with these margins is planned and executed."""
    original = region_grid.world
    if margins.shrunk or margins.grown or margins.objects or margins.forbidden:
        world = original
        if margins.objects:
            world = _with_areas(world, without_marker_objects(world), _NONE)
        touching = touching_areas(world, margins)
        world = _with_pose_error(world, margins)
        world = _with_areas(world, [*world.areas, *touching], _NONE)
        if margins.objects:
            found = object_shapes(world, margins.objects, margins.pose_error, margins.grown_names)
            areas = [p for n, shape in found for p in _neutral(n, shape)]
            world = _with_areas(world, [*world.areas, *areas], _NONE)
        is_tiled = world.cell_size >= max(2 * world.robot_radius, MAP_CELL_SIZE)
        if is_tiled and (margins.pose_error or margins.objects):
            # The margins lie inside tiles, so the planner needs cells that are smaller.
            size = fitting_cell_size(world.occupancy.grid, MAP_CELL_SIZE, world.name)
            world = replace(world, cell_size=size)
        region_grid = RegionGrid(world, region_grid)
    if shapes := narrowed_shapes(region_grid, margins.narrowed):
        world = region_grid.world
        areas = [piece for area in world.areas for piece in _clipped(area, shapes)]
        region_grid = RegionGrid(_with_areas(world, areas, _NONE), region_grid)
    region_grid.divides_tiles = region_grid.world.cell_size < original.cell_size
    return region_grid


def touching_areas(world: World, margins: LabelMargins) -> list[LabelledPolygon]:
    shapes = touching_shapes(world, margins)
    return [piece for label, shape in shapes for piece in _neutral(label, shape)]


def with_grown_keepouts(world: World, pose_error: float) -> World:
    """The robot's centre keeps its radius from a keep-out zone. A larger error needs more."""
    metres = pose_error - world.robot_radius
    if metres <= 0 or not world.keepouts:
        return world
    return replace(world, keepouts=tuple(_grown(mask, metres) for mask in world.keepouts))


@lru_cache(maxsize=4)
def _grown(mask: Occupancy, metres: float) -> Occupancy:
    grid = mask.grid
    zones = mask.values >= OCCUPIED
    if not zones.any():
        return mask
    cells = math.ceil(metres / grid.resolution)
    zones = ndimage.binary_dilation(np.pad(zones, cells), np.ones((3, 3)))
    values = OCCUPIED * (ndimage.distance_transform_edt(~zones) < cells)
    origin = grid.origin.compose(Pose(-cells * grid.resolution, -cells * grid.resolution))
    return Occupancy(Grid(values.shape, grid.resolution, origin), values.astype(np.int8))


def narrowed_shapes(region_grid: RegionGrid, goals: LabelSet) -> dict[str, BaseGeometry]:
    """The part of each goal in which a visit counts, for the goals where that is not all of it."""
    shapes = {}
    for goal in sorted(goals):
        partition = region_grid.partition
        faces = [face for face, labels in enumerate(partition.labels) if goal in labels]
        wide = dict(zip(faces, _wide_parts(partition.shapes[faces]), strict=True))
        kept: dict[int, BaseGeometry] = {}
        for area, own in zip(region_grid.world.areas, partition.of_area, strict=True):
            if goal in area.labels:
                kept |= _kept_parts(region_grid, area, own, wide)
        if any(kept.get(face) is not partition.shapes[face] for face in faces):
            shapes[goal] = shapely.union_all(list(kept.values()))
    return shapes


def _wide_parts(faces: np.ndarray) -> list[BaseGeometry]:
    """Each face without its narrow strips. A sharp corner alone is no reason to change it."""
    cores = shapely.buffer(faces, -SLIVER / 2, join_style="mitre")
    opened = shapely.intersection(faces, shapely.buffer(cores, SLIVER / 2, join_style="mitre"))
    whole = shapely.covers(shapely.buffer(opened, SLIVER, quad_segs=2), faces)
    return list(np.where(whole, faces, opened))


def _kept_parts(
    region_grid: RegionGrid,
    area: LabelledPolygon,
    faces: frozenset[int],
    wide: dict[int, BaseGeometry],
) -> dict[int, BaseGeometry]:
    shapes = region_grid.partition.shapes
    if area.stop is None:
        parts = {face: wide[face] for face in faces if not wide[face].is_empty}
        return parts or {face: shapes[face] for face in faces}
    cell = region_grid.nearest_cell(area.stop)
    if cell is None or (region := region_grid.region_at(cell)).face not in faces:
        return {}  # A wall or an obstacle covers the stop.
    part = wide[region.face]
    if not part.intersects(shapely.Point(area.stop)):
        part = shapes[region.face]
    if sum(other.face == region.face for other in region_grid.regions) > 1:  # Walls divide it.
        rows = region_grid.grid.to_map(runs(region_grid.region_of == region.id))
        part = part & shapely.union_all(
            shapely.buffer(shapely.polygons(rows), _GAP, join_style="mitre")
        )
    return {region.face: part}


def _with_pose_error(world: World, margins: LabelMargins) -> World:
    error = margins.pose_error
    names = margins.grown_names
    grown = [
        (area, label, area.shape.buffer(error * 1.005, quad_segs=8) if error else area.shape)
        for area in world.areas
        for label in sorted(area.labels & margins.grown)
    ]
    shrunk = {
        union_label(union): shapely.union_all([a.shape for a in world.areas if a.labels & union])
        .buffer(_GAP, join_style="mitre")
        .buffer(-error * 1.005 - _GAP, quad_segs=8)
        for union in sorted(margins.shrunk, key=sorted)
    }
    areas: list[LabelledPolygon] = []
    for area in world.areas:
        if area.stop:
            others = [
                shape for own, _, shape in grown if not own.shape.contains(shapely.Point(area.stop))
            ]
            area = _with_stop_inside(
                area, [shrunk[n] for n in sorted(area.labels) if n in shrunk], others
            )
        areas += _clipped(
            replace(area, labels=area.labels - (margins.grown - names.keys())), shrunk
        )
    for area, label, shape in grown:
        no_stop = replace(area, stop=None, stop_yaw=None, dwell=0.0)
        areas += _pieces(no_stop, names.get(label, label), shape)
    for union in sorted(margins.shrunk, key=sorted):
        if len(union) > 1:
            neutral = all(area.neutral for area in world.areas if area.labels & union)
            name = union_label(union)
            areas += _pieces(LabelledPolygon(union, (), neutral=neutral), name, shrunk[name])
    return _with_areas(
        with_grown_keepouts(world, error), areas, frozenset([*names.values(), *shrunk])
    )


def _with_stop_inside(
    area: LabelledPolygon, inside: list[BaseGeometry], outside: list[BaseGeometry]
) -> LabelledPolygon:
    """Moves a stop pose that is too near to a border to the nearest point that is not."""
    allowed = shapely.intersection_all([area.shape, *inside]) - shapely.union_all(outside)
    deep = allowed.buffer(-_STOP_DEPTH)
    if not inside or allowed.is_empty:
        return area
    point = (
        nearest_points(deep, shapely.Point(area.stop))[0] if deep else allowed.point_on_surface()
    )
    return replace(area, stop=(point.x, point.y))


def _clipped(area: LabelledPolygon, shapes: dict[str, BaseGeometry]) -> Iterator[LabelledPolygon]:
    """The polygon, with each of its labels in `shapes` limited to that shape."""
    if rest := area.labels - shapes.keys():
        yield replace(area, labels=frozenset(rest))
    for label in sorted(area.labels & shapes.keys()):
        yield from _pieces(area, label, area.shape & shapes[label])


def _pieces(area: LabelledPolygon, label: str, shape: BaseGeometry) -> Iterator[LabelledPolygon]:
    for part in shapely.get_parts(shape):
        if part.area > _GAP**2:
            outline, *holes = (tuple(ring.coords[:-1]) for ring in shapely.get_rings(part))
            piece = replace(area, labels=frozenset([label]), polygon=outline, holes=tuple(holes))
            has_stop = area.stop and part.intersects(shapely.Point(area.stop))
            yield piece if has_stop else replace(piece, stop=None, stop_yaw=None)


def _neutral(label: str, shape: BaseGeometry) -> Iterator[LabelledPolygon]:
    return _pieces(LabelledPolygon(_NONE, (), neutral=True), label, shape)


def _with_areas(world: World, areas: Iterable[LabelledPolygon], added: LabelSet) -> World:
    declared = (*world.label_sets, *(frozenset([label]) for label in sorted(added)))
    return replace(world, areas=tuple(areas), declared=declared)
