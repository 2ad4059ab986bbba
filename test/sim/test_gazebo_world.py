import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

from complt_ros.errors import InputError
from complt_ros.sim.gazebo_meshes import rectangles, wall_mesh
from complt_ros.sim.gazebo_world import Box, GazeboOptions, parse_boxes, write_sdf
from complt_ros.world.geometry import Grid, Pose
from complt_ros.world.io.world_file import load_world
from complt_ros.world.model import Occupancy, grid_world


def written(world, folder, **scene):
    return ElementTree.parse(write_sdf(world, GazeboOptions(**scene), folder)).getroot()


@pytest.mark.parametrize("name", ["boxman1", "office"])
def test_the_robot_is_the_worlds_and_every_file_named_lies_beside_the_sdf(name, tmp_path):
    world = load_world(name)
    root = written(world, tmp_path)
    robot = root.find("world/model[@name='robot']")
    assert float(robot.findtext(".//cylinder/radius")) == world.robot_radius
    x, y, _, _, _, yaw = map(float, robot.findtext("pose").split())
    assert (x, y, yaw) == pytest.approx(world.start)
    named = {element.text for tag in ("uri", "albedo_map") for element in root.iter(tag)}
    assert named | {"world.sdf"} == {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("scene", "sensors"),
    [
        ({}, {"overhead": ["camera"]}),
        ({"camera": "forward", "laser": True}, {"robot": ["camera", "gpu_lidar"]}),
        ({"camera": "none"}, {}),
    ],
)
def test_only_the_sensors_asked_for_exist(scene, sensors, tmp_path):
    root = written(load_world("boxman1"), tmp_path, **scene)
    found = {m.get("name"): [s.get("type") for s in m.iter("sensor")] for m in root.iter("model")}
    assert {name: kinds for name, kinds in found.items() if kinds} == sensors


def test_labels_and_names_never_become_markup(tmp_path):
    plain = grid_world(["@a#"], {"a": ["dock"]})
    odd = replace(grid_world(["@a#"], {"a": ['</model> & "é" -->']}), name="<b>")
    texts = [write_sdf(world, GazeboOptions(), tmp_path).read_text() for world in (plain, odd)]
    assert texts[0] == texts[1]


def test_the_wall_mesh_covers_the_walls_of_a_turned_map_and_faces_outwards():
    walls = np.random.default_rng(0).random((12, 9)) < 0.6
    grid = Grid(walls.shape, 0.1, Pose(1.0, -2.0, 0.5))
    text = wall_mesh(Occupancy(grid, (100 * walls).astype(np.int8)), 0.3)
    vertices, normals = (
        np.loadtxt(re.findall(f"^{key} (.*)", text, re.MULTILINE)) for key in ("v", "vn")
    )
    faces = np.array(re.findall(r"(\d+)//(\d+)", text), int).reshape(-1, 3, 2) - 1
    triangles = vertices[faces[..., 0]]
    winding = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    winding /= np.linalg.norm(winding, axis=1, keepdims=True)
    np.testing.assert_allclose(winding, normals[faces[:, 0, 1]], atol=1e-3)
    tops = shapely.polygons(triangles[winding[:, 2] > 0.9, :, :2])
    assert shapely.area(tops).sum() == pytest.approx(walls.sum() * 0.01, rel=1e-3)
    centres = grid.centres(np.argwhere(np.ones_like(walls)))
    assert (shapely.contains_xy(shapely.union_all(tops).buffer(1e-3), centres) == walls.flat).all()


def test_a_long_wall_is_one_block():
    assert rectangles(np.ones((50, 2), bool)).tolist() == [[[0, 0], [50, 0], [50, 2], [0, 2]]]


def test_boxes_are_read_and_placed(tmp_path):
    boxes = parse_boxes(" 1 2 0.4 0.5; -3, 4, 1, 0.1;")
    assert boxes == (Box(1, 2, 0.4, 0.5), Box(-3, 4, 1, 0.1))
    box = written(load_world("boxman1"), tmp_path, boxes=boxes).find(".//model[@name='box_1']")
    assert box.findtext(".//collision/pose").startswith("-3 4 ")
    assert box.findtext(".//collision//size").startswith("1 0.1 ")


@pytest.mark.parametrize("text", ["1 2 3", "1 2 3 four", "1 2 0 1", "nan 2 1 1"])
def test_a_bad_box_is_quoted(text):
    with pytest.raises(InputError, match=f"'{text}'"):
        parse_boxes(f"1 1 1 1; {text}")


def test_a_world_without_a_start_is_refused(tmp_path):
    with pytest.raises(InputError, match="no start"):
        write_sdf(grid_world([".."], {}), GazeboOptions(), tmp_path)
