import random
from dataclasses import replace

import numpy as np
import pytest
import shapely

from complt_ros.errors import NoPlanError
from complt_ros.sim.simulated_camera import floor_picture
from complt_ros.world.geometry import Grid, Pose
from complt_ros.world.grid.resampling import overlapping_cells
from complt_ros.world.io.world_file import load_world
from complt_ros.world.model import Occupancy
from support.geometry import bar, drawn_mask, drawn_world
from support.planned import planned
from support.shared import shared
from support.wheeled import drive

HALL = drawn_world((6, 4), regions=[("a", bar(5.2, 1, 1.6, 2))], start=(0.5, 1))
ZONE = bar(3, 1.25, 1, 2.5)


@pytest.mark.parametrize("seed", range(12))
def test_resampling_finds_every_overlapping_cell(seed):
    rng = random.Random(seed)
    turned = seed % 3 == 0
    origin = Pose(rng.randint(-9, 9) / 20, rng.uniform(-0.5, 0.5), rng.uniform(-1, 1) * turned)
    source, target = Grid((14, 17), rng.choice([0.02, 0.05, 0.13]), origin), Grid((20, 30), 0.05)
    mask = np.random.default_rng(seed).random(source.shape) < 0.1
    zones = shapely.union_all(shapely.polygons(source.squares(np.argwhere(mask))))
    cells = shapely.polygons(target.squares(np.argwhere(np.ones(target.shape))))
    found = overlapping_cells(mask, source, target).ravel()
    overlaps = shapely.area(shapely.intersection(cells, zones)) > 1e-9
    assert found[overlaps].all()
    assert (
        (shapely.distance(cells[found], zones) < 0.04).all()
        if turned
        else (found == overlaps).all()
    )


def test_only_the_value_100_keeps_out_and_masks_add_up():
    first = Occupancy(Grid((1, 5), 1.0), np.array([[-1, 0, 50, 99, 100]], "i1"))
    second = Occupancy(Grid((1, 1), 1.0, Pose(0, 3)), np.array([[100]], "i1"))
    world = replace(HALL, keepouts=(first, second))
    assert world.obstructed.walls.sum() == 2 * 20 * 20 and not world.occupancy.walls.any()
    assert world.is_kept_out((4.5, 0.5)) and world.is_kept_out((0.5, 3.5))
    assert world.revision == replace(HALL, keepouts=(second, first)).revision != HALL.revision


def test_the_true_path_keeps_the_robots_radius_from_a_zone():
    assert shapely.LineString(drive(HALL, "F a").points).intersects(ZONE)
    driven = drive(replace(HALL, keepouts=(drawn_mask((6, 4), [ZONE]),)), "F a")
    assert driven.result.satisfied
    assert shapely.LineString(driven.points).distance(ZONE) > HALL.robot_radius


def test_a_robot_in_a_zone_is_told_so_and_the_camera_sees_no_zone():
    world = replace(HALL, keepouts=(drawn_mask((6, 4), [bar(3, 1, 6, 1)]),))
    with pytest.raises(NoPlanError, match="is in a keep-out zone"):
        planned(world, "F a")
    assert np.array_equal(floor_picture(world), floor_picture(HALL))


def test_a_plan_on_nav2s_warehouse_avoids_its_zones(tmp_path):
    folder = shared("maps/nav2_warehouse")
    text = f"""
map: {folder}/warehouse.yaml
start: [-4, 0]
regions: [{{labels: a, stop: [4, 0]}}]
"""
    (tmp_path / "w.yaml").write_text(text + f"keepout: {folder}/warehouse_keepout.yaml")
    world = load_world(tmp_path / "w.yaml")
    (mask,) = world.keepouts

    def hits(world):
        line = shapely.LineString(planned(world, "F a").path).segmentize(0.02)
        return (mask.values[tuple(mask.grid.cells_at(line.coords).T)] == 100).sum()

    assert hits(world) == 0 < hits(replace(world, keepouts=()))


def test_a_pose_error_larger_than_the_robot_widens_a_zone():
    driven = drive(replace(HALL, keepouts=(drawn_mask((6, 4), [ZONE]),)), "F a", pose_error=0.7)
    assert driven.result.satisfied
    assert shapely.LineString(driven.points).distance(ZONE) > 0.7
