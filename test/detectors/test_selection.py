"""The detectors that need no large model, and the errors of all."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from complt_ros import CompltError, Frame, InputError, ObjectKind, load_world
from complt_ros.detectors.selection import Detectors, DetectorSettings
from complt_ros.objects.surveyor import Surveyor, SurveySettings
from complt_ros.perception.camera_model import Camera
from complt_ros.perception.camera_presets import overhead_camera
from complt_ros.sim.simulated_camera import SimulatedCamera
from complt_ros.world.geometry import Pose
from support.rooms import MOUNT, flat

TAGS = "complt_ros.detectors.apriltag:AprilTags"


def detectors(*kinds, world=None, **settings):
    return Detectors(kinds, world or flat(), DetectorSettings(**settings))


def frame_of(image):
    return Frame(image, None, Camera.pinhole(*image.shape[1::-1], 1.5), MOUNT, Pose(), 0.0)


def test_an_apriltag_is_found_by_its_id():
    aruco = pytest.importorskip("cv2").aruco
    image = np.full((240, 320, 3), 255, np.uint8)
    tags = detectors(ObjectKind("dock", detector=TAGS, options={"id": "7"}))
    assert not tags.detect(frame_of(image))
    family = aruco.getPredefinedDictionary(aruco.DICT_APRILTAG_36h11)
    for number, left in ((7, 200), (8, 40)):
        image[100:164, left : left + 64] = aruco.generateImageMarker(family, number, 64)[..., None]
    (found,) = tags.detect(frame_of(image))
    assert found.label == "dock" and found.box == pytest.approx((200, 100, 264, 164), abs=2)


def test_the_marker_network_moves_a_mapped_item_to_where_it_is(tmp_path):
    text = "resolution: 0.5\ngrid: |\n  {}\n  @....\nlegend: {{b: [blue, circle]}}\n"
    for name, row in (("map", ".b..."), ("truth", "....b")):
        (tmp_path / name).write_text(text.format(row) + "objects: {blue: {marker: true}}")
    world = load_world(tmp_path / "map")
    truth = load_world(tmp_path / "truth")
    camera, mount = overhead_camera(truth)
    image = SimulatedCamera(truth, camera, mount).render(world.start)
    markers = detectors(*world.objects.values(), world=world)
    surveyor = Surveyor(world, SurveySettings())

    def places():
        return [round(s.shape.centroid.x, 1) for s in surveyor.survey.objects if s.confirmed]

    assert places() == pytest.approx([0.75], abs=0.11)
    for second in range(8):
        frame = Frame(image, None, camera, mount, world.start, second)
        surveyor.add_detections(surveyor.view_of(frame), markers.detect(frame))
    assert places() == pytest.approx([2.25], abs=0.11)


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(InputError, match=r"needs transformers.*pip install '\.\[objects\]'"):
        detectors(ObjectKind("rug", text="rug"))


def test_a_detector_that_cannot_be_made_is_named():
    with pytest.raises(InputError, match="no_such:make.*PYTHONPATH"):
        detectors(ObjectKind("dock", detector="no_such:make"))


def test_a_detector_that_fails_is_named(tmp_path, monkeypatch):
    code = "class Own:\n def __init__(self, kinds): pass\n def detect(self, frame): return 1 / 0"
    (tmp_path / "own_detector.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    own = detectors(ObjectKind("dock", detector="own_detector:Own"))
    with pytest.raises(CompltError, match="own_detector:Own failed: ZeroDivisionError"):
        own.detect(frame_of(np.zeros((8, 8, 3), np.uint8)))


def test_markers_are_refused_where_the_network_cannot_know_them():
    world = load_world("boxman1")
    with pytest.raises(InputError, match="not trained for `dock`"):
        detectors(ObjectKind("dock", marker=True), world=world)
    with pytest.raises(InputError, match="too small"):
        detectors(ObjectKind("blue", marker=True), world=replace(world, cell_size=0.083))
