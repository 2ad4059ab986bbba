"""Decodes ROS's images and camera calibrations. It needs no ROS, so it reads those of bags too."""

import io
from typing import Any

import numpy as np
import PIL.Image
from numpy.typing import NDArray

from complt_ros.errors import ErrorCode, InputError
from complt_ros.perception.camera_model import Camera
from complt_ros.perception.image_encodings import ENCODINGS
from complt_ros.policies.primitives import Image

MAX_PIXELS = 40_000_000
"""A compressed image that claims more is refused before it is decoded."""
DEPTH_ENCODINGS = {"16UC1": ("u2", 0.001), "mono16": ("u2", 0.001), "32FC1": ("f4", 1.0)}
"""The type of a pixel, and the metres of one unit."""
IN_STEP = 0.04
"""Seconds between the stamps of an image and of its depth, at most."""


def _bad(message: str) -> InputError:
    return InputError(ErrorCode.BAD_MESSAGE, message)


def image_from_ros(message: Any) -> Image:
    """The image as RGB (height, width, 3)."""
    if message.encoding not in ENCODINGS:
        raise _bad(f"the image encoding {message.encoding!r} is not one of {', '.join(ENCODINGS)}")
    depth, to_rgb, rows_per_row, multiple = ENCODINGS[message.encoding]
    height = message.height
    width = message.width
    step = message.step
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


def compressed_from_ros(message: Any) -> Image:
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


def camera_from_ros(message: Any) -> Camera:
    """The calibration of the images as they are sent: after any region of interest and binning."""
    k = [float(value) for value in message.k]
    roi = message.roi
    width, height = roi.width or message.width, roi.height or message.height
    across, down = max(1, message.binning_x), max(1, message.binning_y)
    k[2] = (k[2] - roi.x_offset - (across - 1) / 2) / across
    k[5] = (k[5] - roi.y_offset - (down - 1) / 2) / down
    k[0], k[1], k[4] = k[0] / across, k[1] / across, k[4] / down
    distortion = tuple(float(value) for value in message.d)
    # Drivers of cameras without distortion often leave the model's name empty.
    model = message.distortion_model or ("" if any(distortion) else "plumb_bob")
    return Camera(width // across, height // down, tuple(k), model, distortion)


def depth_from_ros(message: Any, image: Any) -> NDArray[np.float32]:
    """Metres, by REP 117 and 118. `image` is the colour message to which it must be aligned."""
    if message.encoding not in DEPTH_ENCODINGS:
        raise _bad(f"the depth encoding {message.encoding!r} is not 16UC1 or 32FC1")
    own, colour = (m.header.frame_id.lstrip("/") for m in (message, image))
    if own != colour:
        advice = "use the depth that is aligned to the colour camera"
        raise _bad(f"the depth's frame is {own!r}, but the image's is {colour!r}: {advice}")
    code, unit = DEPTH_ENCODINGS[message.encoding]
    kind = np.dtype((">" if message.is_bigendian else "<") + code)
    height = message.height
    row = message.width * kind.itemsize
    step = message.step
    if not height or not 0 < row <= step or len(message.data) < height * step:
        raise _bad(f"the {message.width}x{height} depth image is empty, or short of bytes")
    rows = np.frombuffer(message.data, np.uint8, height * step).reshape(height, step)
    metres = np.ascontiguousarray(rows[:, :row]).view(kind).astype(np.float32) * np.float32(unit)
    return np.where(metres > 0, metres, np.float32(np.nan))
