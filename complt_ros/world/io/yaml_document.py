"""Reads YAML. Scalars stay text until the caller converts them. Errors give file and line."""

from __future__ import annotations

import difflib
import json
import math
import os
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import yaml

from complt_ros.errors import InputError
from complt_ros.world import size_limits
from complt_ros.world.error_messages import bad_world, shown, suggestion

_NUMBER = re.compile(r"[-+]?(\d[\d_]*(\.[\d_]*)?|\.\d[\d_]*)([eE][-+]?\d+)?", re.ASCII)
_FLAGS = dict.fromkeys(("0", "false", "no", "off"), False) | dict.fromkeys(
    ("1", "true", "yes", "on"), True
)
_HEXADECIMAL = re.compile(r"[-+]?0x[0-9a-fA-F]{1,16}")
_ESCAPED_PAIR = re.compile(r"(?<!\\)\\u(?i:d[89ab][0-9a-f]{2})\\u(?i:d[c-f][0-9a-f]{2})")
_TAG = "tag:yaml.org,2002:"
_NULLS = ("", "~", "null", "Null", "NULL")


@dataclass(frozen=True)
class YamlNode:
    """A YAML value. `key` is the path to it, such as `regions[0].stop`.

    `style` is a scalar's quote or block character. `below_key` marks an unquoted scalar that
    starts on a later line than its key. Both serve only to find and locate mistakes.
    """

    value: str | list[YamlNode] | dict[str, YamlNode]
    file: Path
    line: int
    style: str = ""
    key: str = ""
    is_null: bool = False
    below_key: bool = False

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}" + (f": {self.key}" if self.key else "")

    def error(self, cause: str) -> InputError:
        return bad_world(self.place, cause)

    def expected(self, what: str) -> InputError:
        if isinstance(self.value, str):
            found = shown(self.value) if self.value else "nothing"
        else:
            found = f"a list of {len(self.value)}" if isinstance(self.value, list) else "keys"
        return self.error(f"expected {what}, found {found}")

    def entries(self) -> dict[str, YamlNode]:
        if self.is_null:
            return {}
        if not isinstance(self.value, dict):
            raise self.expected("'key: value' lines")
        prefix = f"{self.key}." if self.key else ""
        return {key: replace(node, key=prefix + key[:40]) for key, node in self.value.items()}

    def fields(
        self, required: Collection[str], optional: Collection[str] = (), *, strict: bool = True
    ) -> dict[str, YamlNode]:
        """The entries. An unknown key is an error if `strict`, and otherwise gives a warning.

        A misspelt required key is always an error.
        """
        entries = self.entries()
        known = [*required, *optional]
        missing = [key for key in required if key not in entries]
        for key, node in entries.items():
            if key not in known:
                place = replace(node, key=self.key).place
                if strict or difflib.get_close_matches(key[:100].lower(), missing, cutoff=0.75):
                    raise bad_world(place, f"unknown key {shown(key)}; {suggestion(key, known)}")
                if not missing:
                    cause = f"ignoring the unknown key {shown(key)}; {suggestion(key, known)}"
                    warnings.warn(f"{place}: {cause}", stacklevel=2)
        if missing:
            raise self.error(f"the key {missing[0]!r} is missing")
        return entries

    def items(self) -> list[YamlNode]:
        if self.is_null:
            return []
        if not isinstance(self.value, list):
            raise self.expected("a list")
        return [replace(item, key=f"{self.key}[{i}]") for i, item in enumerate(self.value)]

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value.strip():
            raise self.expected("text")
        return self.value.strip()

    def number(self) -> float:
        text = self.value.strip().replace("\u2212", "-") if isinstance(self.value, str) else ""
        if _HEXADECIMAL.fullmatch(text):
            return float(int(text, 16))
        if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text.replace("_", ""))):
            raise self.expected("a finite number")
        return number

    def flag(self, expected: str = "true or false") -> bool:
        text = self.value.strip().lower() if isinstance(self.value, str) else ""
        if text not in _FLAGS:
            raise self.expected(expected)
        return _FLAGS[text]

    def numbers(self, what: str, *counts: int) -> list[float]:
        if not isinstance(self.value, list) or len(self.value) not in counts:
            raise self.expected(what)
        return [item.number() for item in self.items()]

    def path(self, *, or_beside: bool = False) -> Path:
        """The existing file that this value names, relative to the document.

        With `or_beside`, a missing file is replaced by one of the same name beside the document.
        """
        text = self.text()
        folder = self.file.parent
        with suppress(OSError, RuntimeError, ValueError):
            for name in (text, text.replace("\\", "/")):
                if (path := folder / Path(name).expanduser()).is_file():
                    return path
        if or_beside and os.path.isfile(path := folder / PureWindowsPath(text).name):
            warnings.warn(f"{self.place}: no such file: {text[:300]}; using {path}", stacklevel=2)
            return path
        raise self.error(f"no such file: {folder / text[:300]}")


def read_document(file: Path, text: str | None = None) -> YamlNode:
    """With `text`, that is read as if the file held it."""
    lines = (read_text(file) if text is None else text).split("\n")
    try:
        return _Composer(file, lines).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        start = error.context_mark
        cause = f"not valid YAML: {error.problem}"
        if start:
            cause += f" ({error.context} from line {start.line + 1})"
        line = "".join(lines[mark.line : mark.line + 1])
        if "\t" in line:
            cause = "not valid YAML: use spaces, not tabs"
        elif "cannot start any token" in cause:
            cause = f"not valid YAML: nothing can begin with {shown(line[mark.column :])}"
        raise bad_world(f"{file}:{mark.line + 1}:{mark.column + 1}", cause) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise bad_world(file, f"not valid YAML: {' '.join(str(error).split())}") from None


def read_text(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            data = stream.read(size_limits.FILE_BYTES + 1)
    except OSError as error:
        raise bad_world(file, f"cannot read the file: {error.strerror}") from None
    if len(data) > size_limits.FILE_BYTES:
        raise bad_world(file, f"the file is over the limit of {size_limits.FILE_BYTES:,} bytes")
    try:
        text: str = yaml.reader.Reader(data).prefix(len(data))
    except yaml.reader.ReaderError as error:
        if error.encoding == "unicode":
            cause = f"it has the control character U+{error.character:04X}; expected a YAML file"
            raise bad_world(file, cause) from None
        line = data.count(b"\n", 0, error.position) + 1
        raise bad_world(f"{file}:{line}", "not UTF-8 text; expected a YAML file") from None
    # Text pasted from a web page is indented with no-break spaces, which YAML reads as letters.
    text = text.strip("\ufeff\0").replace("\xa0", " ")
    # `json.dumps` writes an emoji as two escapes, which libyaml refuses.
    text = _ESCAPED_PAIR.sub(lambda match: json.loads(f'"{match[0]}"'), text)
    return "\n".join(line.rstrip() for line in re.split(r"\r\n?|\n", text))


class _Composer:
    """Builds nodes from the parser's events, and stops as soon as a size limit is exceeded."""

    def __init__(self, file: Path, lines: list[str]) -> None:
        self._file = file
        self._lines = lines
        self._events: Iterator[Any] = yaml.parse("\n".join(lines), yaml.CBaseLoader)
        self._anchors: dict[str, tuple[YamlNode, int]] = {}
        self._count = 0

    def document(self) -> YamlNode:
        root = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._compose(next(self._events), 0)
                if root and not node.is_null:
                    raise node.error("a second YAML document begins here; remove the '---'")
                root = root or node
        if root is None or root.is_null:
            raise bad_world(self._file, "the file is empty")
        return root

    def _compose(self, event: Any, depth: int) -> YamlNode:
        line = event.start_mark.line + 1
        before = self._count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(line, f"the alias {shown(event.anchor)} has no anchor above it")
            node, size = self._anchors[event.anchor]
            self._grow(line, size)
            return node
        self._grow(line, 1)
        # libyaml writes a quoted number or null with the tag "!", as in `! "0.5"`.
        is_typed_by_text = event.tag == "!" and bool(getattr(event, "style", ""))
        if event.tag and not event.tag.startswith(_TAG) and not is_typed_by_text:
            raise self._error(line, f"{shown(event.tag)} reads as a YAML tag; put it in quotes")
        if isinstance(event, yaml.ScalarEvent):
            may_be_null = not event.style or is_typed_by_text or event.tag == f"{_TAG}null"
            is_null = may_be_null and event.value in _NULLS
            node = YamlNode(event.value, self._file, line, event.style or "", is_null=is_null)
            if event.style == "|":
                self._check_block_end(event)
        elif depth >= size_limits.YAML_DEPTH:
            raise self._error(
                line, f"nested deeper than the limit of {size_limits.YAML_DEPTH} levels"
            )
        else:
            children = []
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                children.append(self._compose(child, depth + 1))
            is_list = isinstance(event, yaml.SequenceStartEvent)
            node = YamlNode(children if is_list else _paired(children), self._file, line)
        if event.anchor:
            self._anchors[event.anchor] = (node, self._count - before)
        return node

    def _check_block_end(self, event: Any) -> None:
        """Reject a grid row that YAML took for a comment: it starts with '#' and lacks indent."""
        last = event.value.rstrip().rpartition("\n")[2]
        after = "".join(self._lines[event.end_mark.line : event.end_mark.line + 1]).strip()
        if event.end_mark.column == 0 and after.startswith("#") and " " not in after:
            if len(after) == len(last):
                cause = "this row is indented less than the first, which makes it a comment"
                raise self._error(event.end_mark.line + 1, cause)

    def _grow(self, line: int, size: int) -> None:
        self._count += size
        if self._count > size_limits.YAML_VALUES:
            raise self._error(line, f"expands past the limit of {size_limits.YAML_VALUES:,} values")

    def _error(self, line: int, cause: str) -> InputError:
        return bad_world(f"{self._file}:{line}", cause)


def _paired(children: list[YamlNode]) -> dict[str, YamlNode]:
    """A mapping's values by key. An unquoted value gets the line number of its key."""
    entries: dict[str, YamlNode] = {}
    for key, node in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key.value, str):
            raise key.expected("a key")
        if key.value in entries:
            first = entries[key.value].line
            raise key.error(f"the key {shown(key.value)} is repeated from line {first}")
        below_key = node.line > key.line
        entries[key.value] = (
            node if node.style else replace(node, line=key.line, below_key=below_key)
        )
    if merged := entries.pop("<<", None):  # YAML's merge key: the first value of a key wins
        for defaults in merged.items() if isinstance(merged.value, list) else [merged]:
            for name, node in defaults.entries().items():
                entries.setdefault(name, node)
    return entries
