"""What every section shares: its arguments, its tables, and skipping when something is missing."""

import argparse
import importlib
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NoReturn

from benchmarks import SHARED

SKIPPED = 77


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description)
    made.add_argument("--quick", action="store_true", help="a small slice of every table")
    return made


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_all_cores(function: Callable, items: Iterable) -> list:
    """The function of each item, in order, from one process for each core."""
    with ProcessPoolExecutor(min(cores(), 8), get_context("spawn")) as pool:
        return list(pool.map(function, items))


def table(title: str, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Prints a Markdown table, a row at a time."""
    print(f"\n### {title}\n\n{_line(header)}\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(_line(row), flush=True)


def _line(cells: Iterable[object]) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def skip(reason: str) -> NoReturn:
    print(f"skipped: {reason}", file=sys.stderr)
    raise SystemExit(SKIPPED)


def needs_data(relative: str) -> Path:
    """A path under ../shared. Skips the section if it is absent."""
    if not (SHARED / relative).exists():
        skip(f"needs the data in ../shared/{relative}")
    return SHARED / relative


def needs_ros() -> None:
    # From the repository's root, `complt_msgs.action` alone imports as an empty namespace package.
    for module in ("rclpy.node", "complt_msgs.action._execute_ltl"):
        needs_module(module, "source ROS 2 and run `make setup`")


def needs_gazebo() -> None:
    needs_ros()
    needs_module("gz.transport14", "run `make setup-gazebo`, then use tools/with-gazebo")


def needs_module(module: str, advice: str) -> None:
    try:
        importlib.import_module(module)
    except ImportError as error:
        skip(f"needs {module} ({error}): {advice}")
