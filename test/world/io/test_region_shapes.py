import math
from pathlib import Path

import pytest
import shapely

from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import load_world
from support import wheeled
from support.worlds import refusal, write_world

FAULTS = Path(__file__).with_name("faults")
SQUARE = [[1, 1], [1.8, 1], [1.8, 2], [1, 2]]
A, B, C, D = SQUARE


def world_file(folder, *regions, radius=0.2):
    text = f"map: map.yaml\nrobot_radius: {radius}\nstart: [0.5, 0.5]\nregions: {list(regions)}"
    return write_world(folder, text)


def pose(label, *stop):
    return {"labels": label, "stop": list(stop)}


def radius_of(area):
    (radius,) = {round(math.dist(corner, area.stop), 6) for corner in area.polygon}
    return radius


def test_the_sample_with_a_spur():
    (area,) = load_world(FAULTS / "spur_world.yaml").areas
    assert area.polygon == ((4, 2), (4.8, 2), (4.8, 2.8), (4, 2.8))


@pytest.mark.parametrize(
    "corners",
    [
        pytest.param([A, B, [1.9, 0.3], B, C, D], id="outwards"),
        pytest.param([A, B, [1.4, 1.5], B, C, D], id="inwards"),
        pytest.param([A, B, [0.5, 1.7], B, C, D], id="across"),
        pytest.param([A, B, C, [0.7, 2], D], id="overshoot"),
        pytest.param([A, B, [2.1, 0.3], [1.89, 0.79], B, C, D], id="back-in-two-steps"),
        pytest.param([A, B, [1.9, 0.5], [1, 0.2], [1.9, 0.5], B, B, C, D], id="bent"),
        pytest.param([A, B, A, B, C, D], id="edge-repeated"),
        pytest.param([[x, y, 0.002 * x] for x, y in SQUARE], id="z"),
        pytest.param([[x, y, 3] for x, y in SQUARE], id="upper-floor"),
        pytest.param([[*A, -0.00143], B, C, D], id="one-z"),
    ],
)
def test_spurs_and_heights_are_dropped_wherever_the_list_starts(tmp_path, corners):
    for first in range(len(corners)):
        for order in (1, -1):
            region = {"labels": "a", "polygon": (corners[first:] + corners[:first])[::order]}
            (area,) = load_world(world_file(tmp_path, region)).areas
            assert area.polygon == tuple(map(tuple, SQUARE))


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        ([A, C, [1.9, 2.5], C, B, D], "crosses itself at (1.4, 1.5)"),
        ([[1, 5, 1], [1, 9, 1], [1, 2, 2]], "write decimals with a point"),
        ([], "needs a 'polygon' of at least 3 corners, or a 'stop'"),
    ],
)
def test_polygons_that_stay_errors(tmp_path, corners, cause):
    assert cause in refusal(world_file(tmp_path, {"labels": "a", "polygon": corners}))


def test_a_region_with_only_a_stop_is_a_disc():
    (area,) = load_world(FAULTS / "pose_only_world.yaml").areas
    assert (area.stop, area.stop_yaw, radius_of(area)) == ((4.5, 2.5), 1.57, 0.25)


@pytest.mark.parametrize(
    ("other", "radius"),
    [
        (pose("b", 1, 2.5), 0.25),
        (pose("b", 1.45, 1.5), 0.15),
        (pose("b", 1.3, 1.5), 0.1),
        (pose("a", 1.3, 1.5), 0.1),
        ({"labels": "b", "polygon": [[1.3, 1], [1.9, 1], [1.9, 2], [1.3, 2]]}, 0.15),
        (pose("b", 1, 1.86) | {"polygon": [[0, 0], [2, 0], [2, 3], [0, 3]]}, 0.12),
    ],
)
def test_a_disc_shrinks_so_that_each_region_keeps_its_stop(tmp_path, other, radius):
    world = load_world(world_file(tmp_path, pose("a", 1, 1.5), other))
    assert radius_of(world.areas[0]) == radius
    stops = [region.stop for region in RegionGrid(world).regions if region.labels]
    assert len(stops) == 2 and set(stops) == {area.stop for area in world.areas}


def test_a_small_robots_disc_is_too_small_to_reach_through_a_wall(tmp_path):
    (area,) = load_world(world_file(tmp_path, pose("a", 1, 1), radius=0.06)).areas
    assert radius_of(area) == 0.12


def test_equal_poses_are_one_region_with_both_labels(tmp_path):
    world = load_world(world_file(tmp_path, pose("a", 1, 1, 2), pose("b", 1, 1, 2)))
    (region,) = (region for region in RegionGrid(world).regions if region.labels)
    assert (region.labels, region.stop, region.stop_yaw) == ({"a", "b"}, (1, 1), 2)


@pytest.mark.parametrize(
    ("other", "distance"),
    [
        (pose("b", 1.6, 1.5), "0.20"),
        (pose("b", 1.4, 1.5, 3), "0.00"),
        (pose("b", 1.4, 1.5, 0) | {"polygon": SQUARE}, "0.00"),
    ],
)
def test_stops_that_are_too_close_are_refused(tmp_path, other, distance):
    message = refusal(world_file(tmp_path, pose("a", 1.4, 1.5, 0), other))
    assert f"regions[0]: the stop is {distance} m from the stop of 'b'; move them 0.3 m" in message


def test_a_pose_on_a_border_warns(tmp_path):
    path = world_file(tmp_path, {"labels": "room", "polygon": SQUARE}, pose("door", 1.05, 1.5))
    with pytest.warns(UserWarning, match=r"regions\[1\]: the stop is within 0.1 m of another"):
        assert radius_of(load_world(path).areas[1]) == 0.1


def test_a_noisy_wheeled_robot_stops_at_two_close_poses(tmp_path):
    world = load_world(world_file(tmp_path, pose("a", 1.3, 1.5), pose("b", 1, 1.5, 1.57)))
    drive = wheeled.drive(world, "F(a & F b)", observation="map", **wheeled.NOISY)
    assert drive.result.satisfied
    assert [set(labels) for labels in drive.result.word if labels] == [{"a"}, {"b"}]
    assert shapely.LineString(drive.points).distance(shapely.Point(1.3, 1.5)) < 0.06
    assert drive.simulation.poses[-1] == pytest.approx((1, 1.5, 1.57), abs=0.1)
