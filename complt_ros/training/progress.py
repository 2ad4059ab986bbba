"""Shows training progress: a bar on a terminal, and a few plain lines in a log file."""

import sys
from typing import Any

from tqdm import tqdm

LOG_INTERVAL = 30.0
"""Seconds between two lines when stderr is not a terminal."""


class _LogLines:
    """A stream that writes each update of a tqdm bar to stderr as a separate line."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)


def progress_bar(name: str, unit: str, total: int | None, show: bool, initial: int = 0) -> tqdm:
    """Iterate over the result to count from `initial` to `total`, or call its `update`."""
    options: dict[str, Any] = {}
    if not sys.stderr.isatty():
        # With ncols=0, tqdm prints the numbers without the bar.
        options = {"file": _LogLines(), "ncols": 0, "mininterval": LOG_INTERVAL, "miniters": 1}
    steps = None if total is None else range(initial, total)
    return tqdm(steps, name, total, initial=initial, unit=unit, disable=not show, **options)
