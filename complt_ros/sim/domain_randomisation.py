"""Domain randomisation: adds random obstacles, lighting and camera errors to a board's image."""

import colorsys

import numpy as np
from numpy.typing import NDArray
from PIL import Image as Pillow
from PIL import ImageDraw
from scipy import ndimage

from complt_ros.logic.labels import FREE_SPACE
from complt_ros.world.model import Marker
from complt_ros.world.tiles.cell_contents import Layout
from complt_ros.world.tiles.floor_markers import WALL, Colour, Image, render_floor_tile
from complt_ros.world.tiles.top_down_image import blacked_out, render_floor

Pixels = NDArray[np.float32]
_FLOOR_HUES = (0.2, 0.52)
_GREY = 0.2  # saturation


def render_with_boxes(layout: Layout, pixels_per_cell: int, rng: np.random.Generator) -> Image:
    """Draws the board with some walls replaced by boxes. Both may lean and cast shadows."""
    # Draw at twice the size, because Pillow does not anti-alias polygons.
    size = 2 * pixels_per_cell
    bare = Layout(np.zeros(layout.shape, bool), layout.label, layout.label_sets, layout.markers)
    scene = Pillow.fromarray(_with_varied_floor(render_floor(bare, size), layout, rng))
    floor = layout.markers.get(FREE_SPACE)
    shade = Pillow.new("L", scene.size)
    on_scene = ImageDraw.Draw(scene)
    on_shade = ImageDraw.Draw(shade)
    lean = rng.uniform(-0.25, 0.25, 2) * size * rng.integers(2)
    shadow = rng.uniform(-0.9, 0.9, 2) * size
    darkness = int(rng.uniform(-50, 170))
    wall = _scaled(WALL, rng.uniform(0.6, 1.4)) if rng.random() < 0.5 else _plain_colour(rng, floor)
    boxes = rng.choice([0.0, 0.3, 0.8])
    side = rng.uniform(0.3, 1.1)
    solids = []
    for row, column in np.argwhere(layout.blocked).tolist():
        is_box = rng.random() < boxes
        outline = _box(rng) if is_box else _square(0.5, 0.5)
        solids.append(((outline + (column + 0.5, row + 0.5)) * size - 0.5, is_box))
        for part in (0.25, 0.5, 0.75, 1.0):
            on_shade.polygon((solids[-1][0] + part * shadow).ravel().tolist(), max(darkness, 0))
    scene.paste((0, 0, 0), mask=shade)
    colours = [_plain_colour(rng, floor) if is_box else wall for _, is_box in solids]
    for (outline, _), colour in zip(solids, colours, strict=True):
        on_scene.polygon(outline.ravel().tolist(), _scaled(colour, side))
    for (outline, _), colour in zip(solids, colours, strict=True):
        on_scene.polygon((outline + lean).ravel().tolist(), colour)
    return np.array(scene.reduce(2))


def _square(half_width: float, half_height: float) -> NDArray[np.float64]:
    return np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (half_width, half_height)


def _box(rng: np.random.Generator) -> NDArray[np.float64]:
    """The corners of an obstacle that mostly stays in its cell, in cells from the centre."""
    half = rng.uniform(0.25, 0.5, 2)
    angle = rng.uniform(0, np.pi) * (rng.random() < 0.4)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    corners = _square(*half) @ turn + rng.uniform(-1, 1, 2) * (0.5 - half)
    return np.asarray(np.clip(corners, -0.55, 0.55))


def _with_varied_floor(image: Image, layout: Layout, rng: np.random.Generator) -> Image:
    """The pattern of a real floor does not start anew in each cell, so it is shifted and turned."""
    floor = layout.markers.get(FREE_SPACE)
    size = len(image) // layout.shape[0]
    if floor is None or floor.picture is None:
        return image
    tile = np.rot90(render_floor_tile(floor, size), int(rng.integers(4)))
    pattern = np.tile(np.roll(tile, rng.integers(size, size=2), (0, 1)), (*layout.shape, 1))
    is_floor = np.kron(layout.label == 0, np.ones((size, size), bool))
    return np.where(is_floor[..., None], pattern, image)


def _plain_colour(rng: np.random.Generator, floor: Marker | None) -> Colour:
    """A random grey or colour that differs from the floor in any light."""
    (low, high) = _FLOOR_HUES
    is_grey = False
    if floor is not None:
        own, saturation, _ = colorsys.rgb_to_hsv(*render_floor_tile(floor, 1)[0, 0] / 255)
        is_grey = saturation < _GREY
        low, high = (0.0, 0.0) if is_grey else (own - (high - low) / 2, own + (high - low) / 2)
    hue = rng.uniform(high, low + 1) % 1
    saturation = rng.uniform(0, 0.1) if rng.random() < 0.3 else rng.uniform(0.1, 1)
    saturation = rng.uniform(2 * _GREY, 1) if is_grey else saturation
    red, green, blue = colorsys.hsv_to_rgb(hue, saturation, rng.uniform(0, 255))
    return int(red), int(green), int(blue)


def _scaled(colour: Colour, factor: float) -> Colour:
    red, green, blue = (min(255, int(channel * factor)) for channel in colour)
    return red, green, blue


def photograph(scene: Image, layout: Layout, rng: np.random.Generator) -> Image:
    """Adds random misalignment, blur, lighting and noise, and may black out some of the walls."""
    strength = min(1.0, rng.uniform(0.0, 1.6))
    pixels_per_cell = len(scene) // layout.shape[0]
    image = _misaligned(scene, strength * pixels_per_cell, rng)
    image = _blurred(image, strength * pixels_per_cell, rng)
    image = _lit(image / np.float32(255), strength, rng)
    image += rng.standard_normal(image.shape, np.float32) * (strength * rng.uniform(0, 0.17) ** 2)
    hidden = layout.blocked & (rng.random(layout.shape) < rng.choice([0.0, 0.0, 0.3, 1.0]))
    return blacked_out(np.clip(image * 255 + 0.5, 0, 255).astype(np.uint8), hidden)


def _misaligned(scene: Image, cell: float, rng: np.random.Generator) -> Pixels:
    """Shifted, and scaled and sheared about the middle, by at most a quarter of `cell`."""
    margin = int(cell / 4) + 2
    padded = Pillow.fromarray(np.pad(scene, ((margin,) * 2, (margin,) * 2, (0, 0)), "edge"))
    middle = np.array(scene.shape[1::-1]) / 2
    warp = rng.uniform(-0.04, 0.04, (2, 2)) * cell / middle
    offset = margin + rng.uniform(-0.17, 0.17, 2) * cell - warp @ middle
    matrix = np.column_stack([np.eye(2) + warp, offset]).ravel().tolist()
    sampling = Pillow.Resampling.BILINEAR if rng.random() < 0.7 else Pillow.Resampling.NEAREST
    size = (scene.shape[1], scene.shape[0])
    return np.array(padded.transform(size, Pillow.Transform.AFFINE, matrix, sampling), np.float32)


def _blurred(image: Pixels, cell: float, rng: np.random.Generator) -> Pixels:
    """Blurs by different amounts vertically and horizontally, as in an oblique view.

    A lens blurs light intensities, not gamma-encoded pixel values, so bright shapes appear larger.
    """
    down, across = 0.13 * cell * rng.random(2) ** 1.5
    power = np.float32(rng.uniform(0.9, 2.6))
    light = ndimage.gaussian_filter(image**power, (down, across, 0), truncate=2.5)
    return np.asarray(light ** (1 / power))


def _lit(image: Pixels, strength: float, rng: np.random.Generator) -> Pixels:
    def factor(low: float, high: float, count: int = 1) -> Pixels:
        return np.exp(strength * rng.uniform(np.log(low), np.log(high), count)).astype(np.float32)

    uneven = Pillow.fromarray(factor(0.7, 1.3, 9).reshape(3, 3))
    light = np.asarray(uneven.resize((image.shape[1], image.shape[0]), Pillow.Resampling.BILINEAR))
    grey = image @ np.full((3, 1), 1 / 3, np.float32)
    image = np.maximum(grey + (image - grey) * factor(0.75, 1.25), 0) ** factor(0.5, 1.6)
    glare = np.float32(strength * rng.uniform(0, 0.35) ** 2)
    return (image + glare) * light[..., None] * (factor(0.35, 1.45) * factor(0.84, 1.19, 3))
