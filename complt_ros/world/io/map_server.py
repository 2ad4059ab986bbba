"""map_server maps: a YAML file and an image."""

import re
import warnings

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from complt_ros.world import size_limits
from complt_ros.world.checks.validation import check_grid, check_length
from complt_ros.world.error_messages import shown, suggestion
from complt_ros.world.geometry import Grid, Mask, Pose
from complt_ros.world.io.image_file import read_image
from complt_ros.world.io.yaml_document import YamlNode, read_document
from complt_ros.world.model import FREE, OCCUPIED, UNKNOWN, Occupancy

_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_UNKNOWN_GREY = 205
"""Nav2's map saver writes it for unknown cells, and then a `free_thresh` that reads it as free."""
_NAN = re.compile(r"[-+]?\.?nan(\(\w*\))?", re.IGNORECASE)  # Windows prints -nan(ind)


def is_map(document: YamlNode) -> bool:
    """Whether the document has a key that only a map has, and a world file does not."""
    return not document.entries().keys().isdisjoint(("image", "occupied_thresh", "free_thresh"))


def map_document(node: YamlNode) -> YamlNode:
    """The YAML file of the map or mask that this value names."""
    path = node.path()
    if path.suffix.lower() in (".pgm", ".png", ".bmp", ".jpg"):
        raise node.error(f"{shown(path.name)} is the image; name the map's YAML file")
    return read_document(path)


def read_map(document: YamlNode, is_mask: bool = False) -> Occupancy:
    """The occupancy values of a map or a filter mask, by the rules of Nav2's map_server."""
    fields = document.fields(_KEYS, ["mode"], strict=False)
    resolution = fields["resolution"].number()
    check_length(resolution, fields["resolution"].place)
    origin = _origin(fields["origin"])
    table = _occupancy_of_greys(fields, is_mask)
    image = read_image(fields["image"], size_limits.MAP_PIXELS)
    grid = Grid((image.height, image.width), resolution, origin)
    check_grid(grid, str(document.file))

    grey, transparent = _grey(image)
    values = table[grey]
    if transparent is not None and _mode(fields) != "raw":
        values[transparent] = UNKNOWN
    is_as_saved = not is_mask and _mode(fields) == "trinary" and grey.max() > _UNKNOWN_GREY
    if is_as_saved and table[_UNKNOWN_GREY] == FREE:
        values[grey == _UNKNOWN_GREY] = UNKNOWN
    return Occupancy(grid, values)


def _origin(node: YamlNode) -> Pose:
    """map_saver writes a yaw of NaN when the map's orientation is an all-zero quaternion."""
    if not isinstance(node.value, list) or len(node.value) != 3:
        raise node.expected("[x, y, yaw]")
    x, y, yaw = node.items()
    if isinstance(yaw.value, str) and _NAN.fullmatch(yaw.value.strip()):
        warnings.warn(f"{node.place}: the yaw is {yaw.text()}; using 0", stacklevel=2)
        return Pose(x.number(), y.number())
    return Pose(x.number(), y.number(), yaw.number())


def _mode(fields: dict[str, YamlNode]) -> str:
    mode = fields["mode"].text().lower() if "mode" in fields else "trinary"
    if mode not in _MODES:
        raise fields["mode"].error(f"unknown mode {shown(mode)}; {suggestion(mode, _MODES)}")
    return mode


def _occupancy_of_greys(fields: dict[str, YamlNode], is_mask: bool) -> NDArray[np.int8]:
    """The occupancy value of each of the 256 grey levels."""
    free = _threshold(fields["free_thresh"])
    occupied = _threshold(fields["occupied_thresh"])
    if free >= occupied:
        raise fields["free_thresh"].error(f"{free:g} must be below occupied_thresh, {occupied:g}")
    negate = fields["negate"].flag("0 or 1")
    grey = np.arange(256)
    mode = _mode(fields)
    if mode == "raw":
        return np.where(grey <= OCCUPIED, grey, UNKNOWN).astype(np.int8)
    p = (grey if negate else 255 - grey) / 255
    scaled = np.rint(OCCUPIED * (p - free) / (occupied - free))
    if not is_mask:  # In a mask, a grey that rounds to 0 or 100 must get that value's meaning.
        scaled = scaled.clip(FREE + 1, OCCUPIED - 1)
    between = scaled if mode == "scale" else UNKNOWN
    return np.where(p <= free, FREE, np.where(p >= occupied, OCCUPIED, between)).astype(np.int8)


def _threshold(node: YamlNode) -> float:
    if not 0 <= node.number() <= 1:
        raise node.expected("a number from 0 to 1")
    return node.number()


def _grey(image: Image.Image) -> tuple[NDArray[np.uint8], Mask | None]:
    """Each pixel's 8-bit grey, and which pixels are not opaque."""
    if image.mode.startswith("I"):  # Pillow would clip 16 bits to 8, not scale them
        deep = np.asarray(image).clip(0, 65535)
        clear = image.info.get("transparency")
        table = np.rint(np.arange(65536) / 257).astype(np.uint8)
        return table[deep], None if clear is None else deep == clear
    if image.mode in ("RGBA", "LA", "PA") or "transparency" in image.info:
        image = image if image.mode in ("RGBA", "LA") else image.convert("RGBA")
        return np.asarray(image.convert("L")), np.asarray(image.getchannel("A")) < 255
    return np.asarray(image.convert("L")), None
