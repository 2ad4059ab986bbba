"""Converts the colour encodings of `sensor_msgs/Image` to RGB."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Bytes = NDArray[np.uint8]

_BT601 = np.array([[1.164, 1.164, 1.164], [0.0, -0.392, 2.017], [1.596, -0.813, 0.0]], np.float32)
_BILINEAR = np.outer([1, 2, 1], [1, 2, 1]).astype(np.float32)


class Encoding(NamedTuple):
    """`to_rgb` takes the bytes as (rows, width, depth). `rows` is per row of the image."""

    depth: int
    to_rgb: Callable[[Bytes], Bytes]
    rows: float = 1.0
    multiple: tuple[int, int] = (1, 1)
    """The height and the width must be multiples of these."""


def _from_yuv(y: Bytes, u: Bytes, v: Bytes) -> Bytes:
    """ITU-R BT.601 with the video range, as USB cameras send it."""
    planes = [
        y,
        *(np.kron(c, np.ones(np.floor_divide(y.shape, c.shape), np.uint8)) for c in (u, v)),
    ]
    yuv = np.stack(planes, axis=-1) - np.array([16, 128, 128], np.float32)
    return np.clip(yuv @ _BT601 + 0.5, 0, 255).astype(np.uint8)


def _packed_yuv(luma: int, pixels: Bytes) -> Bytes:
    chroma = pixels[..., 1 - luma]
    return _from_yuv(pixels[..., luma], chroma[:, 0::2], chroma[:, 1::2])


def _planar_yuv(u_first: bool, pixels: Bytes) -> Bytes:
    luma, chroma = np.split(pixels[..., 0], [2 * len(pixels) // 3])
    first, second = chroma[:, 0::2], chroma[:, 1::2]
    return _from_yuv(luma, first, second) if u_first else _from_yuv(luma, second, first)


def _bayer(pattern: str, pixels: Bytes) -> Bytes:
    """Bilinear interpolation. A 16-bit pixel must have its high byte last."""
    raw = pixels[..., -1].astype(np.float32)
    (height, width) = pixels.shape[:2]
    colours = np.tile(np.reshape(list(pattern), (2, 2)), (height // 2, width // 2))
    channels = []
    for mask in (colours == colour for colour in "rgb"):
        total, weight = (
            ndimage.convolve(plane, _BILINEAR, mode="mirror")
            for plane in (raw * mask, mask.astype(np.float32))
        )
        channels.append(np.where(mask, raw, total / weight))
    return (np.stack(channels, axis=-1) + 0.5).astype(np.uint8)


ENCODINGS = {
    "rgb8": Encoding(3, lambda pixels: pixels),
    "bgr8": Encoding(3, lambda pixels: pixels[..., ::-1]),
    "rgba8": Encoding(4, lambda pixels: pixels[..., :3]),
    "bgra8": Encoding(4, lambda pixels: pixels[..., 2::-1]),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), Encoding(2, partial(_packed_yuv, 0), multiple=(1, 2))),
    **dict.fromkeys(("yuv422", "uyvy"), Encoding(2, partial(_packed_yuv, 1), multiple=(1, 2))),
    "nv12": Encoding(1, partial(_planar_yuv, True), 1.5, (2, 2)),
    "nv21": Encoding(1, partial(_planar_yuv, False), 1.5, (2, 2)),
    **{
        f"bayer_{pattern}{8 * depth}": Encoding(depth, partial(_bayer, pattern), multiple=(2, 2))
        for pattern in ("rggb", "bggr", "gbrg", "grbg")
        for depth in (1, 2)
    },
}
