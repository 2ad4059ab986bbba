"""Moves a route away from walls, borders and obstacles, within the same regions."""

import math

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from complt_ros.perception.clearance_map import FAR
from complt_ros.world.geometry import Cell, Floats, Ints, Mask, cells_in
from complt_ros.world.grid.rasterization import CLOSED
from complt_ros.world.grid.region_grid import RegionGrid

_DETOUR = 4.0  # metres to each side of the route in which a better one is sought
_NARROW = 8.0  # A metre with no clearance costs this many metres more than one with FAR.
_NARROW_AS_PLANNED = 1.5  # the same, beside the map's walls on a planned route
_OFF_COURSE = 0.5  # the cost of entering the next region a metre from where the policy does
_NEAR = 0.4  # metres from a route within which a way costs no more
_STRAY = 0.5  # A metre costs this many more for each metre that it lies further away.
_OTHER_DOOR = 20.0  # the same cost beyond _NEAR from where a planned route enters it
_ESCAPE = 0.3  # metres within which the robot's own place is never counted as closed


def widest_route(
    region_grid: RegionGrid,
    route: list[Cell],
    obstacles: Floats,
    gap: float,
    is_whole: bool,
    room: float | None = None,
) -> list[Cell] | None:
    """The route with the lowest cost for length and narrowness. None if obstacles close all.

    It passes through the same regions as `route`, in the same order. If `route` ends as it enters
    a region, so does the result, though maybe at another cell. A route that is not whole may end
    at any of its later cells. The robot keeps at least `gap` metres from the `obstacles`.
    A planned `route` comes with the `room` that is enough. A way then costs more the further it
    is from that route.
    """
    grid = region_grid.grid
    window = grid.window(grid.centres([np.min(route, axis=0), np.max(route, axis=0)]), _DETOUR)
    corner = np.array([window[0].start, window[1].start])
    local = np.array(route) - corner
    region_of = region_grid.region_of[window]
    regions = list(dict.fromkeys(region_of[tuple(local.T)].tolist()))
    stage = np.select([region_of == region for region in regions], range(len(regions)), -2)
    to_anything = _metres_inside(stage >= 0, grid.resolution)
    clearance = to_anything
    if room:  # The plan has chosen its gaps between the walls.
        clearance = _metres_inside((stage >= 0) | (region_of == CLOSED), grid.resolution)
    ends_on_entry = len(route) > 1 and stage[tuple(local[-1])] != stage[tuple(local[-2])]
    inner = (stage >= 0) & (stage < len(regions) - ends_on_entry)
    exits = (stage >= 0) & ~inner & ndimage.binary_dilation(stage == len(regions) - 2)
    is_open = inner | exits
    if len(obstacles):
        radius = region_grid.world.robot_radius
        points = grid.centres(cells_in(is_open, window))
        spare = KDTree(obstacles).query(points, distance_upper_bound=radius + FAR)[0] - radius
        from_start = np.linalg.norm(points - grid.centres(route[0]), axis=1)
        least = np.where(from_start < _ESCAPE, min(gap, spare[from_start.argmin()]), gap)
        clearance[is_open] = np.minimum(clearance[is_open], spare)
        is_open[is_open.copy()] = spare >= least
    cost = 1 + _NARROW * _narrowness(clearance, room or FAR)
    if room:
        cost = np.maximum(cost, 1 + _NARROW_AS_PLANNED * _narrowness(to_anything, room))
        is_off = np.ones(is_open.shape, bool)
        is_off[tuple(local.T)] = False
        away = ndimage.distance_transform_edt(is_off) * grid.resolution
        cost += _STRAY * (away - _NEAR).clip(0)

    index = np.cumsum(is_open).reshape(is_open.shape) - 1
    spent, before = dijkstra(
        _graph(is_open, inner, stage, cost, index),
        indices=index[tuple(local[0])],
        return_predecessors=True,
    )
    if ends_on_entry:
        ends = np.argwhere(exits)
        aside = np.linalg.norm(ends - local[-1], axis=1)
        further = _OFF_COURSE * aside
        if room:
            further += _OTHER_DOOR * (aside - _NEAR / grid.resolution).clip(0)
    else:
        later = local[stage[tuple(local.T)] == len(regions) - 1]
        ends = local[-1:] if is_whole else later[len(later) // 2 :]
        further = 2.0 * np.arange(len(ends))[::-1]
    total = np.where(is_open[tuple(ends.T)], spent[index[tuple(ends.T)]] + further, math.inf)
    if math.isinf(total.min()):
        return None
    nodes = [index[tuple(ends[total.argmin()])]]
    while before[nodes[-1]] >= 0:
        nodes.append(before[nodes[-1]])
    return [(row, column) for row, column in cells_in(is_open, window)[nodes[::-1]].tolist()]


def _metres_inside(mask: Mask, cell_size: float) -> Floats:
    cells = ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1]
    return np.asarray((cells - 0.5) * cell_size)


def _narrowness(clearance: Floats, enough: float) -> Floats:
    return np.asarray((1 - (clearance / enough).clip(0, 1)) ** 2)


def _graph(is_open: Mask, inner: Mask, stage: Ints, cost: Floats, index: Ints) -> csr_matrix:
    """Moves from the inner cells to their eight neighbours, in the same region or into the next.

    A diagonal move stays in its region, and cuts no corner.
    """
    rows, columns = is_open.shape
    own = stage[is_open]
    stages = np.pad(np.where(is_open, stage, -2), 1, constant_values=-2)
    nodes = np.pad(index, 1)

    def beside(padded: Ints, down: int, right: int) -> Ints:
        return padded[1 + down : 1 + down + rows, 1 + right : 1 + right + columns][is_open]

    moves = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
    ahead = {move: beside(stages, *move) - own for move in moves}
    allowed = [
        (ahead[d, r] | ahead[d, 0] | ahead[0, r]) == 0
        if d and r
        else (ahead[d, r] == 0) | (ahead[d, r] == 1)
        for d, r in moves
    ]
    usable = np.stack(allowed, axis=1) & inner[is_open][:, None]
    targets = np.stack([beside(nodes, *move) for move in moves], axis=1)[usable].astype(np.int32)
    lengths = np.broadcast_to(np.hypot(*np.transpose(moves)), usable.shape)[usable]
    starts = np.append(0, np.cumsum(usable.sum(axis=1))).astype(np.int32)
    return csr_matrix((lengths * cost[is_open][targets], targets, starts), shape=(len(own),) * 2)
