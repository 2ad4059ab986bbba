import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from complt_ros.errors import InputError
from complt_ros.perception.birds_eye_view import WINDOW, Projector
from complt_ros.perception.camera_model import Camera, Mount
from complt_ros.perception.camera_presets import WALL_HEIGHT, forward_camera, overhead_camera
from complt_ros.sim.simulated_camera import SimulatedCamera
from complt_ros.world.geometry import Pose
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import load_world
from complt_ros.world.model import Occupancy, grid_world
from complt_ros.world.tiles.top_down_image import render_floor

SIDE = 12
OPEN = grid_world(["." * 10] * 10, {})
AWAY = Pose(-5.0, -5.0)


def cell_means(image):
    return image.reshape(len(image) // SIDE, SIDE, -1, SIDE, 3).mean(axis=(1, 3))


def blank(camera):
    return np.zeros((camera.height, camera.width, 3), np.uint8)


def seen_from(world, camera, mount, robot, wall_height=math.inf):
    projector = Projector(RegionGrid(world), camera, mount, SIDE, wall_height)
    return projector.project(blank(camera), robot)[1]


def photograph(colours, pose, focal, unbend):
    """A 320x240 picture of 10x10 coloured cells, traced without the package's camera model."""
    rows, columns = np.indices((240, 320))
    right, down = unbend((columns - 159.5) / focal, (rows - 119.5) / focal)
    body = np.stack([np.ones_like(right), -right, -down], axis=-1)
    rays = body @ Rotation.from_euler("ZYX", pose[:2:-1]).as_matrix().T
    x, y = (pose[i] - rays[..., i] * pose[2] / rays[..., 2] for i in (0, 1))
    return colours[np.clip(9 - y // 0.5, 0, 9).astype(int), np.clip(x // 0.5, 0, 9).astype(int)]


def unbend_fisheye(x, y):
    angle = np.hypot(x, y)
    return x * np.tan(angle) / angle, y * np.tan(angle) / angle


def unbend_division(x, y):
    """Solves bent = r / (1 + 0.1 r^2)."""
    bent = np.hypot(x, y)
    radius = (1 - np.sqrt(1 - 0.4 * bent**2)) / (0.2 * bent)
    return x * radius / bent, y * radius / bent


@pytest.mark.parametrize(
    ("model", "distortion", "unbend"),
    [
        ("plumb_bob", (), lambda x, y: (x, y)),
        ("equidistant", (), unbend_fisheye),
        ("rational_polynomial", (0, 0, 0, 0, 0, 0.1, 0, 0), unbend_division),
    ],
)
def test_a_tilted_camera_with_any_lens_gives_each_cell_its_own_colour(model, distortion, unbend):
    colours = np.random.default_rng(0).integers(0, 256, (10, 10, 3), np.uint8)
    pose = (1.0, 1.5, 3.0, 0.1, 1.1, 0.6)
    k = (170.0, 0, 159.5, 0, 170.0, 119.5, 0, 0, 1)
    image = photograph(colours, pose, 170.0, unbend)

    def errors(camera):
        projector = Projector(RegionGrid(OPEN), camera, Mount(pose, on_robot=False), SIDE)
        top_down, seen = projector.project(image, AWAY)
        assert seen.sum() > 70
        middles = top_down.reshape(10, SIDE, 10, SIDE, 3)[:, 2:-2, :, 2:-2].mean(axis=(1, 3))
        return np.abs(middles - colours)[seen].max()

    assert errors(Camera(320, 240, k, model, distortion)) < 3
    if model != "plumb_bob":
        assert errors(Camera(320, 240, k)) > 30


@pytest.mark.parametrize("origin", [Pose(), Pose(3.0, -2.0, 0.7)])
@pytest.mark.parametrize("placed", [overhead_camera, forward_camera])
def test_the_view_is_upright_wherever_the_map_lies(placed, origin):
    upright = load_world("boxman1")
    world = replace(
        upright,
        occupancy=Occupancy(
            replace(upright.occupancy.grid, origin=origin), upright.occupancy.values
        ),
        areas=tuple(
            replace(area, polygon=tuple(map(tuple, origin.apply(area.polygon).tolist())))
            for area in upright.areas
        ),
        start=origin.compose(Pose(3.25, 2.25, 1.4)),
    )
    image = SimulatedCamera(world, *placed(world)).render(world.start)
    projector = Projector(RegionGrid(world), *placed(world), SIDE, WALL_HEIGHT)
    top_down, seen = projector.project(image, world.start)
    assert seen[2:4, 6].all()
    errors = np.abs(cell_means(top_down) - cell_means(render_floor(upright, SIDE)))
    assert errors[seen].max() < 25
    assert not cell_means(top_down)[~seen].any()


def test_overhead_all_is_seen_but_what_the_robot_covers():
    world = load_world("boxman1")
    for robot, covered in [(Pose(3.25, 2.25), [[5, 6]]), (Pose(3.45, 2.25), [[5, 6], [5, 7]])]:
        seen = seen_from(world, *overhead_camera(world), robot, WALL_HEIGHT)
        assert np.argwhere(~seen).tolist() == covered


def test_a_forward_camera_sees_neither_behind_itself_nor_far_ahead():
    world = grid_world(["." * 20] * 5, {})
    seen = seen_from(world, *forward_camera(world), Pose(2.25, 1.25, 0.0))
    assert seen[2, 5:8].all()
    assert not seen[:, :5].any()
    assert not seen[:, 11:].any()


def test_cells_too_small_in_the_image_are_not_seen():
    camera, mount = overhead_camera(OPEN)
    assert seen_from(OPEN, camera, mount, AWAY).all()
    assert not seen_from(OPEN, Camera.pinhole(30, 30, camera.field_of_view), mount, AWAY).any()


def test_a_wall_hides_as_much_as_its_height_does():
    world = grid_world(["..........", "...#......", ".........."], {})
    camera = Camera.pinhole(400, 400, 2.4)
    mount = Mount((0.25, 0.75, 2.0, 0.0, 1.0, 0.0), on_robot=False)
    assert seen_from(world, camera, mount, AWAY)[1].tolist() == [True] * 3 + [False] * 7
    # Its far top edge, 1.75 m from the camera and 0.6 m up, hides the floor to x = 2.75.
    low = seen_from(world, camera, mount, AWAY, wall_height=0.6)
    assert low[1].tolist() == [True] * 3 + [False] * 3 + [True] * 4


def test_an_obstacle_hides_what_it_is_smeared_over_but_not_its_neighbours():
    projector = Projector(RegionGrid(OPEN), *forward_camera(OPEN), SIDE, WALL_HEIGHT)
    obstacles = np.zeros((10, 10), bool)
    obstacles[4:7, 4:6] = True
    hidden = projector.hidden_by(obstacles, Pose(0.75, 2.25, 0.0))
    assert np.argwhere(obstacles & ~hidden).tolist() == [[4, 4], [5, 4], [6, 4]]
    assert hidden[5, 6]
    assert not hidden[:, :4].any()


def test_on_a_building_only_open_cells_near_the_robot_are_seen():
    world = load_world("office")
    region_grid = RegionGrid(world)
    for robot in (world.start, Pose(10.8, 8.0)):
        seen = seen_from(world, *overhead_camera(world), robot, WALL_HEIGHT)
        offsets = np.argwhere(seen) - region_grid.grid.cell_at(robot.point)
        assert len(offsets) > 500
        assert np.abs(offsets).max() < WINDOW
        assert not (seen & ~region_grid.is_open).any()


@pytest.mark.parametrize("size", [480, 700, 1000])
def test_a_pattern_finer_than_the_view_turns_grey(size):
    camera, mount = overhead_camera(OPEN)
    camera = Camera.pinhole(size, size, camera.field_of_view)
    stripes = blank(camera)
    stripes[:, ::2] = 255
    top_down, _ = Projector(RegionGrid(OPEN), camera, mount, SIDE).project(stripes, AWAY)
    assert top_down.std() < 25  # One sample a pixel gives 127.


def test_an_image_of_another_size_than_the_calibration_is_refused():
    projector = Projector(RegionGrid(OPEN), *overhead_camera(OPEN), SIDE)
    with pytest.raises(InputError, match="has 64x48 pixels"):
        projector.project(np.zeros((48, 64, 3), np.uint8), AWAY)
