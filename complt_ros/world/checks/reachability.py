"""Finds the cells, labelled polygons and stop poses that the robot can or cannot reach."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely
from scipy import ndimage

from complt_ros.world.checks.barriers import Barriers
from complt_ros.world.checks.doors import Door
from complt_ros.world.geometry import Mask, Point
from complt_ros.world.grid.inflation import walls_near
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import LabelledPolygon, Occupancy

_MAX_EXPLAINED = 20  # places for which a door is searched, so that the check stays quick
_SMALLEST_FLOOR = 0.5  # square metres


@dataclass(frozen=True)
class Unreachable:
    """A labelled polygon, or only its stop pose, that is unreachable. `at` is a point in it."""

    area: LabelledPolygon
    at: Point
    cause: str
    is_stop: bool = False
    door: Door | None = None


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


def find_unreachable(
    region_grid: RegionGrid, reachable: Mask
) -> tuple[list[Unreachable], list[Door]]:
    """What the robot cannot reach, and the closed doors that lead to it or to other floor."""
    row, column = np.unravel_index(reachable.argmax(), reachable.shape)
    world = region_grid.world
    barriers = Barriers(region_grid, (int(row), int(column)))
    reached = {
        region_grid.regions[region].face for region in np.unique(region_grid.region_of[reachable])
    }
    roomy = {region.face for region in region_grid.regions}
    cut_off = f"it is cut off from the {'start' if region_grid.world.start else 'main floor'}"
    found: list[Unreachable] = []
    seen = set()
    for index, area in enumerate(region_grid.world.areas):
        faces = region_grid.partition.of_area[index]
        if not faces & reached:
            if faces not in seen:  # a character grid has one polygon for each row of a region
                point = shapely.Polygon(area.polygon).point_on_surface()
                cause = cut_off if faces & roomy else "the robot does not fit in it"
                at = (point.x, point.y)
                explained = reachable.any() and len(found) < _MAX_EXPLAINED
                barrier = barriers.before(faces) if explained else None
                if not faces & roomy and world.is_kept_out(at):
                    cause = "it is in a keep-out zone"
                    barrier = None
                found.append(_unreachable(area, at, cause, barrier))
                seen.add(faces)
        elif area.stop:
            cell = region_grid.nearest_cell(area.stop)
            is_near_wall = partial(_is_near, area.stop, world.robot_radius)
            if world.keepouts and is_near_wall(world.obstructed) > is_near_wall(world.occupancy):
                cause = "it is in a keep-out zone, or too close to one"
                found.append(Unreachable(area, area.stop, cause, is_stop=True))
            elif cell is None or is_near_wall(world.occupancy):
                found.append(
                    Unreachable(area, area.stop, "it is too close to a wall", is_stop=True)
                )
            elif not reachable[cell]:
                found.append(Unreachable(area, area.stop, cut_off, is_stop=True))
    doors = [fault.door for fault in found]
    doors += [barriers.doors.door_to(floor) for floor in _cut_off_floors(region_grid, reachable)]
    return found, list({door.at: door for door in doors[::-1] if door}.values())[::-1]


def _unreachable(
    area: LabelledPolygon, at: Point, cause: str, barrier: Door | str | None
) -> Unreachable:
    door = barrier if isinstance(barrier, Door) else None
    return Unreachable(area, at, f"{cause}: {barrier}" if barrier else cause, door=door)


def _is_near(point: Point, radius: float, walls: Occupancy) -> bool:
    return bool(walls_near(walls, point, radius).distance(shapely.Point(point)) < radius)


def _cut_off_floors(region_grid: RegionGrid, reachable: Mask) -> Iterator[Mask]:
    """The largest connected sets of open cells that the robot cannot reach."""
    parts, _ = ndimage.label(region_grid.is_open & ~reachable)
    areas = np.bincount(parts.ravel())[1:] * region_grid.grid.resolution**2
    for part in np.argsort(-areas, kind="stable")[:_MAX_EXPLAINED]:
        if areas[part] >= _SMALLEST_FLOOR:
            yield parts == part + 1
