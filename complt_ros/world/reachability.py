"""Which parts of a board the robot can get to."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from complt_ros.world.geometry import Mask, Point
from complt_ros.world.inflation import walls_near
from complt_ros.world.model import Area
from complt_ros.world.region_grid import Board


@dataclass(frozen=True)
class Fault:
    """An area, or just its stop, that the robot cannot reach. `at` is a point of it."""

    area: Area
    at: Point
    cause: str
    is_stop: bool = False


def reachable_cells(board: Board) -> Mask:
    """The cells connected to the start; without one, the largest connected part of the floor."""
    parts, count = ndimage.label(board.is_open)
    start = board.nearest_cell(board.world.start.point) if board.world.start else None
    if not count:
        return board.is_open
    part = parts[start] if start else 1 + np.bincount(parts.ravel())[1:].argmax()
    return np.asarray(parts == part)


def faults(board: Board, reachable: Mask) -> list[Fault]:
    reached = {board.regions[region].face for region in np.unique(board.region_of[reachable])}
    roomy = {region.face for region in board.regions}
    cut_off = f"it is cut off from the {'start' if board.world.start else 'main floor'}"
    found, seen = [], set()
    for index, area in enumerate(board.world.areas):
        faces = board.faces.of_area[index]
        if not faces & reached:
            if faces not in seen:  # a grid has one area for each row of a region
                point = shapely.Polygon(area.polygon).point_on_surface()
                cause = cut_off if faces & roomy else "the robot does not fit in it"
                found.append(Fault(area, (point.x, point.y), cause))
                seen.add(faces)
        elif area.stop:
            cell, radius = board.nearest_cell(area.stop), board.world.robot_radius
            walls = walls_near(board.world.occupancy, area.stop, radius)
            if cell is None or walls.distance(shapely.Point(area.stop)) < radius:
                found.append(Fault(area, area.stop, "it is too close to a wall", is_stop=True))
            elif not reachable[cell]:
                found.append(Fault(area, area.stop, cut_off, is_stop=True))
    return found
