"""Proposes rooms from the walls: a watershed of the distance to them, which parts at the doors."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from complt_ros.world.geometry import Floats, Grid, Ints, Mask, runs
from complt_ros.world.grid.resampling import overlapping_cells
from complt_ros.world.model import World

_CELL = 0.1
_MOST_CELLS = 600_000
_WIDEST_DOOR = 1.7  # metres
_FURNITURE = 2.5  # square metres of an island that is no wall
_SMALLEST = 3.0  # square metres of a room
_NARROWEST = 0.6  # metres; a narrower part is left out of a room
_MOST_ROOMS = 200
_DOORS_OF_A_HALL = 4


def propose_rooms(world: World, taken: Sequence[shapely.Polygon]) -> list[dict[str, Any]]:
    """Regions without labels, which overlap neither each other nor `taken`. A hall is neutral."""
    fine = world.occupancy.grid
    size = max(_CELL, fine.resolution * math.sqrt(math.prod(fine.shape) / _MOST_CELLS))
    rows, columns = (max(1, int(n * fine.resolution / size)) for n in fine.shape)
    grid = Grid((rows, columns), size, fine.origin)
    free = ~overlapping_cells(world.occupancy.walls, fine, grid)
    islands, _ = ndimage.label(~free, np.ones((3, 3)))
    floor = free | (np.bincount(islands.ravel()) * size**2 < _FURNITURE)[islands]
    room = _distances(floor) * size
    parts = _watershed(floor, ndimage.label(room > _WIDEST_DOOR / 2)[0], room)
    doors = _neighbours(parts)
    clearance = _distances(free) * size
    reachable = _main_floor(clearance > world.robot_radius, grid, world)
    # A room reaches into its walls, so that no strip of free space is left along them.
    gap, nearest = ndimage.distance_transform_edt(parts == 0, return_indices=True)
    grown = np.where(gap < 1.5, parts[tuple(nearest)], 0)
    rooms = list[dict[str, Any]]()
    used = shapely.union_all(shapely.make_valid(list(taken)))
    for number, window in enumerate(ndimage.find_objects(grown), 1):
        own = grown[window] == number
        corner = (window[0].start, window[1].start)
        whole = shapely.union_all(shapely.box(*_boxes(own)))
        outline = shapely.transform(whole, lambda at, corner=corner: grid.to_map(at + corner))
        wide = outline.buffer(-_NARROWEST / 2, join_style="mitre")
        wide = _largest(wide).buffer(_NARROWEST / 2, join_style="mitre") & outline
        shape = _largest(_largest(wide).simplify(1.5 * size) - used)
        filled = shapely.Polygon(shape.exterior)
        if shape.area < max(_SMALLEST, 0.7 * outline.area) or (filled & used).area > 0.5:
            continue
        if (parts[window][ndimage.binary_fill_holes(own) & ~own] > 0).any():
            continue  # A corridor that runs round other rooms stays free space.
        inside = shapely.contains_xy(filled, grid.centres(np.argwhere(own) + corner))
        if not (room_at := clearance[window][own] * reachable[window][own] * inside).any():
            continue
        cell = np.argwhere(own)[room_at.argmax()]
        stop = grid.centres(np.add(cell, corner)).round(2).tolist()
        used = used | filled
        region = {"polygon": np.round(filled.exterior.coords[:-1], 3).tolist()}
        is_hall = doors[number] >= _DOORS_OF_A_HALL
        rooms.append(region | ({"neutral": True} if is_hall else {"stop": stop}))
    return rooms[:_MOST_ROOMS]


def _main_floor(is_open: Mask, grid: Grid, world: World) -> Mask:
    """The cells connected to the start, or else the largest connected set."""
    parts, count = ndimage.label(is_open)
    cell = grid.cell_at(world.start.point) if world.start else (-1, -1)
    largest = np.bincount(parts[is_open], minlength=count + 1).argmax()
    return np.asarray(is_open & (parts == ((grid.holds(cell) and parts[cell]) or largest)))


def _distances(free: Mask) -> Floats:
    return np.asarray(ndimage.distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1])


def _boxes(mask: Mask) -> Floats:
    corners = np.reshape(runs(mask), (-1, 4, 2))
    return np.asarray(np.hstack([corners.min(axis=1), corners.max(axis=1)]).T)


def _largest(shape: shapely.Geometry) -> shapely.Polygon:
    parts = (part for part in shapely.get_parts(shape) if part.geom_type == "Polygon")
    return max(parts, key=lambda part: part.area, default=shapely.Polygon())


def _pairs(values: Ints) -> tuple[Ints, Ints]:
    """The values of each two cells that share a side."""
    first = np.concatenate([values[:-1].ravel(), values[:, :-1].ravel()])
    return first, np.concatenate([values[1:].ravel(), values[:, 1:].ravel()])


def _watershed(floor: Mask, seeds: Ints, room: Floats) -> Ints:
    """Each cell goes to the seed that is nearest by a way on which narrow places are long."""
    if not seeds.any():
        return seeds
    first, second = _pairs(np.arange(floor.size, dtype=np.int32).reshape(floor.shape))
    kept = floor.ravel()[first] & floor.ravel()[second]
    first, second = first[kept], second[kept]
    lengths = 1 / (room.ravel()[first] + room.ravel()[second])
    graph = csr_matrix((lengths, (first, second)), (floor.size,) * 2)
    options = {"min_only": True, "return_predecessors": True, "directed": False}
    sources = dijkstra(graph, indices=np.flatnonzero(seeds), **options)[2]
    return np.where(sources < 0, 0, seeds.ravel()[sources.clip(0)]).reshape(floor.shape)


def _neighbours(parts: Ints) -> Ints:
    first, second = _pairs(parts)
    touching = np.stack([first, second], axis=1)[(first != second) & (first * second > 0)]
    pairs = np.unique(np.sort(touching, axis=1), axis=0)
    return np.bincount(pairs.ravel(), minlength=parts.max() + 1)
