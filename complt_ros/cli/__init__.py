"""The `complt` command. It exits 0 when all is done, 1 on a failure and 2 on bad input."""

import argparse
import importlib
import logging
import os
import sys
import warnings
from collections.abc import Sequence

from complt_ros.errors import CompltError, InputError

_COMMANDS = (
    *("check", "console", "ts", "plan_and_run", "train", "eval"),
    *("up", "send", "jobs", "history", "objects"),
)


def exit_status(error: CompltError) -> int:
    return 2 if isinstance(error, InputError) else 1


def print_error(message: object, kind: str = "error") -> None:
    print(f"complt: {kind}: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="complt", description="Temporal-logic missions from composed policies."
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    argv = sys.argv[1:] if argv is None else argv
    # These two start faster without the other commands' modules.
    for name in ["plan_and_run"] if argv and argv[0] in ("plan", "run") else _COMMANDS:
        importlib.import_module(f"{__name__}.{name}").add_parser(subparsers)
    args = parser.parse_args(argv)
    log = logging.getLogger("complt_ros")
    progress = logging.StreamHandler()
    progress.setFormatter(logging.Formatter("complt: %(message)s"))
    log.handlers = [progress]
    log.propagate = False
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print_error(message, "warning")
            return int(args.run(args))
    except CompltError as error:
        print_error(error)
        return exit_status(error)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as in `complt ts WORLD | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
