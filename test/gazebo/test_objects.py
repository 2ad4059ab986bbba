"""An RGB-D camera in the furnished house: one mission over ROS, and the real models on frames."""

import json
import math
import signal
import subprocess
import sys
import uuid
from pathlib import Path

import numpy as np
import PIL.Image
import pytest

from complt_ros import ErrorCode, InputError, ObjectKind, load_world
from complt_ros.cli import main
from complt_ros.detectors.selection import Detectors, DetectorSettings
from complt_ros.policies.weights_file import read_weights
from complt_ros.world.geometry import Pose
from support import house as houses
from support.bags import write_bag
from support.gazebo import Simulation
from support.gazebo_camera import GazeboCamera
from support.object_missions import satisfies
from support.shared import shared

PLACES = {"fridge": (8.7, -1.0), "rug": (1.6, 1.3), "ball": (3.3, 4.2)}
SLACK = {"stale_after": 1.0, "abort_after": 20.0}  # Gazebo renders three cameras without a GPU.


@pytest.fixture(scope="module")
def house():
    shared("scenes/small_house")
    return houses.House(shared())


def facing(label, x, y):
    return Pose(x, y, math.atan2(PLACES[label][1] - y, PLACES[label][0] - x))


@pytest.fixture(scope="module")
def views(house, tmp_path_factory):
    """Frames with their segmentation: 8 of the rug, 8 of the fridge, and one more of each."""
    poses = [facing("rug", 4.0, y) for y in np.linspace(-0.5, 1.3, 8)]
    poses += [facing("fridge", 5.5, y) for y in np.linspace(-2.4, -0.6, 8)]
    poses += [facing("rug", -0.3, -0.1), facing("fridge", 6.2, -1.6)]
    scene = house.write_scene(tmp_path_factory.mktemp("scene") / "house.sdf")
    with GazeboCamera(scene, segmentation=True) as camera:
        return [(camera.frame(pose, i), camera.labels) for i, pose in enumerate(poses)]


def found(detectors, frame, labels):
    """The labels that are detected where the segmentation has them, and those elsewhere."""
    right = set()
    wrong = set()
    for detection in detectors.detect(frame):
        left, top, end, bottom = np.rint(detection.box).astype(int)
        share = (labels[top:bottom, left:end] == houses.NUMBERS[detection.label]).mean()
        (right if share > 0.3 else wrong).add(detection.label)
    return right, wrong


def assert_finds_the_rug_and_the_fridge(detectors, views, false_alarms=frozenset()):
    """The fridge is also in the view of the rug, far away."""
    for label, view in zip(("rug", "fridge"), views[-2:], strict=True):
        right, wrong = found(detectors, *view)
        assert label in right and wrong <= false_alarms


def test_owl_vit_finds_objects_by_their_text(house, views):
    kinds = [houses.ALL_KINDS["rug"], houses.ALL_KINDS["fridge"]]
    assert_finds_the_rug_and_the_fridge(Detectors(kinds, house.world, DetectorSettings()), views)


def test_dino_finds_objects_from_photos_of_other_views(house, views, tmp_path):
    for label, indices in (("rug", (0, 7)), ("fridge", (8, 15))):
        for index in indices:
            frame, labels = views[index]
            box = PIL.Image.fromarray(labels == houses.NUMBERS[label]).getbbox()
            PIL.Image.fromarray(frame.image).crop(box).save(tmp_path / f"{index}.jpg")
    objects = {"rug": {"examples": ["0.jpg", "7.jpg"]}, "fridge": {"examples": ["8.jpg", "15.jpg"]}}
    world = load_world(houses.write_world(house, tmp_path / "house.yaml", **objects))
    detectors = Detectors(list(world.objects.values()), world, DetectorSettings())
    assert_finds_the_rug_and_the_fridge(detectors, views)


def test_a_model_that_cannot_be_loaded_is_named(house, tmp_path):
    for model in (str(tmp_path), "./no/such/folder"):
        with pytest.raises(InputError, match=f"cannot load the model {model}"):
            Detectors([ObjectKind("rug", text="rug")], house.world, DetectorSettings(model))


def test_a_bag_teaches_a_network_and_another_label_leaves_it_untouched(house, views, tmp_path):
    bag = write_bag(tmp_path / "bag", [f for f, _ in views[:16]])
    weights = tmp_path / "objects"
    objects = {"rug": {"text": "rug", "near": 0}}
    trained = []
    for more in ({}, {"fridge": {"text": "refrigerator"}}):
        world = houses.write_world(house, tmp_path / "house.yaml", **objects, **more)
        assert (
            main(["train", world, "--bag", str(bag), "-o", str(weights), "--updates", "150"]) == 0
        )
        trained.append(read_weights(weights))
    assert trained[1].label_sets == ({"rug"}, {"fridge"})
    assert all(
        np.array_equal(t, trained[1].tensors[name]) for name, t in trained[0].tensors.items()
    )
    settings = DetectorSettings(text_model="./not/needed", object_weights=str(weights))
    kinds = list(load_world(world).objects.values())
    # From these few frames, the network also learns a window as a fridge.
    assert_finds_the_rug_and_the_fridge(Detectors(kinds, house.world, settings), views, {"fridge"})


@pytest.mark.timeout(600)
def test_a_mission_over_ros_with_a_perfect_detector_is_also_a_drive_to_learn_from(
    house, tmp_path, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=":")
    partition = uuid.uuid4().hex
    start = (0.0, 1.2, 1.57)
    own = {"detector": "support.own_detectors:segmentation", "options": {"partition": partition}}
    objects = {label: own | {"near": houses.ALL_KINDS[label].near} for label in PLACES}
    world = houses.write_world(house, tmp_path / "house.yaml", start, **objects)
    scene = house.write_scene(tmp_path / "house.sdf")
    formula = "F(ball & F fridge) & G !rug"
    parameters = SLACK | {"segmentation": True, "partition": partition}
    with Simulation(world, parameters, camera="rgbd", sim_world=scene) as simulation:
        teacher = houses.write_world(house, tmp_path / "ball.yaml", ball={"text": "ball"})
        command = [sys.executable, "-m", "complt_ros.cli", "train", teacher, "--drive", "--json"]
        command += ["--namespace", simulation.namespace, "--updates", "50", "-o", tmp_path / "w"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        training = subprocess.Popen(command, **pipes)
        try:
            assert any(line.startswith("recording") for line in training.stderr)
            drive = simulation.drive(formula)
        finally:
            training.send_signal(signal.SIGINT)
    output, errors = training.communicate(timeout=240)
    assert drive.code == ErrorCode.NONE, drive
    assert satisfies(house.things, drive.path, formula)
    assert "rests on the perception" in drive.result.message
    assert training.returncode == 0, errors
    assert json.loads(output)["learned"] == ["ball"]
