import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from complt_ros.errors import InputError
from complt_ros.perception.camera_model import Camera, Mount, floor_to_pixels
from complt_ros.world.geometry import Pose

K = (410.0, 0.0, 322.5, 0.0, 405.0, 236.0, 0.0, 0.0, 1.0)
POINTS = np.array([(0.3, -0.2, 1.0), (-1.1, 0.7, 2.0), (0.05, 0.6, 1.5)])

# What OpenCV 5.1's projectPoints and fisheye.projectPoints give for POINTS.
OPENCV = {
    "plumb_bob": (
        (-0.28, 0.07, 0.002, -0.001, 0.01),
        [(440.9455, 158.0695), (120.0722, 363.4814), (335.5305, 391.372)],
    ),
    "rational_polynomial": (
        (0.5, -0.2, 0.001, 0.002, 0.03, 0.8, -0.1, 0.02),
        [(441.1673, 157.9761), (122.3576, 362.2013), (335.6941, 390.8977)],
    ),
    "equidistant": (
        (-0.02, 0.04, -0.03, 0.005),
        [(440.3297, 158.4048), (123.3186, 361.206), (335.4684, 389.7229)],
    ),
}


@pytest.mark.parametrize("model", OPENCV)
def test_distortion_agrees_with_opencv(model):
    distortion, expected = OPENCV[model]
    camera = Camera(640, 480, K, model, distortion)
    np.testing.assert_allclose(np.transpose(camera.pixels(*POINTS.T)), expected, atol=1e-3)


@pytest.mark.parametrize("model", OPENCV)
def test_rays_lead_back_to_their_pixels(model):
    camera = Camera(640, 480, K, model, OPENCV[model][0])
    inner = (slice(40, 440, 10), slice(60, 580, 10))
    u, v = camera.pixels(*np.moveaxis(camera.rays()[inner], -1, 0))
    np.testing.assert_allclose([v, u], np.mgrid[inner], atol=0.02)


def test_points_behind_the_camera_or_past_the_fold_of_the_lens_have_no_pixel():
    camera = Camera(640, 480, K, "plumb_bob", (-0.3,))
    # The polynomial alone would put the second point, 61 degrees off axis, near the centre.
    u, _ = camera.pixels(np.array([0.1, 1.8, 0.1]), np.zeros(3), np.array([1.0, 1.0, -1.0]))
    assert np.isnan(u).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((640, 480, (0.0,) * 9), "uncalibrated"),
        ((0, 480, K), "0x480"),
        ((640, 480, (math.nan, *K[1:])), "finite"),
        ((640, 480, K, "double_sphere", (0.1,)), "'double_sphere'"),
        ((640, 480, K, "equidistant", (0.1,) * 5), "takes 4 coefficients"),
    ],
)
def test_an_unusable_camera_is_refused_by_name(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Camera(*arguments)


@pytest.mark.parametrize(
    ("pose", "cause"),
    [((0, 0, 1), "roll"), ((0, 0, math.nan, 0, 0, 0), "nan"), ((0,) * 6, "above the floor")],
)
def test_an_unusable_mount_is_refused(pose, cause):
    with pytest.raises(InputError, match=cause):
        Mount(pose, on_robot=True)


def test_a_camera_on_the_robot_sees_ahead_as_up_and_left_as_left():
    camera = Camera.pinhole(101, 101, math.pi / 2)
    mount = Mount((0.1, 0.0, 1.0, 0.0, math.pi / 4, 0.0), on_robot=True)
    eye, axes = mount.in_map(Pose(2.0, 3.0, math.pi / 2))
    u, v = floor_to_pixels(camera, eye, axes, [2.0, 2.0, 1.0], [4.1, 5.1, 4.1])
    np.testing.assert_allclose(u, [50, 50, 50 - 50.5 / math.sqrt(2)])
    np.testing.assert_allclose(v, [50, 50 - 50.5 / 3, 50])


def test_the_usual_optical_frame_is_a_level_camera():
    mount = Mount.from_optical((0.1, 0.2, 0.3), (-0.5, 0.5, -0.5, 0.5), on_robot=True)
    np.testing.assert_allclose(mount.pose, (0.1, 0.2, 0.3, 0, 0, 0), atol=1e-9)


@pytest.mark.parametrize("quaternion", [(1, 0, 0, 0), (0.6, 0.8, 0, 0), (0.3, -0.5, 0.2, 0.7)])
def test_any_optical_frame_survives_also_straight_down(quaternion):
    _, axes = Mount.from_optical((0, 0, 2), quaternion, on_robot=False).in_map(Pose())
    np.testing.assert_allclose(axes, Rotation.from_quat(quaternion).as_matrix(), atol=1e-6)


def test_a_zero_quaternion_is_refused():
    with pytest.raises(InputError, match="not a rotation"):
        Mount.from_optical((0, 0, 2), (0, 0, 0, 0), on_robot=False)


@pytest.mark.parametrize("pitch", [-math.pi / 2, -0.4, 0.0, 1.2, math.pi / 2 - 1e-8, math.pi / 2])
def test_a_mount_has_the_axes_of_its_quaternion(pitch):
    to_optical = Rotation.from_quat((-0.5, 0.5, -0.5, 0.5))
    for roll, yaw in np.random.default_rng(0).uniform(-3, 3, (20, 2)):
        body = Rotation.from_euler("xyz", (roll, pitch, yaw))
        optical = body * to_optical
        from_tf = Mount.from_optical((0, 0, 1), 3 * optical.as_quat(), False)
        for mount in (from_tf, Mount((0, 0, 1, roll, pitch, yaw), False)):
            assert mount.in_map(Pose())[1] == pytest.approx(optical.as_matrix(), abs=1e-6)


def test_a_mount_works_while_another_thread_imports_torch():
    program = """
import sys, types
from complt_ros.perception.camera_model import Mount, Pose
sys.modules["torch"] = types.ModuleType("torch")  # as it is when its import begins
Mount.from_optical((0, 0, 1), (1, 0, 0, 0), False).in_map(Pose())
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
