"""Builds the error messages about worlds and maps."""

from __future__ import annotations

import difflib
from collections.abc import Collection

from complt_ros.errors import ErrorCode, InputError


def bad_world(place: object, cause: str) -> InputError:
    """The one-line error for a fault at `place`."""
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in f"{place}: {cause}")
    return InputError(ErrorCode.BAD_WORLD, line)


def shown(text: str) -> str:
    """The text in quotes, cut short if it is long."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def suggestion(word: str, choices: Collection[str]) -> str:
    """The end of an error message about a word that is none of the choices."""
    close = difflib.get_close_matches(word[:100].lower(), choices, 1)
    return f"did you mean {close[0]!r}?" if close else f"expected one of {', '.join(choices)}"
