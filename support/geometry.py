"""Worlds drawn from shapes, and judges that use only shapely and the world as it was given."""

import math

import numpy as np
import shapely
from shapely import affinity

from complt_ros.world.geometry import Grid, Pose
from complt_ros.world.model import LabelledPolygon, Occupancy, World


def place(shape, origin):
    """A shape of the map image's own frame, in the map frame."""
    turned = affinity.rotate(shape, origin.yaw, (0, 0), use_radians=True)
    return affinity.translate(turned, origin.x, origin.y)


def bar(x, y, length, width, degrees=0.0):
    box = shapely.box(x - length / 2, y - width / 2, x + length / 2, y + width / 2)
    return affinity.rotate(box, degrees)


def drawn_world(size, walls=(), regions=(), start=None, resolution=0.05, origin=Pose(), **options):  # noqa: B008
    """Pixels whose centres lie in `walls` are occupied. `regions` holds (labels, shape) pairs.

    All shapes are given in the image's own frame, and move with the origin.
    """
    rows, columns = round(size[1] / resolution), round(size[0] / resolution)
    x, y = np.meshgrid(np.arange(columns) + 0.5, np.arange(rows)[::-1] + 0.5)
    occupied = shapely.contains_xy(shapely.union_all(walls), x * resolution, y * resolution)
    areas = tuple(
        LabelledPolygon(frozenset(labels.split()), tuple(place(shape, origin).exterior.coords[:-1]))
        for labels, shape in regions
    )
    if start is not None:
        start = Pose(*place(shapely.Point(start), origin).coords[0])
    occupancy = Occupancy(Grid((rows, columns), resolution, origin), (100 * occupied).astype("i1"))
    return World(occupancy, areas, start=start, **options)


def wall_squares(world):
    """Every wall pixel beside the floor, and the map's edge, as shapes in the image's frame."""
    values = world.occupancy.values[::-1]
    side = world.occupancy.grid.resolution
    wall = np.pad((values < 0) | (values >= 50), 2, constant_values=True)
    buried = wall[:-2, 1:-1] & wall[2:, 1:-1] & wall[1:-1, :-2] & wall[1:-1, 2:]
    y, x = np.argwhere(wall[1:-1, 1:-1] & ~buried).T - 1
    return shapely.box(x * side, y * side, (x + 1) * side, (y + 1) * side)


def clearance(world, shapes):
    """The least distance from any of the shapes to a wall."""
    x, y, yaw = world.occupancy.grid.origin
    turn = np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]])
    local = shapely.transform(np.atleast_1d(shapes), lambda points: (points - (x, y)) @ turn)
    tree = shapely.STRtree(wall_squares(world))
    return tree.query_nearest(local, return_distance=True)[1].min()


def segments(path):
    points = np.asarray(path, float)
    return shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))


def word_of(world, path):
    """The label sets that the polyline passes through, read from the polygons."""
    polygons = np.array([shapely.Polygon(area.polygon) for area in world.areas], object)
    borders = shapely.boundary(polygons)
    word = []
    for segment in segments(path):
        hits = shapely.get_coordinates(shapely.intersection(segment, borders))
        cuts = np.unique([0, segment.length, *(segment.project(shapely.Point(p)) for p in hits)])
        for low, high in zip(cuts[:-1], cuts[1:], strict=True):
            if high - low > 1e-5:
                inside = shapely.contains(polygons, segment.interpolate((low + high) / 2))
                labels = frozenset().union(*(world.areas[i].labels for i in np.flatnonzero(inside)))
                if not word or word[-1] != labels:
                    word.append(labels)
    return word


def door_world(degrees, offset, resolution, radius=0.2, spare=0.2, origin=Pose()):  # noqa: B008
    """Two halves of a room, and a door whose pixels leave exactly `spare` beside the robot."""
    x, y = 2 + offset[0], 2 + offset[1]
    across = np.array([-math.sin(math.radians(degrees)), math.cos(math.radians(degrees))])
    start = (x, y) - 1.2 * across
    goal = shapely.Point((x, y) + 1.2 * across).buffer(0.25, 2)
    for gap in np.arange(2 * radius + spare - resolution, 2, 0.002):
        wall = bar(x, y, 9, max(0.12, 2 * resolution), degrees) - bar(x, y, gap, 1, degrees)
        jambs = [wall_pixels(part, resolution) for part in wall.geoms]
        if jambs[0].distance(jambs[1]) >= 2 * radius + spare - 1e-9:
            break
    regions = [("goal", goal)]
    return drawn_world((4, 4), [wall], regions, start, resolution, origin, robot_radius=radius)


def wall_pixels(shape, side):
    x, y = (side * (n + 0.5) for n in np.mgrid[: round(4 / side), : round(4 / side)])
    inside = shapely.contains_xy(shape, x, y) & (np.hypot(x - 2, y - 2) < 1)
    x, y = x[inside], y[inside]
    return shapely.geometrycollections(
        shapely.box(x - side / 2, y - side / 2, x + side / 2, y + side / 2)
    )


def cluttered_world(seed):
    """A room with random walls, and overlapping rooms, wedges and strips thinner than a cell."""
    random = np.random.default_rng(seed)

    def random_bar(length, width):
        return bar(
            *random.uniform(0.5, 3.5, 2),
            length,
            width,
            random.choice([0, 45, random.uniform(0, 180)]),
        )

    shapes = [
        random_bar(random.uniform(0.5, 2), random.uniform(0.3, 1.2)),
        random_bar(random.uniform(0.5, 2), random.uniform(0.3, 1.2)),
        random_bar(random.uniform(1, 8), 10 ** random.uniform(-3, -0.8)),
        random_bar(random.uniform(1, 8), 10 ** random.uniform(-3, -0.8)),
        random_bar(0.03, 0.02),
        shapely.Polygon(random.uniform(0, 4, (3, 2))),
    ]
    return drawn_world(
        (4, 4),
        [random_bar(random.uniform(0.2, 1.5), 0.15) for _ in range(3)],
        [(random.choice(["a", "b", "c", "a d"]), shape) for shape in shapes],
        resolution=random.choice([0.025, 0.05, 0.1]),
        origin=Pose(*random.uniform(-20, 20, 2), random.choice([0, random.uniform(-3, 3)])),
    )


def drawn_mask(size, shapes, value=100, **options):
    """A filter mask with `value` inside the shapes. The options are those of `drawn_world`."""
    mask = drawn_world(size, shapes, **options).occupancy
    return Occupancy(mask.grid, np.where(mask.values > 0, value, 0).astype("i1"))
