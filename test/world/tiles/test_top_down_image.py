import numpy as np
import pytest

from complt_ros.world.tiles.floor_markers import FLOOR, ROBOT, WALL, marker_for
from complt_ros.world.tiles.top_down_image import blacked_out, draw_robot_at_cell, render_floor
from support.views import ITEMS, region_grid_of

BOARD = region_grid_of("#..", "..B")


def draw_robot(floor, grid, point, radius):
    """At a map point and with a radius in metres, by way of a fractional cell."""
    cell = grid.from_map(point) - 0.5
    pixels_per_cell = len(floor) // grid.shape[0]
    return draw_robot_at_cell(floor, cell, pixels_per_cell, radius / grid.resolution)


def test_the_image_is_upright():
    image = render_floor(BOARD.world, 10)
    assert image.shape == (20, 30, 3)
    assert tuple(image[5, 5]) == WALL and tuple(image[15, 5]) == FLOOR
    assert tuple(image[15, 25]) == marker_for(ITEMS["B"], {}).colour


def test_the_robot_is_a_disc_of_its_radius_at_its_pose():
    floor = render_floor(BOARD, 40)
    rows, columns = np.nonzero((draw_robot(floor, BOARD.grid, (0.5, 0.25), 0.2) == ROBOT).all(-1))
    assert (rows.mean(), columns.mean()) == (59.5, 39.5)
    assert len(rows) == pytest.approx(np.pi * 16**2, rel=0.1)
    assert not (floor == ROBOT).all(-1).any()


def test_a_cell_and_its_centre_give_the_same_image():
    floor = render_floor(BOARD, 12)
    at_pose = draw_robot(floor, BOARD.grid, (0.75, 0.75), 0.15)
    assert np.array_equal(at_pose, draw_robot_at_cell(floor, (0, 1), 12, 0.3))


@pytest.mark.parametrize("point", [(-0.4, 0.5), (0.5, 1.4), (9, -9)])
def test_a_robot_off_the_board_is_not_drawn(point):
    floor = render_floor(BOARD, 12)
    assert np.array_equal(draw_robot(floor, BOARD.grid, point, 0.15), floor)


def test_only_the_given_cells_are_blacked_out():
    cells = np.array([[False, True, False], [False, False, False]])
    black = ~blacked_out(render_floor(BOARD, 4), cells).any(-1)
    assert np.array_equal(black, cells.repeat(4, 0).repeat(4, 1))
