import io

import numpy as np
import PIL.Image
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import Header

from complt_ros.errors import ErrorCode, InputError
from complt_ros.perception.camera_model import Camera
from complt_ros.perception.image_messages import (
    camera_from_ros,
    compressed_from_ros,
    image_from_ros,
)
from complt_ros.ros.conversions.images import camera_to_ros, image_to_ros

RGB = np.random.default_rng(0).integers(0, 256, (4, 5, 3), np.uint8)
CAMERA = Camera(640, 480, (400.0, 0, 319.5, 0, 410.0, 239.5, 0, 0, 1), "equidistant", (0.1, 0.2))


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def encoded(image, kind):
    stream = io.BytesIO()
    PIL.Image.fromarray(image).save(stream, kind)
    return stream.getvalue()


@pytest.mark.parametrize("padding", [0, 3])
@pytest.mark.parametrize("encoding", ["rgb8", "bgr8", "rgba8", "bgra8"])
def test_every_encoding_gives_rgb(encoding, padding):
    planes = dict(zip("rgb", np.moveaxis(RGB, -1, 0), strict=True), a=np.full((4, 5), 7, np.uint8))
    rows = np.stack([planes[name] for name in encoding[:-1]], axis=-1).reshape(4, -1)
    rows = np.pad(rows, ((0, 0), (0, padding)), constant_values=99)
    message = Image(height=4, width=5, encoding=encoding, step=rows.shape[1], data=rows.tobytes())
    np.testing.assert_array_equal(image_from_ros(sent(message)), RGB)


# Red, blue and grey, and their Y, U and V in the video range of ITU-R BT.601.
COLOURS = np.array([(255, 0, 0), (0, 0, 255), (128, 128, 128)], np.uint8)
YUV = np.array([(81, 90, 240), (41, 240, 110), (126, 128, 128)], np.uint8)


def decoded(encoding, rows, height=4, **fields):
    message = Image(height=height, width=12, encoding=encoding, step=rows[0].nbytes, **fields)
    message.data = rows.tobytes()
    return image_from_ros(sent(message)).astype(int)


@pytest.mark.parametrize("encoding", ["yuv422_yuy2", "yuyv", "yuv422", "uyvy", "nv12", "nv21"])
def test_yuv_gives_rgb(encoding):
    y, u, v = YUV.repeat(2, axis=0).T
    if encoding.startswith("nv"):
        chroma = np.stack([u, v] if encoding == "nv12" else [v, u], axis=1).ravel()
        rows = np.array([y.repeat(2)] * 4 + [chroma] * 2)
    else:
        order = [y, u, y, v] if encoding in ("yuv422_yuy2", "yuyv") else [u, y, v, y]
        rows = np.array([np.stack(order, axis=1).ravel()] * 4)
    assert np.abs(decoded(encoding, rows) - COLOURS.repeat(4, axis=0)).max() <= 2


@pytest.mark.parametrize("kind", ["u1", "<u2", ">u2"])
@pytest.mark.parametrize("pattern", ["rggb", "bggr", "gbrg", "grbg"])
def test_bayer_gives_rgb(pattern, kind):
    colour = {"r": 200, "g": 90, "b": 20}
    bits = 8 * np.dtype(kind).itemsize
    rows = np.tile(np.reshape([colour[c] << bits - 8 for c in pattern], (2, 2)), (2, 6)).astype(
        kind
    )
    image = decoded(f"bayer_{pattern}{bits}", rows, is_bigendian=int(kind == ">u2"))
    assert image.shape == (4, 12, 3) and (image == (200, 90, 20)).all()


def test_an_image_survives_the_round_trip():
    message = sent(image_to_ros(RGB[::-1], Header(frame_id="eye")))
    assert message.header.frame_id == "eye"
    np.testing.assert_array_equal(image_from_ros(message), RGB[::-1])


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("encoding", "yuv422", "odd size"),
        ("encoding", "mono8", "'mono8'"),
        ("data", bytes(59), "59 of 60 bytes"),
        ("step", 14, "step of 14"),
        ("height", 0, "empty"),
    ],
)
def test_a_bad_image_is_refused_by_name(field, value, cause):
    message = image_to_ros(RGB)
    setattr(message, field, value)
    with pytest.raises(InputError, match=cause) as error:
        image_from_ros(message)
    assert error.value.code == ErrorCode.BAD_MESSAGE


@pytest.mark.parametrize("kind", ["PNG", "JPEG"])
def test_a_compressed_image_keeps_its_colours(kind):
    image = np.full((16, 24, 3), (200, 90, 20), np.uint8)
    message = CompressedImage(format=f"bgr8; {kind} compressed bgr8", data=encoded(image, kind))
    np.testing.assert_allclose(compressed_from_ros(sent(message)), image, atol=3)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a whole"),
        (encoded(RGB, "PNG")[:70], "not a whole"),
        (encoded(RGB, "BMP"), "not a whole"),
        (encoded(RGB[..., 0], "PNG"), "not in colour"),
    ],
    ids=["empty", "cut", "bmp", "grey"],
)
def test_a_bad_compressed_image_is_refused(data, cause):
    with pytest.raises(InputError, match=f"'h264' is {cause}"):
        compressed_from_ros(CompressedImage(format="h264", data=data))


def test_a_camera_survives_the_round_trip():
    assert camera_from_ros(sent(camera_to_ros(CAMERA))) == CAMERA


def test_a_cropped_and_binned_camera_keeps_its_principal_point():
    message = camera_to_ros(CAMERA)
    message.binning_x = message.binning_y = 2
    roi = message.roi
    roi.x_offset = 120
    roi.y_offset = 140
    roi.width = 400
    roi.height = 200
    camera = camera_from_ros(message)
    assert (camera.width, camera.height) == (200, 100)
    assert camera.k == (200, 0, 99.5, 0, 205, 49.5, 0, 0, 1)


def test_an_unnamed_model_is_taken_only_without_distortion():
    message = camera_to_ros(CAMERA)
    message.distortion_model = ""
    with pytest.raises(InputError, match="model ''"):
        camera_from_ros(message)
    message.d = []
    assert camera_from_ros(message).model == "plumb_bob"


def test_an_uncalibrated_camera_is_refused():
    with pytest.raises(InputError, match="uncalibrated"):
        camera_from_ros(CameraInfo(width=640, height=480))
