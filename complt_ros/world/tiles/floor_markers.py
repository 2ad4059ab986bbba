"""The colours of the floor, the walls and the robot, and the marker of each label set.

By default the floor is green, walls are red-brown, and a marker is a shape on a dark tile. So they
differ from each other, and from a plain box, in more than brightness.
"""

import functools
import hashlib
import io
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image as Pillow
from PIL import ImageDraw, ImageFont, ImageOps

from complt_ros.logic.labels import LabelSet, describe, in_order
from complt_ros.world.model import LETTER, SHAPES, Marker

Colour = tuple[int, int, int]
Image = NDArray[np.uint8]

FLOOR: Colour = (76, 160, 92)
WALL: Colour = (128, 72, 56)
ROBOT: Colour = (250, 200, 30)

BOXMAN = in_order(
    frozenset([colour, shape])
    for colour in ("blue", "purple", "white")
    for shape in ("circle", "square")
)
"""The paper's six kinds of item."""

_COLOURS: dict[str, Colour] = {
    "red": (235, 40, 40),
    "cyan": (40, 220, 230),
    "yellow": (245, 230, 40),
    "blue": (30, 110, 255),
    "orange": (255, 140, 20),
    "purple": (195, 50, 215),
    "green": (50, 210, 60),
    "white": (245, 245, 245),
    "pink": (255, 150, 190),
    "brown": (150, 95, 45),
    "grey": (140, 140, 140),
    "gray": (140, 140, 140),
    "black": (10, 10, 10),
}
_BRIGHT = tuple(_COLOURS.values())[:9]
_DARK_TILE = (24, 24, 28)
_LIGHT_TILE = (225, 225, 225)
_DRAWN_AT = 192  # pixels


def marker_for(labels: LabelSet, markers: Mapping[LabelSet, Marker]) -> Marker:
    """The marker that the world defines for the label set, or else a default one.

    The default uses the colour and shape that the labels name. What they do not name is derived
    from their text.
    """
    if labels in markers:
        return markers[labels]
    words = sorted(label.lower() for label in labels)
    name = describe(labels)
    if len(name) == 1 and name.isascii() and name.isalnum():
        return Marker(_BRIGHT[ord(name) % len(_BRIGHT)], f"{LETTER}{name.upper()}")
    digest = hashlib.sha256(name.encode(errors="replace")).digest()
    colours = [_COLOURS[word] for word in words if word in _COLOURS]
    shapes = [word for word in words if word in SHAPES]
    # A derived shape is never a square or a circle, which could be confused with a Boxman item.
    initials = [f"{LETTER}{w[0].upper()}" for w in words if w[:1].isascii() and w[:1].isalnum()]
    spare = [shape for shape in SHAPES if shape not in ("square", "circle")] + initials
    return Marker(
        colours[0] if colours else _BRIGHT[digest[0] % len(_BRIGHT)],
        shapes[0] if shapes else spare[digest[1] % len(spare)],
    )


@functools.lru_cache(maxsize=1024)
def render_marker(marker: Marker, pixels: int) -> Image:
    """The marker's square tile, which fills one cell. The array is read-only."""
    is_dark = marker.picture is None and max(marker.colour) < 100
    tile = Pillow.new("RGB", (_DRAWN_AT, _DRAWN_AT), _LIGHT_TILE if is_dark else _DARK_TILE)
    if marker.picture is None:
        tile.paste(marker.colour, mask=_stencil(marker.shape))
    else:
        picture = Pillow.open(io.BytesIO(marker.picture)).convert("RGBA")
        picture = ImageOps.contain(picture, (_DRAWN_AT * 7 // 8,) * 2)
        corner = ((_DRAWN_AT - picture.width) // 2, (_DRAWN_AT - picture.height) // 2)
        tile.paste(picture, corner, picture)
    return np.asarray(tile.resize((pixels, pixels), Pillow.Resampling.BOX))


@functools.lru_cache(maxsize=16)
def render_floor_tile(floor: Marker | None, pixels: int) -> Image:
    """One cell of free space. `floor` is the world's marker for it, if it has one."""
    if floor is None or floor.picture is None:
        return np.full((pixels, pixels, 3), floor.colour if floor else FLOOR, np.uint8)
    picture = Pillow.open(io.BytesIO(floor.picture)).convert("RGB")
    return np.asarray(ImageOps.fit(picture, (pixels, pixels), Pillow.Resampling.BOX))


def _stencil(shape: str) -> Pillow.Image:
    stencil = Pillow.new("L", (_DRAWN_AT, _DRAWN_AT))
    draw = ImageDraw.Draw(stencil)
    middle = _DRAWN_AT / 2

    def box(width: float, height: float) -> list[float]:
        return [middle * (1 + side) for side in (-width, -height, width, height)]

    def spokes(*lengths: float, drop: float = 0.0) -> list[tuple[float, float]]:
        angles = np.linspace(0, math.tau, len(lengths), endpoint=False)
        return [
            (middle * (1 + r * math.sin(a)), middle * (1 + drop - r * math.cos(a)))
            for r, a in zip(lengths, angles, strict=True)
        ]

    if shape == "square":  # Larger than the circle, so that they differ even in a blurred image.
        draw.rectangle(box(0.7, 0.7), fill=255)
    elif shape == "circle":
        draw.ellipse(box(0.56, 0.56), fill=255)
    elif shape == "ring":
        draw.ellipse(box(0.8, 0.8), outline=255, width=_DRAWN_AT // 6)
    elif shape == "cross":
        draw.rectangle(box(0.8, 0.22), fill=255)
        draw.rectangle(box(0.22, 0.8), fill=255)
    elif shape == "triangle":
        draw.polygon(spokes(0.95, 0.95, 0.95, drop=0.2), fill=255)
    elif shape == "diamond":
        draw.polygon(spokes(0.9, 0.62, 0.9, 0.62), fill=255)
    elif shape == "star":
        draw.polygon(spokes(*[0.9, 0.36] * 5, drop=0.08), fill=255)
    elif shape.startswith(LETTER):
        letter = shape.removeprefix(LETTER)
        font = bold_font(_DRAWN_AT * 7 // 8)
        left, top, right, bottom = draw.textbbox((0, 0), letter, font)
        draw.text((middle - (left + right) / 2, middle - (top + bottom) / 2), letter, 255, font)
    else:
        raise ValueError(f"unknown marker shape {shape!r}")
    return stencil


@functools.cache
def bold_font(size: int) -> ImageFont.FreeTypeFont:
    import matplotlib  # Slow to import, and only letters need the font that it ships.

    path = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans-Bold.ttf")
    return ImageFont.truetype(str(path), size)
