"""Frames from rosbags in MCAP, as a driver records them."""

from dataclasses import replace

import numpy as np
import pytest

from complt_ros import InputError
from complt_ros.objects.depth_view import DepthView
from complt_ros.training.bag_frames import BagOptions, bag_frames
from complt_ros.world.geometry import Pose
from support.rooms import MOUNT, Box, Scene, flat

pytest.importorskip("rosbags")
from support import bags

SCENE = Scene(flat(), Box("plant", 3.5, 2.0))
FRAMES = [SCENE.look(Pose(1.0, 1.0 + 0.2 * i, 0.3 * i), 0.5 * i) for i in range(5)]


def read(folder, change=lambda *pair: [pair], **options):
    return list(bag_frames(bags.write_bag(folder / "bag", FRAMES, change), BagOptions(**options)))


def without(*topics):
    return lambda topic, message: [] if topic in topics else [(topic, message)]


def assert_same(frames):
    for frame, original in zip(frames, FRAMES, strict=True):
        assert np.array_equal(frame.image, original.image)
        one, other = (DepthView(f, None) for f in (frame, original))
        near = other.ranges < 5
        assert np.nanmax(np.abs(one.points - other.points)[near]) < 0.005


def test_the_frames_show_the_same_map_points_as_those_that_were_recorded(tmp_path):
    assert_same(read(tmp_path))
    (file,) = tmp_path.glob("bag/*.mcap")
    assert_same(list(bag_frames(file, BagOptions())))


def test_the_camera_pose_can_be_given_where_tf_lacks_it(tmp_path):
    assert_same(read(tmp_path, without("/tf_static"), camera_pose=MOUNT.pose))


def test_a_bag_without_depth_gives_frames_without(tmp_path):
    assert [frame.depth for frame in read(tmp_path, without(bags.DEPTH))] == [None] * 5


def change_depth(**fields):
    return lambda topic, m: [(topic, replace(m, **fields) if topic == bags.DEPTH else m)]


def two_cameras(topic, message):
    topics = [topic, "/rear/image_raw"] if topic == bags.IMAGE else [topic]
    return [(own, message) for own in topics]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (without(bags.IMAGE), "no colour images; it has /camera/aligned"),
        (without(bags.INFO), "no camera_info"),
        (without("/tf"), "from 'base_link' to 'map'"),
        (without("/tf_static"), "--camera-pose"),
        (two_cameras, "name one of.*/rear/image_raw with --image-topic"),
        (change_depth(height=40), "does not match"),
        (change_depth(header=bags.header(1.0, "depth_frame")), "aligned to the colour camera"),
    ],
)
def test_a_bag_that_cannot_be_used_is_refused_with_the_cause(tmp_path, change, cause):
    with pytest.raises(InputError, match=f"bag: .*{cause}"):
        read(tmp_path, change)


def test_a_file_that_is_no_bag_is_refused(tmp_path):
    (tmp_path / "drive.mcap").write_text("hello")
    for name in ("drive.mcap", "missing"):
        with pytest.raises(InputError, match=f"{name}: cannot read the bag"):
            list(bag_frames(tmp_path / name, BagOptions()))
