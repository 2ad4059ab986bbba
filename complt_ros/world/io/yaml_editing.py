"""Writes a changed world file. Its comments, and the style of all that is not changed, stay."""

import io
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError

from complt_ros.world.error_messages import bad_world


def edited(text: str, change: Callable[[Any], None], target: Path) -> str:
    """`change` edits the document in place. The result is JSON if `target` is named so."""
    yaml = YAML()
    yaml.preserve_quotes = True
    yaml.width = 4096
    offset = 0 if re.search(r"^- ", text, re.MULTILINE) else 2
    yaml.indent(mapping=2, sequence=2 + offset, offset=offset)
    try:
        document = yaml.load(text)
    except YAMLError as error:
        cause = f"this YAML cannot be edited: {' '.join(str(error).split())}"
        raise bad_world(target, cause) from error
    change(document)
    if target.suffix.lower() == ".json":
        return json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    stream = io.StringIO()
    yaml.dump(document, stream)
    return _with_comments(stream.getvalue(), text)


def on_one_line(value: Any) -> Any:
    if isinstance(value, list):
        value = CommentedSeq(map(on_one_line, value))
    elif isinstance(value, dict):
        value = CommentedMap({key: on_one_line(own) for key, own in value.items()})
    else:
        return value
    value.fa.set_flow_style()
    return value


def _with_comments(text: str, before: str) -> str:
    """ruamel.yaml drops a comment with the entry above it. Put it before the line that followed."""
    lines = text.splitlines()
    old = before.splitlines()
    present = {line.strip() for line in lines}
    at = len(lines)
    for line in reversed(old):
        if line.lstrip().startswith("#") and line.strip() not in present:
            lines.insert(at, line)
        elif line.strip() and line in lines[:at]:
            at -= 1 + lines[:at][::-1].index(line)
    return "\n".join(lines) + "\n"
