"""Writes a copy of a world file in which the objects that were seen are polygons."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from complt_ros.atomic_write import write_atomically
from complt_ros.logic.labels import tidy_label
from complt_ros.objects.model import SeenObject
from complt_ros.world.io.map_server import is_map
from complt_ros.world.io.yaml_document import YamlNode, read_document
from complt_ros.world.object_kind import ObjectKind

_FILE_KEYS = ("map", "keepout", "speed_mask", "mask", "picture", "examples")


class _Plain(str):
    """A value that the file has without quotes, such as a number."""


class _Dumper(yaml.SafeDumper):
    def represent_plain(self, text: _Plain) -> yaml.ScalarNode:
        tag = self.resolve(yaml.ScalarNode, text, (True, False))
        return self.represent_scalar(tag, str(text))

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)


_Dumper.add_representer(_Plain, _Dumper.represent_plain)
_Dumper.add_representer(str, _Dumper.represent_text)


def save_objects(
    source: Path, kinds: Mapping[str, ObjectKind], objects: Sequence[SeenObject], target: Path
) -> None:
    """A label that gets a polygon is no longer an object, so it needs no detector."""
    document = read_document(source)
    assert not is_map(document), "a map has no objects"
    world = _plain(document, "", target.absolute().parent)
    regions = list(world["regions"]) if isinstance(world.get("regions"), list) else []
    for seen in objects:
        shape = seen.shape.buffer(kinds[seen.label].near, quad_segs=3).simplify(0.01)
        corners = [[round(x, 2), round(y, 2)] for x, y in shape.exterior.coords[:-1]]
        regions.append({"labels": [seen.label], "neutral": True, "polygon": corners})
    saved = {seen.label for seen in objects}
    world["objects"] = {k: v for k, v in world["objects"].items() if tidy_label(k) not in saved}
    if not world["objects"]:
        del world["objects"]
    world["regions"] = regions
    options = {"sort_keys": False, "allow_unicode": True, "default_flow_style": None}
    write_atomically(target, yaml.dump(world, Dumper=_Dumper, **options).encode())


def _plain(node: YamlNode, key: str, folder: Path) -> Any:
    """The node as lists, mappings and text, with its files named from `folder`."""
    if isinstance(node.value, dict):
        return {name: _plain(value, name, folder) for name, value in node.value.items()}
    if isinstance(node.value, list):
        return [_plain(item, key, folder) for item in node.value]
    if key in _FILE_KEYS and os.path.isfile(
        path := node.file.parent / node.value.replace("\\", "/")
    ):
        return os.path.relpath(path, folder)
    return node.value if node.style else _Plain(node.value)
