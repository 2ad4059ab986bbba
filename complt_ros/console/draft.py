"""The part of a world file that the page edits, as JSON, and how it is put back into the file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ruamel.yaml import CommentedMap, CommentedSeq

from complt_ros.errors import ErrorCode, InputError
from complt_ros.world.io.yaml_document import YamlNode
from complt_ros.world.io.yaml_editing import edited, on_one_line

Draft = dict[str, Any]
"""`start`, `robot_radius`, `regions`, `rules`, and the sections. A region's `id` is its index in
the file, or None if it is new."""

_SECTIONS = ("objects", "signals", "actions")
_OF_A_REGION = ("labels", "polygon", "stop", "dwell", "speed", "neutral")
_NOT_EDITED = ("examples", "detector", "options")  # They name files and code.
_FLAGS = ("neutral", "urgent", "marker")
_NUMBERS = (
    *("start", "robot_radius", "polygon", "stop", "dwell", "speed", "near"),
    *("timeout", "retries", "seconds", "on_below", "off_above", "on_above", "off_below"),
)


def draft_of(document: YamlNode) -> Draft:
    """The document is that of a valid world."""
    fields = document.entries()
    nothing = YamlNode("", document.file, 0, is_null=True)
    draft: Draft = {
        key: _plain(fields[key], key) for key in ("start", "robot_radius") if key in fields
    }
    draft["regions"] = [
        _plain(node, "") | {"id": i, "labels": _listed(node.entries()["labels"])}
        for i, node in enumerate(fields.get("regions", nothing).items())
    ]
    for key in _SECTIONS:
        entries = fields.get(key, nothing).entries()
        draft[key] = {name: _plain(node, "") or {} for name, node in entries.items()}
    return draft | {"rules": _listed(fields.get("rules", nothing))}


def _listed(node: YamlNode) -> list[str]:
    is_bare = isinstance(node.value, str) and not node.is_null
    return [item.text() for item in ([node] if is_bare else node.items())]


def _plain(node: YamlNode, key: str) -> Any:
    if isinstance(node.value, dict):
        is_own = not key  # The fields of a goal may have any names.
        return {k: _plain(v, k if is_own else "field") for k, v in node.value.items()}
    if isinstance(node.value, list):
        return [_plain(item, key) for item in node.value]
    if key in _NUMBERS:
        return node.number()
    return node.flag() if key in _FLAGS else None if node.is_null and not key else node.value


def with_draft(text: str, old: Draft, new: Draft, extra: dict[str, str], target: Path) -> str:
    """The text for `target`, with the changes from `old` to `new`, and with the `extra` keys."""
    return edited(text, lambda document: _update_all(document, old, new, extra), target)


def _update_all(document: Any, old: Draft, new: Draft, extra: dict[str, str]) -> None:
    document.update(extra)
    _update(document, old, new, ("robot_radius", "start"))
    if new["regions"] != old["regions"]:
        _update_regions(document, old["regions"], new["regions"])
    for key in _SECTIONS:
        if new[key] != old[key]:
            _update_section(document, key, old[key], new[key])
    if new["rules"] != old["rules"]:
        _put(document, "rules", CommentedSeq(new["rules"]) or None)


def _put(mapping: Any, key: str, value: object) -> None:
    if value is None:
        mapping.pop(key, None)
    else:
        mapping[key] = value


def _update(mapping: Any, old: Draft, new: Draft, keys: Iterable[str]) -> Any:
    for key in keys:
        if new.get(key) != old.get(key):
            _put(mapping, key, on_one_line(new.get(key)))
    return mapping


def _update_regions(document: Any, old: list[Draft], new: list[Draft]) -> None:
    items = document.get("regions") or CommentedSeq()
    kept = {region.get("id"): region for region in new}
    for i in reversed(range(len(old))):
        if i in kept:
            _update(items[i], old[i], kept[i], _OF_A_REGION)
        else:
            del items[i]
    added = (region for region in new if region.get("id") not in range(len(old)))
    items.extend(_update(CommentedMap(), {}, region, _OF_A_REGION) for region in added)
    _put(document, "regions", items or None)


def _update_section(document: Any, key: str, old: Draft, new: Draft) -> None:
    section = document.get(key) or CommentedMap()
    for own in [own for own in section if str(own) not in new]:
        del section[own]
    for name, fields in new.items():
        before = old.get(name, {})
        if any(fields.get(k) != before.get(k) for k in _NOT_EDITED):
            cause = f"{name}: {', '.join(_NOT_EDITED)} can be changed only in the file"
            raise InputError(ErrorCode.BAD_WORLD, cause)
        if name not in old or fields != before:
            own = next((own for own in section if str(own) == name), name)
            entry = section.get(own) or on_one_line({})
            section[own] = _update(entry, before, fields, {**before, **fields})
    _put(document, key, section or None)
