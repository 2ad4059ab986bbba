import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from complt_ros.cli import main
from complt_ros.viz.colours import ALARM, PREFIX
from support.shared import ROOT
from support.worlds import BUILDING, GRID, MAP, edited, write_mask, write_world

SHUT_IN = """\
resolution: 0.5
grid: |
  @a#bb
  ..#bb
legend: {a: near, b: far}
"""


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def alarming_pixels(file, colour=ALARM):
    pixels = np.asarray(Image.open(file).convert("RGB"))
    return (np.abs(pixels - 255 * np.array(colour)).max(axis=2) < 2).sum()


def test_a_good_world_is_summed_up_and_drawn(capsys):
    assert main(["check", "office"]) == 0
    output = capsys.readouterr().out
    assert "x -0.3 to 14.3 m, y -0.3 to 9.3 m" in output
    assert "dock, kitchen, lab" in output
    assert "cannot reach" not in output
    assert alarming_pixels("office-check.png") == 0


def test_a_region_that_is_cut_off_is_named_once_and_marked(tmp_path, capsys):
    assert main(["check", str(write_world(tmp_path, SHUT_IN)), "--plot", "out.png"]) == 0
    assert [line for line in capsys.readouterr().out.splitlines() if "cannot" in line] == [
        "cannot reach far at (2.00, 0.75): it is cut off from the start"
    ]
    assert alarming_pixels("out.png") > 500


def test_regions_and_stops_too_near_a_wall(tmp_path, capsys):
    more = "    stop: [1.79, 1.5]\n  - {labels: shelf, polygon: [[0, 1], [0.1, 1], [0, 2]]}"
    text = edited(BUILDING, "0.2", "0.25") + more
    assert main(["check", str(write_world(tmp_path, text)), "--json"]) == 0
    faults = json.loads(capsys.readouterr().out)["unreachable"]
    assert [(fault["labels"], fault["stop"], fault["cause"]) for fault in faults] == [
        (["dock"], True, "it is too close to a wall"),
        (["shelf"], False, "the robot does not fit in it"),
    ]


@pytest.mark.filterwarnings("default::UserWarning")
def test_a_bare_map_is_drawn_and_its_warning_shown(tmp_path, capsys):
    write_world(tmp_path, map_text=MAP + "colour: red\n")
    assert main(["check", "map.yaml", "--json", "--plot", "map.svg"]) == 0
    output = capsys.readouterr()
    assert json.loads(output.out)["bounds"] == [[0, 0], [4, 3]]
    assert output.err.startswith("complt: warning: map.yaml:7")
    assert ">3.0<" in (tmp_path / "map.svg").read_text(encoding="utf-8")


def test_a_start_with_no_room_is_drawn_and_refused(tmp_path, capsys):
    assert main(["check", str(write_world(tmp_path, edited(BUILDING, "0.2", "2")))]) == 2
    assert "no room to move; see world-check.png" in capsys.readouterr().err
    assert (tmp_path / "world-check.png").exists()


@pytest.mark.parametrize(
    ("command", "text", "formula", "cause"),
    [
        ("check", edited(GRID, ".k.", ".?."), [], "world.yaml:5: grid row 3, column 4"),
        ("ts", edited(BUILDING, "regions", "region"), [], "unknown key 'region'"),
        ("plan", GRID, ["G !kichen"], "did you mean kitchen?"),
        ("run", GRID, ["F (blue"], "column 3"),
    ],
    ids=["check", "ts", "plan", "run"],
)
def test_bad_input_exits_2_with_one_line(tmp_path, command, text, formula, cause):
    arguments = [sys.executable, "-m", "complt_ros.cli", command, write_world(tmp_path, text)]
    done = subprocess.run([*arguments, *formula], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


BEYOND = edited(
    BUILDING, "[[1, 1], [1.8, 1], [1.8, 2], [1, 2]]", "[[3, 1], [4, 1], [4, 2], [3, 2]]"
)


def test_a_closed_door_is_named_and_marked_and_the_advice_opens_it(tmp_path, capsys):
    text = edited(BEYOND, "0.2", "0.47")  # The gap above the wall is 1 m wide.
    assert main(["check", str(write_world(tmp_path, text)), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    (door,) = report["doors"]
    assert 2 <= door["at"][0] <= 2.5 and (door["at"][1], door["width"]) == (2.5, 1.0)
    assert "1.00 m wide" in report["unreachable"][0]["cause"]
    assert alarming_pixels("world-check.png", PREFIX) > 100
    assert main(["check", str(write_world(tmp_path, text.partition("regions")[0]))]) == 0
    assert "some floor is cut off: the door at" in capsys.readouterr().out
    main(["check", str(write_world(tmp_path, f"{text}cell_size: {door['cell_size']}"))])
    assert "cannot reach" not in capsys.readouterr().out


def test_keepout_zones_are_drawn_and_named_as_the_cause(tmp_path, capsys):
    pixels = np.full((60, 80), 254)
    pixels[:20, 40:50] = pixels[20:40, :20] = 0
    write_mask(tmp_path, pixels)
    more = """\
  - {labels: store, polygon: [[0, 1], [1, 1], [1, 2], [0, 2]]}
  - {labels: desk, polygon: [[1, 1], [2, 1], [2, 2], [1, 2]], stop: [1.1, 1.5]}
keepout: mask.yaml
"""
    assert main(["check", str(write_world(tmp_path, BEYOND + more)), "--json"]) == 0
    assert [fault["cause"] for fault in json.loads(capsys.readouterr().out)["unreachable"]] == [
        "it is cut off from the start: a keep-out zone blocks the way",
        "it is in a keep-out zone",
        "it is in a keep-out zone, or too close to one",
    ]
    red, green, blue = np.asarray(Image.open("world-check.png").convert("RGB"), int).T
    assert ((red > green + 25) & (blue > red + 15)).sum() > 20_000
