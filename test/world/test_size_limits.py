"""Oversized input is refused quickly, in a process whose memory is capped at 2 GB."""

import json
import os
import subprocess
import sys

import pytest

from support.shared import ROOT
from support.worlds import BUILDING, GRID, MAP, edited, write_world

CHILD = """
import json, resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
from complt_ros.errors import InputError
from complt_ros.logic.parser import parse
from complt_ros.world.io.world_file import load_world
for name, path in json.load(sys.stdin).items():
    began, message = time.process_time(), "accepted"
    try:
        parse(open(path).read(), ["a"]) if name.startswith("formula") else load_world(path)
    except InputError as error:
        message = error.message
    print(json.dumps([name, [message, time.process_time() - began]]))
"""


def regions(polygons):
    lines = (f"- {{labels: a, polygon: {polygon}}}\n" for polygon in polygons)
    return "map: map.yaml\nregions:\n" + "".join(lines)


def comb(teeth, turned=False, shear=0):
    corners = [[i % 2 * 3 + 0.1, i / teeth + i % 2 * shear] for i in range(2 * teeth + 1)]
    return [corner[:: -1 if turned else 1] for corner in [*corners, [0, 2], [0, 0]]]


def laughs():
    levels = (f"k{n}: &k{n} [{', '.join([f'*k{n - 1}'] * 9)}]\n" for n in range(1, 12))
    return "k0: &k0 [a]\n" + "".join(levels)


def grid(row, count):
    return "resolution: 1\nlegend: {a: a}\ngrid: |\n" + f"  {row}\n" * count


CASES = {
    "file": (lambda: GRID + "#" * 5_000_000, "limit of 4,000,000 bytes"),
    "aliases": (laughs, "limit of 200,000 values"),
    "self-alias": (lambda: "regions: &a [*a]", "has no anchor"),
    "values": (lambda: "regions: [" + "1," * 1_900_000 + "]", "limit of 200,000 values"),
    "nesting": (lambda: "regions: " + "[" * 1_000_000, "nest"),
    "indenting": (lambda: "- " * 30 + "a", "limit of 20 levels"),
    "regions": (lambda: regions([[[0, 0], [1, 0], [1, 1]]] * 5001), "limit of 5,000"),
    "corners": (lambda: regions([comb(5100)] * 4), "limit of 40,000"),
    "crossings": (lambda: regions([comb(3000), comb(3000, True)]), "limit of 10,000 times"),
    "near sides": (lambda: regions([comb(9000, shear=3)]), "pairs of sides"),
    "nested": (
        lambda: regions([[-n, -n], [n, -n], [0, n]] for n in range(1, 3000)),
        "pairs of polygons",
    ),
    "labels": (lambda: edited(BUILDING, "[dock]", str(list(range(6000)))), "limit of 5,000"),
    "label": (lambda: edited(BUILDING, "dock", "x" * 3_000_000), "limit of 100 characters"),
    "number": (lambda: edited(BUILDING, "0.2", "9" * 3_000_000 + "x"), "finite number"),
    "rows": (lambda: grid(".", 900_000), "limit of 1,000 rows"),
    "columns": (lambda: grid("." * 3_000_000, 1), "limit of 1,000 rows or columns"),
    "runs": (lambda: grid("a." * 500, 1000), "limit of 5,000"),
    "pixels": (lambda: edited(MAP, "map.pgm", "big.pgm"), "limit of 64,000,000 pixels"),
    "bomb": (lambda: edited(MAP, "map.pgm", "bomb.pgm"), "limit of 64,000,000 pixels"),
    "formula length": (lambda: "F a & " * 10**6 + "a", "limit of 20,000"),
    "formula nesting": (lambda: "X" * 19_000 + "a", "limit of 100"),
    "formula chain": (lambda: "a U " * 4900 + "a", "limit of 100"),
    "formula brackets": (lambda: "(" * 19_999 + "a", "never closed"),
    "formula word": (lambda: "G" * 19_000 + "b", "unknown label"),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oversized")
    write_world(folder)
    (folder / "big.pgm").write_bytes(b"P5 9000 9000 255 ")
    (folder / "bomb.pgm").write_bytes(b"P5 900000 900000 255 ")
    for name, (make, _) in CASES.items():
        (folder / name).write_text(make())
    child = subprocess.run(
        [sys.executable, "-c", CHILD],
        input=json.dumps({name: str(folder / name) for name in CASES}),
        env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert child.returncode == 0, child.stderr
    return dict(map(json.loads, child.stdout.splitlines()))


@pytest.mark.parametrize("name", CASES)
def test_refused_in_a_short_line(outcomes, name):
    message, cpu_seconds = outcomes[name]
    assert CASES[name][1] in message
    assert len(message) < 400
    assert cpu_seconds < 4  # twice what is promised, for slow machines
