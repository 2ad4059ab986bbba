"""Finds the cells, labelled polygons and stop poses that the robot can or cannot reach."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from complt_ros.world.geometry import Mask, Point
from complt_ros.world.inflation import walls_near
from complt_ros.world.model import LabelledPolygon
from complt_ros.world.region_grid import RegionGrid


@dataclass(frozen=True)
class Unreachable:
    """A labelled polygon, or only its stop pose, that is unreachable. `at` is a point in it."""

    area: LabelledPolygon
    at: Point
    cause: str
    is_stop: bool = False


def reachable_cells(region_grid: RegionGrid) -> Mask:
    """The cells connected to the start or, without a start, the largest connected set of cells."""
    parts, count = ndimage.label(region_grid.is_open)
    start = (
        region_grid.nearest_cell(region_grid.world.start.point) if region_grid.world.start else None
    )
    if not count:
        return region_grid.is_open
    part = parts[start] if start else 1 + np.bincount(parts.ravel())[1:].argmax()
    return np.asarray(parts == part)


def find_unreachable(region_grid: RegionGrid, reachable: Mask) -> list[Unreachable]:
    reached = {
        region_grid.regions[region].face for region in np.unique(region_grid.region_of[reachable])
    }
    roomy = {region.face for region in region_grid.regions}
    cut_off = f"it is cut off from the {'start' if region_grid.world.start else 'main floor'}"
    found, seen = [], set()
    for index, area in enumerate(region_grid.world.areas):
        faces = region_grid.partition.of_area[index]
        if not faces & reached:
            if faces not in seen:  # a character grid has one polygon for each row of a region
                point = shapely.Polygon(area.polygon).point_on_surface()
                cause = cut_off if faces & roomy else "the robot does not fit in it"
                found.append(Unreachable(area, (point.x, point.y), cause))
                seen.add(faces)
        elif area.stop:
            cell, radius = region_grid.nearest_cell(area.stop), region_grid.world.robot_radius
            walls = walls_near(region_grid.world.occupancy, area.stop, radius)
            if cell is None or walls.distance(shapely.Point(area.stop)) < radius:
                found.append(
                    Unreachable(area, area.stop, "it is too close to a wall", is_stop=True)
                )
            elif not reachable[cell]:
                found.append(Unreachable(area, area.stop, cut_off, is_stop=True))
    return found
