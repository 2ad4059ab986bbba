"""Encodes frames as a small GIF that keeps the most common colours exact."""

import io
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.spatial import KDTree

_COLOURS = 255  # one index stays free, for the pixels that a frame leaves as they were
_FRAME_MS = 70
_HOLD_MS = 1500


def encode_gif(frames: Sequence[NDArray[np.uint8]]) -> bytes:
    """Encodes RGBA frames, with the most common colours of the last frame as the palette.

    Pillow's own quantiser is not used, because it changes white to a slightly different colour.
    """
    codes = [np.ascontiguousarray(frame).view("<u4")[..., 0] & 0xFFFFFF for frame in frames]
    found, counts = np.unique(codes[-1], return_counts=True)
    palette = _channels(found[np.argsort(-counts, kind="stable")[:_COLOURS]])
    occurs = np.zeros(1 << 24, bool)
    for code in codes:
        occurs[code] = True
    index = np.zeros(1 << 24, np.uint8)
    index[occurs] = KDTree(palette).query(_channels(np.flatnonzero(occurs)))[1]
    images = [Image.fromarray(index[code]) for code in codes]
    for image in images:
        image.putpalette(palette.tobytes())
    stream = io.BytesIO()
    rest = images[1:]
    durations = [_FRAME_MS] * len(rest) + [_HOLD_MS] if rest else _HOLD_MS
    images[0].save(stream, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return stream.getvalue()


def _channels(codes: NDArray[np.integer]) -> NDArray[np.uint8]:
    return np.ascontiguousarray(codes.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3])
