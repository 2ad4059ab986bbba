"""The `objects` of a world file: what a camera is to find, and with which detector."""

from complt_ros.world import size_limits
from complt_ros.world.checks import validation
from complt_ros.world.io.image_file import read_picture
from complt_ros.world.io.yaml_document import YamlNode
from complt_ros.world.object_kind import NEAR, ObjectKind

_WAYS = ("text", "examples", "marker", "detector")
_EXAMPLE_SIDE = 448


def read_objects(node: YamlNode) -> dict[str, ObjectKind]:
    entries = node.entries()
    kinds = {}
    if len(entries) > size_limits.OBJECT_KINDS:
        raise node.error(f"{len(entries):,} are over the limit of {size_limits.OBJECT_KINDS}")
    for key, entry in entries.items():
        label = validation.tidy_label(key)
        validation.check_labels(frozenset([label]), entry.place)
        if label in kinds:
            raise entry.error("this label is repeated, in two spellings")
        kinds[label] = _kind(label, entry)
    return kinds


def _kind(label: str, node: YamlNode) -> ObjectKind:
    """An entry that names no detector is found by its label as the text."""
    if isinstance(node.value, str) and not node.is_null:
        return ObjectKind(label, text=_text(node))
    fields = node.fields((), (*_WAYS, "near", "options"))
    if "marker" in fields and not fields["marker"].flag():
        del fields["marker"]
    if len(ways := [way for way in _WAYS if way in fields]) > 1:
        raise node.error(f"give {ways[0]!r} or {ways[1]!r}, not both")
    if "options" in fields and "detector" not in fields:
        raise fields["options"].error("only a 'detector' of your own takes options")
    near = fields["near"].number() if "near" in fields else 0.0 if "marker" in fields else NEAR
    if "near" in fields:
        validation.check_range(near, 0, size_limits.NEAR, fields["near"].place)
    if "examples" in fields:
        return ObjectKind(label, near, examples=_examples(fields["examples"]))
    if "marker" in fields:
        return ObjectKind(label, near, marker=True)
    if "detector" in fields:
        entries = fields["options"].entries() if "options" in fields else {}
        options = {name: value.text() for name, value in entries.items()}
        return ObjectKind(label, near, detector=_factory(fields["detector"]), options=options)
    text = _text(fields["text"]) if "text" in fields else label.replace("_", " ")
    return ObjectKind(label, near, text=text)


def _text(node: YamlNode) -> str:
    return validation.tidy_label(node.text())


def _factory(node: YamlNode) -> str:
    module, _, name = node.text().partition(":")
    if not (module and name):
        raise node.expected("module:factory")
    return node.text()


def _examples(node: YamlNode) -> tuple[bytes, ...]:
    photos = [node] if isinstance(node.value, str) else node.items()
    if not 0 < len(photos) <= size_limits.EXAMPLES:
        raise node.error(f"give from 1 to {size_limits.EXAMPLES} photos, not {len(photos)}")
    return tuple(read_picture(p, size_limits.PHOTO_PIXELS, _EXAMPLE_SIDE) for p in photos)
