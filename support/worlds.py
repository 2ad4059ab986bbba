"""Small world and map files for tests of the readers."""

import numpy as np
import pytest
from PIL import Image

from complt_ros.errors import ErrorCode, InputError
from complt_ros.world.io.world_file import load_world

GRID = """\
resolution: 0.5
grid: |
  ######
  #@.b.#
  #..k.#
  ######
legend:
  b: [blue, circle]
  k: [kitchen]
"""

BUILDING = """\
map: map.yaml
robot_radius: 0.2
start: [0.5, 0.5, 0.0]
regions:
  - labels: [dock]
    polygon: [[1, 1], [1.8, 1], [1.8, 2], [1, 2]]
"""

MAP = """\
image: map.pgm
resolution: 0.05
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""


def greys():
    """A room of 4 x 3 m: a wall at x 2 to 2.5 below y = 2, and unknown space in the top right."""
    pixels = np.full((60, 80), 254, np.uint8)
    pixels[20:, 40:50] = 0
    pixels[:10, 70:] = 205
    return pixels


def write_world(folder, text=BUILDING, map_text=MAP):
    """A world file beside a map."""
    Image.fromarray(greys()).save(folder / "map.pgm")
    (folder / "map.yaml").write_text(map_text, encoding="utf-8")
    (folder / "world.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / "world.yaml"


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def refusal(path):
    """The one line with which the file is refused."""
    with pytest.raises(InputError) as caught:
        load_world(path)
    assert caught.value.code == ErrorCode.BAD_WORLD
    assert len(caught.value.message.splitlines()) == 1
    return caught.value.message


def write_mask(folder, pixels, map_text=MAP):
    """mask.yaml and its image."""
    Image.fromarray(np.asarray(pixels, np.uint8)).save(folder / "mask.pgm")
    (folder / "mask.yaml").write_text(edited(map_text, "map.pgm", "mask.pgm"), encoding="utf-8")
