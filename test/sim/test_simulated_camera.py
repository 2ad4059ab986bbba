import numpy as np
import pytest

from complt_ros.perception.camera_model import floor_to_pixels
from complt_ros.perception.camera_presets import forward_camera, overhead_camera
from complt_ros.sim.simulated_camera import SimulatedCamera
from complt_ros.world.geometry import Pose
from complt_ros.world.io.world_file import load_world
from complt_ros.world.model import grid_world
from complt_ros.world.tiles.floor_markers import FLOOR, ROBOT, WALL


@pytest.mark.parametrize("name", ["boxman1", "nested", "office"])
def test_the_overhead_camera_shows_the_whole_map_upright(name):
    world = load_world(name)
    camera, mount = overhead_camera(world)
    u, v = floor_to_pixels(camera, *mount.in_map(Pose()), *world.occupancy.grid.outline().T)
    # The outline runs from the top left corner, anticlockwise.
    np.testing.assert_allclose(u / camera.width, [0.03, 0.03, 0.97, 0.97], atol=0.03)
    np.testing.assert_allclose(v / camera.height, [0.03, 0.97, 0.97, 0.03], atol=0.03)


def test_the_robot_appears_where_it_is_and_leaves_no_trail():
    world = grid_world(["." * 10] * 10, {})
    camera = SimulatedCamera(world, *overhead_camera(world))
    for x, y in [(1.0, 4.0), (3.3, 0.7)]:
        image = camera.render(Pose(x, y))
        pixels = np.argwhere((image == ROBOT).all(axis=-1))
        scale = 32  # pixels a metre
        offset = (pixels.mean(axis=0) + 0.5 - len(image) / 2) / scale
        np.testing.assert_allclose(offset, (2.5 - y, x - 2.5), atol=0.02)
        assert len(pixels) == pytest.approx(np.pi * (world.robot_radius * scale) ** 2, rel=0.1)
    assert not (camera.render(Pose(-9.0, -9.0)) == ROBOT).all(axis=-1).any()


def test_a_wall_stands_up_and_hides_the_floor_just_behind_it():
    world = grid_world(["........", "...#....", "........"], {})
    camera, mount = forward_camera(world)
    robot = Pose(0.75, 0.75)
    image = SimulatedCamera(world, camera, mount).render(robot)
    u, v = floor_to_pixels(camera, *mount.in_map(robot), [1.3, 1.75, 2.3, 3.0], [0.75] * 4)
    colours = image[np.rint(v).astype(int), np.rint(u).astype(int)]
    np.testing.assert_array_equal(colours, [FLOOR, WALL, WALL, FLOOR])
