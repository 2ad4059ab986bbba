"""The `markers` and the `floor` of a world file: how its label sets and its free space look."""

from PIL import ImageColor

from complt_ros.world import size_limits
from complt_ros.world.error_messages import shown, suggestion
from complt_ros.world.io.image_file import read_picture
from complt_ros.world.io.yaml_document import YamlNode
from complt_ros.world.model import LETTER, SHAPES, Marker

MARKER_KEYS = ("colour", "color", "shape", "picture")
_PICTURE_SIDE = 256


def read_marker(node: YamlNode, fields: dict[str, YamlNode]) -> Marker:
    if "colour" in fields and "color" in fields:
        raise node.error("give 'colour' or 'color', not both")
    colour = fields.get("colour") or fields.get("color")
    if "picture" in fields:
        if "shape" in fields:
            raise node.error("give 'shape' or 'picture', not both")
        picture = _picture(fields["picture"])
        return Marker(_colour(colour), picture=picture) if colour else Marker(picture=picture)
    if colour is None:
        raise node.error("give a 'colour' or a 'picture'")
    if "shape" in fields:
        return Marker(_colour(colour), _shape(fields["shape"]))
    return Marker(_colour(colour))


def _colour(node: YamlNode) -> tuple[int, int, int]:
    if isinstance(node.value, list):
        red, green, blue = numbers = node.numbers("[r, g, b]", 3)
        if not all(number.is_integer() and 0 <= number <= 255 for number in numbers):
            raise node.error("[r, g, b] takes whole numbers from 0 to 255")
        return int(red), int(green), int(blue)
    if node.is_null:
        raise node.error("no colour given; put a '#hex' colour in quotes, as # starts a comment")
    try:
        channels = ImageColor.getrgb(node.text().replace(" ", ""))
    except ValueError:
        channels = None
    if channels is None or max(channels) > 255:
        raise node.expected("a CSS colour name, '#hex' or [r, g, b]")
    return channels[0], channels[1], channels[2]


def _shape(node: YamlNode) -> str:
    text = node.text()
    if text.lower().startswith(LETTER):
        letter = text[len(LETTER) :].strip()
        if len(letter) != 1 or not letter.isprintable():
            raise node.expected(f"one character after {LETTER!r}")
        return LETTER + letter
    if text.lower() not in SHAPES:
        raise node.error(f"unknown shape {shown(text)}; {suggestion(text, [*SHAPES, 'letter:X'])}")
    return text.lower()


def _picture(node: YamlNode) -> bytes:
    return read_picture(node, size_limits.PICTURE_PIXELS, _PICTURE_SIDE)


def read_floor(node: YamlNode) -> Marker:
    """The floor's look, as the marker of free space. A picture covers one cell."""
    if not isinstance(node.value, dict):
        return Marker(_colour(node))
    fields = node.fields((), ("colour", "color", "picture"))
    if len(fields) != 1:
        raise node.error("give a 'colour' or a 'picture'")
    return read_marker(node, fields)
