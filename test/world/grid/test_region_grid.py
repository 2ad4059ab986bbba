"""Whatever path a planner picks, it is made of the board's moves: so judge every move."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import ndimage

from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.world.geometry import Pose
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import load_world
from complt_ros.world.model import LabelledPolygon, grid_world
from support.geometry import bar, clearance, cluttered_world, door_world, drawn_world, word_of


def moves(region_grid):
    """The two cells (n, 2) of every move, and its line."""
    down = np.argwhere(region_grid.is_open[:-1] & region_grid.is_open[1:])
    right = np.argwhere(region_grid.is_open[:, :-1] & region_grid.is_open[:, 1:])
    first, second = np.concatenate([down, right]), np.concatenate([down + (1, 0), right + (0, 1)])
    ends = np.stack([region_grid.waypoints(first), region_grid.waypoints(second)], axis=1)
    return first, second, shapely.linestrings(ends)


def assert_moves_are_honest(world):
    region_grid = RegionGrid(world)
    first, second, lines = moves(region_grid)
    assert clearance(world, lines) >= world.robot_radius - 1e-9
    ends = [region_grid.region_of[tuple(cells.T)] for cells in (first, second)]
    at_border = np.zeros(len(lines), bool)
    for area in world.areas:
        polygon = shapely.Polygon(area.polygon)
        holds = np.array([area.labels <= region.labels for region in region_grid.regions])
        assert not (shapely.intersects(polygon, lines) & ~holds[ends[0]] & ~holds[ends[1]]).any()
        at_border |= shapely.intersects(polygon.boundary, lines)
    for i in np.flatnonzero(at_border | (ends[0] != ends[1])):
        regions = dict.fromkeys(end[i] for end in ends)
        assert word_of(world, lines[i].coords) == [region_grid.regions[r].labels for r in regions]


def is_connected(region_grid):
    parts, _ = ndimage.label(region_grid.is_open)
    goal = shapely.Polygon(region_grid.world.areas[0].polygon).centroid.coords[0]
    return (
        parts[region_grid.locate(region_grid.world.start.point)] == parts[region_grid.locate(goal)]
    )


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 17, 18])
def test_moves_keep_the_radius_and_read_the_polygons_word(seed):
    assert_moves_are_honest(cluttered_world(seed))


def test_borders_through_the_cells_centres():
    diamond = shapely.Polygon([(2.05, 1.05), (2.55, 1.55), (2.05, 2.05), (1.55, 1.55)])
    regions = [("a", shapely.box(0.35, 0.35, 1.05, 1.25)), ("b", diamond)]
    assert_moves_are_honest(drawn_world((3, 3), [], regions, resolution=0.1, cell_size=0.1))


@pytest.mark.parametrize("width", [0.0002, 0.01, 0.08, 0.1])
@pytest.mark.parametrize("degrees", [0, 1, 30, 45, 90, 117])
def test_a_thin_strip_is_one_region_that_divides_the_floor(degrees, width):
    region_grid = RegionGrid(
        drawn_world((3, 3), [], [("strip", bar(1.5, 1.47, 9, width, degrees))])
    )
    assert sorted(len(region.labels) for region in region_grid.regions) == [0, 0, 1]
    assert ndimage.label(region_grid.is_open)[1] == 1


def test_a_sharp_corner_is_no_region_of_its_own():
    for corners in np.random.default_rng(0).uniform(0.6, 3.4, (40, 3, 2)):
        assert (
            len(RegionGrid(drawn_world((4, 4), [], [("a", shapely.Polygon(corners))])).regions) == 2
        )


@pytest.mark.parametrize("resolution", [0.025, 0.05, 0.1])
@pytest.mark.parametrize("degrees", [0, 10, 30, 45, 60, 90, 135])
def test_a_door_20_cm_wider_than_the_robot_is_open(degrees, resolution):
    random = np.random.default_rng(degrees)
    for radius in (0.105, 0.2, 0.35):
        offset = random.uniform(0, 0.1, 2)
        world = door_world(degrees, offset, resolution, radius)
        assert is_connected(RegionGrid(world))
        sill = bar(*(2 + offset), 2, 0.02, degrees).exterior.coords
        areas = (*world.areas, LabelledPolygon(frozenset(["sill"]), tuple(sill)))
        assert is_connected(RegionGrid(replace(world, areas=areas)))


@pytest.mark.parametrize("degrees", [0, 30, 45])
def test_a_door_narrower_than_the_robot_is_shut(degrees):
    assert not is_connected(RegionGrid(door_world(degrees, (0, 0), 0.02, spare=-0.04)))


def test_a_grids_regions_are_4_connected_and_keep_every_cell():
    rows = ["aa.b", "a.a#", "..#c"]
    region_grid = RegionGrid(grid_world(rows, {"a": ["x"], "b": ["y"], "c": ["x", "y"]}))
    assert region_grid.is_open.tolist() == [[c != "#" for c in row] for row in rows]
    sizes = sorted((sorted(r.labels), len(region_grid.cells(r.id))) for r in region_grid.regions)
    assert sizes == [([], 1), ([], 3), (["x"], 1), (["x"], 3), (["x", "y"], 1), (["y"], 1)]


def test_overlaps_add_their_labels_and_take_the_longest_dwell():
    world = drawn_world((4, 2), [], [("a", bar(1.5, 1, 2, 1)), ("b", bar(2.5, 1, 2, 1))])
    a, b = world.areas
    areas = (replace(a, dwell=1, stop=(1, 1), stop_yaw=0.5), replace(b, dwell=3))
    regions = {
        "".join(sorted(r.labels)): r for r in RegionGrid(replace(world, areas=areas)).regions
    }
    assert {name: r.dwell for name, r in regions.items()} == {"": 0, "a": 1, "ab": 3, "b": 3}
    assert [(name, r.stop, r.stop_yaw) for name, r in regions.items() if r.stop] == [
        ("a", (1, 1), 0.5)
    ]


def test_a_polygon_may_reach_far_beyond_the_map():
    regions = [("half", shapely.box(-9e6, -9e6, 1, 9e6)), ("all", bar(0, 0, 99, 99))]
    region_grid = RegionGrid(drawn_world((2, 2), [], regions))
    assert region_grid.label_sets == ({"all"}, {"all", "half"})


def test_utm_coordinates():
    origin = Pose(500_000.3, 9_300_000.7, 0.3)
    regions = [("a", bar(1, 1, 1, 1)), ("b", bar(2, 1.5, 9, 0.01, 80))]
    assert_moves_are_honest(drawn_world((3, 3), [bar(2.6, 1, 0.2, 1)], regions, origin=origin))


@pytest.mark.parametrize("change", [{"cell_size": 50}, {"robot_radius": 5}])
def test_a_board_with_no_room(change):
    assert RegionGrid(replace(load_world("office"), **change)).regions == []


def test_locate_takes_a_cell_on_the_robots_side_of_a_wall():
    world = drawn_world((3, 2), [shapely.box(0.3, 0, 0.35, 2)], robot_radius=0.2)
    assert RegionGrid(world).grid.centres(RegionGrid(world).locate((0.4, 1)))[0] > 0.55
    for point, cause in (((0.28, 1), "no room"), ((0.32, 1), "in a wall"), ((9, 9), "off the map")):
        with pytest.raises(NoPlanError, match=cause) as caught:
            RegionGrid(world).locate(point)
        assert caught.value.code == ErrorCode.BAD_START


def test_faces_along_a_line_come_in_order():
    faces = RegionGrid(
        drawn_world((3, 2), [], [("a", bar(1, 1, 0.001, 1)), ("b", bar(2, 1, 1, 1))])
    ).partition
    assert [faces.labels[f] for f in faces.along((2, 1), (0.5, 1))] == [{"b"}, set(), {"a"}, set()]
    assert faces.labels[faces.at((1.5, 1))] == {"b"}
    assert faces.at((99, 0)) == -1


def test_a_walled_in_start_keeps_its_cell_and_is_not_moved_through_a_corner():
    region_grid = RegionGrid(grid_world(["@#a", "#.#"], {"a": ["a"]}))
    assert region_grid.locate(region_grid.world.start.point) == (0, 0)
    assert (
        region_grid.nearest_cell(region_grid.world.start.point, region_grid.region_at((1, 1)).id)
        is None
    )


@pytest.mark.parametrize("cell_size", [0.05, 0.083, 0.3])
def test_a_change_of_the_walls_gives_the_same_cells_as_a_new_start(cell_size):
    world = replace(load_world("office"), cell_size=cell_size)
    rng = np.random.default_rng(0)
    previous = RegionGrid(world)
    grid = world.occupancy.grid
    for _ in range(10):  # Each world lacks the last one's obstacles.
        changed = world.with_obstacles(grid.to_map(rng.random((3, 2)) * grid.shape))
        previous = RegionGrid(changed, previous)
        assert np.array_equal(previous.region_of, RegionGrid(changed).region_of)
