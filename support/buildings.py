"""Seeded worlds with many goals, named p1, p2 and so on, and the large missions over them."""

import math
import random
from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage

from complt_ros.world.geometry import Grid, Pose
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.map_server import read_map
from complt_ros.world.io.yaml_document import read_document
from complt_ros.world.model import LabelledPolygon, Occupancy, World, grid_world


def visits(count):
    return " & ".join(f"F p{i + 1}" for i in range(count))


def patrol(count):
    return " & ".join(f"GF p{i + 1}" for i in range(count))


def deliveries(count):
    return " & ".join(f"F(p{2 * i + 1} & F p{2 * i + 2})" for i in range(count))


def load_map(path):
    return World(read_map(read_document(path)))


def open_floor(metres=20):
    return World(Occupancy(Grid((metres * 20,) * 2, 0.05), np.zeros((metres * 20,) * 2, np.int8)))


def with_regions(world, count, seed, side=1.5, stops=False):
    """The world with a start and square regions that do not touch, in its largest open space."""
    rng = random.Random(seed)
    region_grid = RegionGrid(world)
    floor = (
        region_grid.region_of == np.bincount(region_grid.region_of[region_grid.is_open]).argmax()
    )
    roomy = ndimage.distance_transform_edt(floor) * region_grid.grid.resolution > side / 2
    candidates = region_grid.grid.centres(np.argwhere(roomy)).round(2)
    points = []
    while len(points) <= count:
        points.append(tuple(candidates[rng.randrange(len(candidates))].tolist()))
        candidates = candidates[np.abs(candidates - points[-1]).max(axis=1) > side + 0.3]
    areas = []
    for i, point in enumerate(points[1:]):
        corners = tuple(shapely.Point(point).buffer(side / 2, cap_style="square").exterior.coords)
        areas.append(
            LabelledPolygon(frozenset([f"p{i + 1}"]), corners[:-1], point if stops else None)
        )
    return replace(world, areas=tuple(areas), start=Pose(*points[0]))


def _keys(count):
    return {chr(0x100 + i): [f"p{i + 1}"] for i in range(count)}


def scattered(count, seed, size=30):
    """A grid with one-cell goals."""
    cells = ["@", *_keys(count), *"." * (size * size - count - 1)]
    random.Random(seed).shuffle(cells)
    return grid_world(["".join(cells[i : i + size]) for i in range(0, size**2, size)], _keys(count))


def rooms(count, seed):
    """An even number of rooms in random order, on both sides of a labelled corridor."""
    keys = list(_keys(count))
    random.Random(seed).shuffle(keys)

    def wing(keys):
        room = "".join(f"#{key * 5}" for key in keys)
        doors = "".join(f"##{key * 2}##" for key in keys)
        return [room] * 4 + [doors]

    corridor = ["c" * 3 * count] * 3
    corridor[1] = "@" + corridor[1][1:]
    rows = [*wing(keys[::2]), *corridor, *wing(keys[1::2])[::-1]]
    return grid_world(rows, {**_keys(count), "c": ["corridor"]})


def lattice(count, side, label="p{}", metres=30):
    """An open floor with square regions in rows. They touch if `side` is 1, their spacing."""
    across = math.ceil(math.sqrt(count))
    pitch = (metres - 1) / across
    areas = []
    for i in range(count):
        x, y = 0.5 + pitch * np.array(divmod(i, across))
        corners = shapely.box(x, y, x + side * pitch, y + side * pitch).exterior.coords[:-1]
        areas.append(LabelledPolygon(frozenset([label.format(i + 1)]), tuple(corners)))
    return replace(open_floor(metres), areas=tuple(areas), start=Pose(0.3, 0.3))


def hall(metres):
    """A square hall with rows of racks, 1 m deep and 8 m long, between aisles of 3 m."""
    row, column = np.ogrid[: metres * 20, : metres * 20]
    racks = (row % 80 >= 60) & (column % 220 >= 60) & (row < metres * 20 - 60)
    return World(Occupancy(Grid(racks.shape, 0.05), (100 * racks).astype(np.int8)))
