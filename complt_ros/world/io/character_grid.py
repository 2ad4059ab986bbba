"""The character `grid` of a world file."""

import unicodedata
from collections.abc import Mapping

import numpy as np

from complt_ros.logic.labels import LabelSet
from complt_ros.world import size_limits
from complt_ros.world.error_messages import bad_world, shown
from complt_ros.world.io.yaml_document import YamlNode

_RESERVED = {"#": "a wall", ".": "free space", "@": "the start"}
_BLOCK_ADVICE = "write 'grid: |', and the rows indented on the lines below"


def legend_key(key: str, node: YamlNode) -> str:
    key = unicodedata.normalize("NFC", key)
    if len(key) != 1 or key.isspace() or not key.isprintable():
        raise node.error(f"a legend key is one visible character, not {shown(key)}")
    if key in _RESERVED:
        raise node.error(f"{key!r} cannot be a legend key: it marks {_RESERVED[key]}")
    return key


def read_rows(node: YamlNode, legend: Mapping[str, LabelSet]) -> list[str]:
    """The rows. They must have equal lengths, only known characters and at most one start."""
    lines = _lines(node)
    rows = [unicodedata.normalize("NFC", row) for _, row in lines]
    known = {*legend, *_RESERVED}
    start = None
    for i, ((line, _), row) in enumerate(zip(lines, rows, strict=True)):
        place = f"{node.file}:{line}: grid row {i + 1}"
        if not known.issuperset(row):
            column = next(n for n, character in enumerate(row) if character not in known)
            advice = "write '.' for free space" if row[column].isspace() else "add it to the legend"
            cause = f"unknown character {row[column]!r}; {advice}"
            raise bad_world(f"{place}, column {column + 1}", cause)
        if len(row) != len(rows[0]):
            raise bad_world(place, f"{len(row)} characters, where row 1 has {len(rows[0])}")
        column = -1
        while (column := row.find("@", column + 1)) >= 0:
            if start:
                cause = f"a second start '@'; the first is in {start}"
                raise bad_world(f"{place}, column {column + 1}", cause)
            start = f"row {i + 1}, column {column + 1}"
    _check_size(node, rows, legend)
    return rows


def _lines(node: YamlNode) -> list[tuple[int, str]]:
    """Each row, with its line number in the file."""
    if isinstance(node.value, list) and node.value:
        return [(item.line, item.text()) for item in node.items()]
    # Without the '|', YAML reads rows that begin with '#' as comments, and joins the others.
    if not isinstance(node.value, str) or node.is_null or node.below_key:
        raise node.error(_BLOCK_ADVICE)
    if not node.value.strip():
        raise node.error("the grid has no rows; indent them below 'grid: |'")
    if node.value.count("\n") > size_limits.GRID_SIDE:
        raise node.error(f"the grid is over the limit of {size_limits.GRID_SIDE:,} rows")
    rows = [row.rstrip() for row in node.value.rstrip().split("\n")]
    if node.style != "|" and len(rows) == 1 and " " in rows[0]:
        raise node.error(_BLOCK_ADVICE)
    # Only in a '|' block does each row have a line of its own.
    lines = [(node.line + (i + 1) * (node.style == "|"), row) for i, row in enumerate(rows)]
    return lines[next(i for i, (_, row) in enumerate(lines) if row) :]


def _check_size(node: YamlNode, rows: list[str], legend: Mapping[str, LabelSet]) -> None:
    if max(len(rows), len(rows[0])) > size_limits.GRID_SIDE:
        raise node.error(f"the grid is over the limit of {size_limits.GRID_SIDE:,} rows or columns")
    codes = np.frombuffer("\n".join(["", *rows]).encode("utf-32-le"), np.uint32)
    firsts = codes[1:][codes[1:] != codes[:-1]]
    count = np.count_nonzero(np.isin(firsts, [ord(key) for key in legend]))
    if count > size_limits.REGIONS:
        raise node.error(
            f"{count:,} runs of legend keys are over the limit of {size_limits.REGIONS:,}"
        )
