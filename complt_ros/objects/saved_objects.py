"""Writes a copy of a world file in which the objects that were seen are polygons."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from complt_ros.atomic_write import write_atomically
from complt_ros.logic.labels import tidy_label
from complt_ros.objects.model import SeenObject
from complt_ros.world.io.yaml_document import read_text
from complt_ros.world.io.yaml_editing import edited, on_one_line
from complt_ros.world.object_kind import ObjectKind

_FILE_KEYS = ("map", "keepout", "speed_mask", "mask", "picture", "examples")


def save_objects(
    source: Path, kinds: Mapping[str, ObjectKind], objects: Sequence[SeenObject], target: Path
) -> None:
    """A label that gets a polygon is no longer an object, so it needs no detector."""
    saved = {seen.label for seen in objects}

    def change(world: Any) -> None:
        for holder, key, path in list(_files(world, source.parent)):
            holder[key] = os.path.relpath(path, target.absolute().parent)
        for name in list(world["objects"]):
            if tidy_label(str(name)) in saved:
                del world["objects"][name]
        if not world["objects"]:
            del world["objects"]
        world["regions"] = world.get("regions") or []
        world["regions"].extend(on_one_line(_region(seen, kinds[seen.label])) for seen in objects)

    write_atomically(target, edited(read_text(source), change, target).encode())


def _region(seen: SeenObject, kind: ObjectKind) -> dict[str, Any]:
    shape = seen.shape.buffer(kind.near, quad_segs=3).simplify(0.01)
    corners = [[round(x, 2), round(y, 2)] for x, y in shape.exterior.coords[:-1]]
    return {"labels": [seen.label], "neutral": True, "polygon": corners}


def _files(holder: Any, folder: Path, above: str = "") -> Iterator[tuple[Any, Any, Path]]:
    """Each file that is named: the mapping or list that names it, the key there, and its path."""
    is_list = isinstance(holder, list)
    for key, value in enumerate(holder) if is_list else holder.items():
        name = above if is_list else str(key)
        if isinstance(value, list | dict):
            yield from _files(value, folder, name)
        elif name in _FILE_KEYS and os.path.isfile(path := folder / str(value).replace("\\", "/")):
            yield holder, key, path
