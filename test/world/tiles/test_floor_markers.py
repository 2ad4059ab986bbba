import io
import itertools
import string

import numpy as np
import pytest
from PIL import Image

from complt_ros.world.model import SHAPES, Marker
from complt_ros.world.tiles.floor_markers import BOXMAN, marker_for, render_marker


def default(*labels):
    return marker_for(frozenset(labels), {})


def test_the_worlds_own_marker_comes_first():
    own = Marker((1, 2, 3), "star")
    assert marker_for(BOXMAN[0], {BOXMAN[0]: own}) == own


def test_colour_and_shape_words_choose_the_marker():
    marker = default("Red", "triangle", "hazard")
    assert marker.shape == "triangle"
    assert marker.colour[0] > 4 * max(marker.colour[1:])


def test_defaults_never_pass_for_boxmans_items():
    items = {marker_for(labels, {}) for labels in BOXMAN}
    others = [default("blue"), default("white", "dock"), *(default(f"room{i}") for i in range(200))]
    assert len(items) == 6 and items.isdisjoint(others)


def test_every_letter_and_shape_looks_different():
    markers = [default(letter) for letter in string.ascii_lowercase]
    markers += [Marker((255, 0, 0), shape) for shape in SHAPES]
    tiles = [render_marker(marker, 12).astype(int) for marker in markers]
    assert min(np.abs(a - b).mean() for a, b in itertools.combinations(tiles, 2)) > 3


@pytest.mark.parametrize("label", ["kitchen", "101", "é", "厨房", "<&>", "\ud800"])
def test_any_label_has_a_visible_marker(label):
    assert np.ptp(render_marker(default(label), 12)) > 100


def test_a_black_marker_gets_a_light_tile():
    tile = render_marker(Marker((0, 0, 0), "circle"), 12)
    assert tile[0, 0].min() > 200 and tile[6, 6].max() == 0


def test_a_picture_is_upright_and_its_transparent_part_shows_the_tile():
    pixels = np.zeros((8, 8, 4), np.uint8)
    pixels[:4] = (255, 0, 0, 255)
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, "PNG")
    tile = render_marker(Marker(picture=stream.getvalue()), 16)
    assert tile[3, 8].tolist() == [255, 0, 0]
    assert tile[13, 8].tolist() == tile[0, 0].tolist()
