"""Images and camera calibrations, to and from their ROS messages."""

import array
import io

import numpy as np
import PIL.Image
from sensor_msgs import msg
from std_msgs.msg import Header

from complt_ros.errors import ErrorCode, InputError
from complt_ros.perception.camera_model import Camera
from complt_ros.perception.image_encodings import ENCODINGS
from complt_ros.policies.primitives import Image

MAX_PIXELS = 40_000_000
"""A compressed image that claims more is refused before it is decoded."""


def _bad(message: str) -> InputError:
    return InputError(ErrorCode.BAD_MESSAGE, message)


def image_from_ros(message: msg.Image) -> Image:
    """The image as RGB (height, width, 3)."""
    if message.encoding not in ENCODINGS:
        raise _bad(f"the image encoding {message.encoding!r} is not one of {', '.join(ENCODINGS)}")
    depth, to_rgb, rows_per_row, multiple = ENCODINGS[message.encoding]
    height, width, step = message.height, message.width, message.step
    what = f"the {width}x{height} {message.encoding} image"
    if not height or not width:
        raise _bad(f"{what} is empty")
    if height % multiple[0] or width % multiple[1]:
        raise _bad(f"{what} has an odd size, which this encoding cannot have")
    height = int(height * rows_per_row)
    if step < width * depth:
        raise _bad(f"{what} has a step of {step} bytes, but a row needs {width * depth}")
    if len(message.data) < height * step:
        raise _bad(f"{what} is short: it has {len(message.data)} of {height * step} bytes")
    rows = np.frombuffer(message.data, np.uint8, height * step).reshape(height, step)
    pixels = rows[:, : width * depth].reshape(height, width, depth)
    if message.is_bigendian and message.encoding.endswith("16"):
        pixels = pixels[..., ::-1]
    return np.ascontiguousarray(to_rgb(pixels))


def compressed_from_ros(message: msg.CompressedImage) -> Image:
    """A JPEG or PNG image as RGB. The file's own header decides, whatever `format` says."""
    what = f"the compressed image of format {message.format!r}"
    try:
        with PIL.Image.open(io.BytesIO(message.data), formats=["JPEG", "PNG"]) as picture:
            if picture.width * picture.height > MAX_PIXELS:
                raise _bad(f"{what} is too large: {picture.width}x{picture.height} pixels")
            if picture.mode not in ("RGB", "RGBA", "P"):
                raise _bad(f"{what} is not in colour")
            return np.array(picture.convert("RGB"))
    except (OSError, SyntaxError, ValueError, PIL.Image.DecompressionBombError) as error:
        raise _bad(f"{what} is not a whole JPEG or PNG file") from error


def image_to_ros(image: Image, header: Header | None = None) -> msg.Image:
    height, width, _ = image.shape
    message = msg.Image(height=height, width=width, encoding="rgb8", step=3 * width)
    message.header = header or Header()
    message.data = array.array("B", image.tobytes())  # Other types are checked byte by byte.
    return message


def camera_from_ros(message: msg.CameraInfo) -> Camera:
    """The calibration of the images as they are sent: after any region of interest and binning."""
    k, roi = [float(value) for value in message.k], message.roi
    width, height = roi.width or message.width, roi.height or message.height
    across, down = max(1, message.binning_x), max(1, message.binning_y)
    k[2] = (k[2] - roi.x_offset - (across - 1) / 2) / across
    k[5] = (k[5] - roi.y_offset - (down - 1) / 2) / down
    k[0], k[1], k[4] = k[0] / across, k[1] / across, k[4] / down
    distortion = tuple(float(value) for value in message.d)
    # Drivers of cameras without distortion often leave the model's name empty.
    model = message.distortion_model or ("" if any(distortion) else "plumb_bob")
    return Camera(width // across, height // down, tuple(k), model, distortion)


def camera_to_ros(camera: Camera, header: Header | None = None) -> msg.CameraInfo:
    return msg.CameraInfo(
        header=header or Header(),
        width=camera.width,
        height=camera.height,
        distortion_model=camera.model,
        d=[float(value) for value in camera.distortion],
        k=[float(value) for value in camera.k],
        r=np.eye(3).ravel().tolist(),
        p=np.pad(np.reshape(camera.k, (3, 3)), ((0, 0), (0, 1))).astype(float).ravel().tolist(),
    )
