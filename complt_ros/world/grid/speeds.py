"""The speed that the regions and the speed masks allow, at points and in cells."""

import numpy as np
import shapely

from complt_ros.world.geometry import Floats, cells_in, true_cells
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World


def speeds_at(world: World, points: Floats, top_speed: float) -> Floats:
    """The highest speed in m/s at each map point. A mask's unknown cells have no limit."""
    speeds = _mask_speeds(world, points, top_speed)
    slow = [area for area in world.areas if area.speed < top_speed]
    if slow:
        zones = shapely.STRtree([area.shape for area in slow])
        point, zone = zones.query(shapely.points(points), "intersects")
        np.minimum.at(speeds, point, np.array([area.speed for area in slow])[zone])
    return speeds


def cell_speeds(region_grid: RegionGrid, top_speed: float) -> Floats:
    """`speeds_at` for the centre of each open cell, as an array of the grid's shape."""
    world, grid = region_grid.world, region_grid.grid
    speeds = np.full(grid.shape, top_speed)
    if world.speed_masks:
        centres = grid.centres(true_cells(region_grid.is_open))
        speeds[region_grid.is_open] = _mask_speeds(world, centres, top_speed)
    for area in world.areas:
        if area.speed < top_speed:
            window = grid.window(area.polygon)
            cells = cells_in(region_grid.is_open[window], window)
            inside = tuple(cells[shapely.intersects_xy(area.shape, grid.centres(cells))].T)
            speeds[inside] = np.minimum(speeds[inside], area.speed)
    return speeds


def _mask_speeds(world: World, points: Floats, top_speed: float) -> Floats:
    speeds = np.full(len(points), top_speed)
    for mask in world.speed_masks:
        speeds = np.fmin(speeds, mask.speeds_at(points, top_speed))
    return speeds
