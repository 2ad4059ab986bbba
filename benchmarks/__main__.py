"""Runs each section in a process of its own, and rewrites its block of docs/benchmarks.md."""

import importlib.util
import os
import platform
import re
import subprocess
import sys
import time
from pathlib import Path

from benchmarks import ROOT, section
from complt_ros.atomic_write import write_atomically

PAGE = ROOT / "docs/benchmarks.md"
SECTIONS = (
    "zones",
    "paper",
    "letterworld",
    "letterworld_public",
    "policies",
    "planning",
    "large_sites",
    "long_missions",
    "true_metres",
    "optimality",
    "buildings",
    "driving",
    "sites",
    "ros",
    "reactive",
    "mixed",
    "rules_and_actions",
    "hostile_signals",
    "crashes",
)
ONLY_WHEN_NAMED = ("gazebo", "house")


def with_block(page: str, name: str, text: str) -> str:
    """The page with `text` between the section's two marks."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    if page.count(begin) != 1 or page.count(end) != 1 or page.index(end) < page.index(begin):
        raise SystemExit(f"error: the page needs `{begin}` and then `{end}`, once each")
    return f"{page.partition(begin)[0]}{begin}\n{text}\n{end}{page.partition(end)[2]}"


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    cpu = f"{model[1]}, " if model else ""
    return f"{section.cores()} cores ({cpu}{platform.machine()}) with no GPU in use"


def command(name: str) -> list[str]:
    """Gazebo's sections run in the environment of `make setup-gazebo`, if there is one."""
    has_environment = (ROOT / ".gazebo").exists() and not importlib.util.find_spec("gz")
    if name in ONLY_WHEN_NAMED and has_environment:
        return [str(ROOT / "tools/with-gazebo"), "python", "-m", f"benchmarks.{name}"]
    return [sys.executable, "-m", f"benchmarks.{name}"]


def run_section(name: str, arguments: list[str], page: Path | None) -> str:
    """Shows the output as it comes, and keeps it only if the section succeeds."""
    began = time.monotonic()
    lines = []
    environment = os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1"}
    with subprocess.Popen(
        arguments, cwd=ROOT, env=environment, stdout=subprocess.PIPE, encoding="utf-8"
    ) as child:
        for line in child.stdout:
            print(line, end="", flush=True)
            lines.append(line)
    seconds = time.monotonic() - began
    output = "".join(lines).strip()
    if child.returncode == section.SKIPPED:
        return "skipped"
    if child.returncode or not output:
        return f"FAILED with status {child.returncode}" if child.returncode else "FAILED: no output"
    if page:
        text = f"{output}\n\n*`make bench ARGS={name}` took {seconds:.0f} s on {hardware()}.*"
        write_atomically(page, with_block(page.read_text("utf-8"), name, text).encode())
    return f"done in {seconds:.0f} s"


def main(arguments: list[str] | None = None) -> int:
    known = (*SECTIONS, *ONLY_WHEN_NAMED)
    parser = section.parser(f"{__doc__} With --quick the page is left alone.")
    parser.prog = "python -m benchmarks"
    choices = f"{', '.join(SECTIONS)} (the default is all of these), {', '.join(ONLY_WHEN_NAMED)}"
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=choices)
    options = parser.parse_args(arguments)
    names = options.sections or SECTIONS
    if unknown := [name for name in names if name not in known]:
        parser.error(f"unknown section {unknown[0]!r}: choose from {', '.join(known)}")
    for name in names:  # A missing mark is better found before the measuring than after.
        with_block(PAGE.read_text("utf-8"), name, "")

    page, flags = (None, ["--quick"]) if options.quick else (PAGE, [])
    outcomes = {}
    for name in names:
        print(f"\n## {name}", flush=True)
        outcomes[name] = run_section(name, command(name) + flags, page)
    print(file=sys.stderr)
    for name, outcome in outcomes.items():
        print(f"{name}: {outcome}", file=sys.stderr)
    return int(any(outcome.startswith("FAILED") for outcome in outcomes.values()))


if __name__ == "__main__":
    raise SystemExit(main())
