"""Each test starts Gazebo and all the nodes, and judges by Gazebo's true poses."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import PIL.Image

from complt_ros.errors import ErrorCode
from support import gazebo_scenes as scenes
from support.gazebo import CONTACT, Simulation


def test_the_camera_alone_steers_round_squares_at_dusk():
    formula = "F blue & G !square"
    with Simulation("boxman1", {"shield": False, "lighting": "dusk"}) as simulation:
        drive = simulation.drive(formula)
    assert drive.code == ErrorCode.NONE, drive
    assert drive.result.observation == "camera"
    assert drive.word == [set(), {"blue", "circle"}]
    assert drive.satisfies(formula)
    assert not drive.satisfies("F square")
    assert drive.gap > CONTACT


def test_a_forward_camera_drives_round_a_box_that_the_map_lacks(tmp_path):
    drive = scenes.box_ahead(tmp_path)
    assert drive.code == ErrorCode.NONE, drive
    assert drive.result.observation == "camera"
    assert drive.satisfies(scenes.AVOID)
    assert drive.gap > CONTACT


def test_a_covered_lens_ends_the_mission_outside_the_forbidden_region(tmp_path):
    drive = scenes.covered_lens(tmp_path)
    assert drive.code == ErrorCode.NO_IMAGE, drive
    assert "lens" in drive.result.error_msg
    assert drive.length > 0.3
    assert drive.satisfies("G !purple")


def test_swapped_colours_do_not_lure_the_robot_into_the_forbidden_region(tmp_path):
    drive = scenes.swapped_colours(tmp_path)
    assert drive.code == ErrorCode.NO_PROGRESS, drive
    assert "shield" in drive.result.error_msg
    assert drive.satisfies("G !purple")


def test_a_laser_alone_gets_a_delivery_past_a_box_and_a_shut_door():
    drive = scenes.office_delivery()
    assert drive.code == ErrorCode.NONE, drive
    assert drive.result.observation == "map"
    assert drive.satisfies(scenes.DELIVERY)
    assert drive.word[-2:] == [{"workshop"}, {"kitchen"}]  # by the far door
    assert drive.gap > CONTACT


def test_the_demo_draws_its_path_on_the_cameras_image(tmp_path):
    demo = Path(__file__).parents[2] / "examples/gazebo_demo.py"
    picture = tmp_path / "seen.png"
    command = [sys.executable, demo, picture, "--driver", "learned"]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert "Satisfied, from the camera, with the learned driver" in ran.stdout
    red, green, blue = np.moveaxis(np.asarray(PIL.Image.open(picture), int), -1, 0)
    assert ((red == 255) & (green + blue == 0)).sum() > 500
    assert (green > red + blue / 4).mean() > 0.3  # the floor
