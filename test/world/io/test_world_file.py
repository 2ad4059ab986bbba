import io
import shutil
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image

from complt_ros.errors import InputError
from complt_ros.world.geometry import Pose
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import EXAMPLES, load_regions, load_world
from complt_ros.world.model import MAP_CELL_SIZE, LabelledPolygon, Marker
from support.shared import shared
from support.worlds import BUILDING, GRID, MAP, edited, refusal, write_world

SQUARE = "[[1, 1], [1.8, 1], [1.8, 2], [1, 2]]"
MARKER = BUILDING + "markers:\n  - labels: dock\n    colour: red\n    shape: star\n"


def contents(world):
    return world.revision, world.areas, world.label_sets, world.start, world.markers


def test_a_grid(tmp_path):
    world = load_world(write_world(tmp_path, GRID + "  u: [unused]\n"))
    assert world.start == Pose(0.75, 1.25, 0)
    assert world.labels == {"blue", "circle", "kitchen", "unused"}
    assert world.occupancy.walls.sum() == 16
    assert (world.cell_size, world.name) == (0.5, "world")
    assert set(world.areas[1].polygon) == {(1.5, 0.5), (2, 0.5), (2, 1), (1.5, 1)}


def test_a_building(tmp_path):
    text = BUILDING + "    stop: [1.5, 1.5, -1]\n    dwell: 3\ncell_size: 0.1\nversion: 1\n"
    world = load_world(write_world(tmp_path, text))
    corners = ((1, 1), (1.8, 1), (1.8, 2), (1, 2))
    assert world.areas == (LabelledPolygon(frozenset(["dock"]), corners, (1.5, 1.5), -1, 3),)
    assert (world.start, world.cell_size) == (Pose(0.5, 0.5, 0), 0.1)


def test_a_grid_takes_a_radius_and_polygons(tmp_path):
    extra = "robot_radius: 0.1\nregions: [{labels: a, polygon: [[1, 1], [2, 1], [2, 2]]}]"
    world = load_world(write_world(tmp_path, GRID + extra))
    assert world.robot_radius == 0.1
    assert "a" in world.labels


def test_a_bare_map_is_a_world_without_regions(tmp_path):
    world = load_world(write_world(tmp_path).with_name("map.yaml"))
    assert (world.areas, world.start, world.cell_size) == ((), None, MAP_CELL_SIZE)


@pytest.mark.parametrize("line", ["", "map: missing.yaml\n"])
def test_regions_load_without_their_map(tmp_path, line):
    world = load_world(write_world(tmp_path, MARKER))
    regions = load_regions(write_world(tmp_path, edited(MARKER, "map: map.yaml\n", line)))
    assert contents(regions.on(world.occupancy)) == contents(world)


def test_a_map_by_its_absolute_path(tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "w.yaml").write_text(f"map: {tmp_path}/map.yaml")
    write_world(tmp_path)
    assert load_world(tmp_path / "other" / "w.yaml").occupancy.grid.shape == (60, 80)


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_load_from_anywhere_without_a_warning(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).mkdir()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        world = load_world(name)
    assert world.name == name
    assert not RegionGrid(world).region_at(RegionGrid(world).locate(world.start.point)).labels


@pytest.mark.parametrize("name", ["boxman1", "boxman2", "nested"])
def test_examples_are_the_papers_worlds(name):
    assert contents(load_world(name)) == contents(load_world(shared(f"paper/{name}.yaml")))


def test_a_file_comes_before_an_example_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(write_world(tmp_path, GRID), "office")
    assert "blue" in load_world("office").labels


@pytest.mark.parametrize("text", [GRID, MARKER])
@pytest.mark.parametrize(
    "resave",
    [
        pytest.param(lambda text: text.replace("\n", "\r\n"), id="crlf"),
        pytest.param(lambda text: text.replace("\n", "\r"), id="cr"),
        pytest.param(lambda text: "\ufeff" + text, id="bom"),
        pytest.param(lambda text: text.encode("utf-16"), id="utf-16"),
        pytest.param(lambda text: text.replace("\n", "  \t\n"), id="trailing-space"),
        pytest.param(lambda text: text.replace(" ", "\xa0"), id="no-break-space"),
        pytest.param(lambda text: f"---\n{text}\n\n---\n", id="document-marks"),
        pytest.param(lambda text: "version: '1'\n" + text.rstrip(), id="version"),
    ],
)
def test_other_ways_of_saving(tmp_path, text, resave):
    clean = load_world(write_world(tmp_path, text))
    assert contents(load_world(write_world(tmp_path, resave(text)))) == contents(clean)


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (GRID, "[kitchen]", "kitchen"),
        (GRID, "[kitchen]", "[' kitchen ', kitchen]"),
        (GRID, "[kitchen]", "[kitchen\u200b]"),
        (GRID, "0.5", "'0.5'"),
        (GRID, "0.5", "5e-1"),
        (GRID, "0.5", ".5"),
        (GRID, "|\n", "|-\n\n"),
        (GRID, GRID[22:60], "['######', '#@.b.#', '#..k.#', '######']\n"),
        (BUILDING, "[dock]", "dock"),
        (BUILDING, "[0.5, 0.5, 0.0]", '["0.5", +5E-1]'),
        (BUILDING, SQUARE, "[[1, 1], [1.8, 1], [1.8, 2], [1, 2], [1, 1]]"),
        (BUILDING, SQUARE, "[[1.8, 2], [1.8, 1], [1, 1], [1, 2]]"),
        (BUILDING, SQUARE, "[[1, 2], [1.8, 2], [1.8, 2], [1.8, 1], [1, 1], [1, 2]]"),
        (BUILDING, SQUARE, "[[&x 1, 1], [1.8, *x], [1.8, 2], [*x, 2]]"),
        (BUILDING, "map.yaml", ".\\map.yaml"),
        (MARKER, "red", "'#f00'"),
        (MARKER, "colour: red", "color: [255, 0, 0]"),
        (MARKER, "red\n    shape: star", "Red\n    shape: STAR"),
    ],
)
def test_other_spellings(tmp_path, text, old, new):
    clean = load_world(write_world(tmp_path, text))
    assert contents(load_world(write_world(tmp_path, edited(text, old, new)))) == contents(clean)


@pytest.mark.parametrize(
    "label", ["no", "on", "101", "007", "1.10", "1e3", "true", "12:30", "café"]
)
def test_labels_stay_text(tmp_path, label):
    for spelling in (label, f"[{label}]", label.replace("é", "e\u0301")):
        assert load_world(write_world(tmp_path, edited(BUILDING, "[dock]", spelling))).labels == {
            label
        }


@pytest.mark.parametrize("key", ["1", "y", "n", "é", "'*'"])
def test_legend_keys_stay_text(tmp_path, key):
    text = edited(edited(GRID, ".k.", f".{key.strip(chr(39))}."), "  k:", f"  {key}:")
    assert load_world(write_world(tmp_path, text)).areas[1].labels == {"kitchen"}


@pytest.mark.parametrize(
    ("text", "old", "new", "line"),
    [
        (GRID, "legend", "legnd", ":7: unknown key 'legnd'; did you mean 'legend'?"),
        (GRID, "grid", "resolution: 1\ngrid", ":2: the key 'resolution' is repeated from line 1"),
        (GRID, "  k:", "  b:", ":9: the key 'b' is repeated from line 8"),
        (GRID, ".k.", ".?.", ":5: grid row 3, column 4: unknown character '?'"),
        (GRID, ".k.", " k.", ":5: grid row 3, column 3: unknown character ' '; write '.'"),
        (GRID, ".k.", "@k.", ":5: grid row 3, column 3: a second start '@'; the first is in row 2"),
        (GRID, "legend", "start: [1, 1]\nlegend", ":7: start: a second start"),
        (GRID, ".k.", ".k", ":5: grid row 3: 5 characters, where row 1 has 6"),
        (GRID, "  #..k", " #..k", ":5: this row is indented less than the first"),
        (GRID, "res", "```yaml\nres", ":1:1: not valid YAML: nothing can begin with '```yaml'"),
        (GRID, "|", ">", ":2: grid: write 'grid: |'"),
        (GRID, " |", "", ":2: grid: write 'grid: |'"),
        (GRID, "0.5", "0", ":1: resolution: must be from 0.001 to 100 m, not 0"),
        (GRID, "0.5", "-0.5", ":1: resolution: must be from 0.001 to 100 m, not -0.5"),
        (GRID, "0.5", ".nan", ":1: resolution: expected a finite number, found '.nan'"),
        (GRID, "0.5", "1e999", ":1: resolution: expected a finite number, found '1e999'"),
        (GRID, "0.5", "0,5", ":1: resolution: expected a finite number, found '0,5'"),
        (GRID, "resolution: 0.5\n", "", ":1: grid: needs the key 'resolution'"),
        (GRID, "  k:", "  kk:", ":9: legend.kk: a legend key is one visible character"),
        (GRID, "  k:", "  '.':", ":9: legend..: '.' cannot be a legend key"),
        (GRID, "[kitchen]", "[]", ":9: legend.k: needs at least one label"),
        (GRID, "[kitchen]", "", ":9: legend.k: needs at least one label"),
        (GRID, "[kitchen]", '"a\\0b"', ":9: legend.k: the label 'a\\x00b' holds a control"),
        (GRID, "[kitchen]", "!kitchen", ":9: '!kitchen' reads as a YAML tag"),
        (GRID, "  k:", "\tk:", "use spaces, not tabs"),
        (GRID, "legend", "map: map.yaml\nlegend", ":7: map: a world with a 'grid' cannot have"),
        (GRID, "legend", "---\nlegend", ":8: a second YAML document"),
        (GRID, "res", "version: 2\nnew: 1\nres", "reads version 1, not version 2"),
        (BUILDING, "polygon", "polygone", ":6: regions[0]: unknown key 'polygone'"),
        (BUILDING, "labels: [dock]\n    ", "", ":5: regions[0]: the key 'labels' is missing"),
        (BUILDING, "[dock]", "[dock", "not valid YAML"),
        (BUILDING, "[1.8, 1], [1.8, 2]", "[1.8, 2], [1.8, 1]", "crosses itself at (1.4, 1.5)"),
        (BUILDING, SQUARE, "[[1, 1], [2, 2]]", ":5: regions[0]: the polygon needs at least 3"),
        (BUILDING, SQUARE, "[[0, 0], [1, 1], [2, 2]]", ":5: regions[0]: the polygon has no area"),
        (BUILDING, SQUARE, "[[0, 1], [1, 1], [1, 1.00001]]", "thinner than the limit"),
        (BUILDING, SQUARE, "[[2, 0], [2.5, 0], [2, 2]]", "'dock' lies wholly in a wall"),
        (BUILDING, SQUARE, "[[3.6, 2.6], [4, 3], [4, 2.6]]", "or in unknown space"),
        (
            BUILDING,
            SQUARE,
            "[[5, 1], [6, 1], [6, 2]]",
            ":5: regions[0]: the region 'dock' lies off",
        ),
        (BUILDING, "[1.8, 1]", "[NaN, 1]", ":6: regions[0].polygon[1][0]: expected a finite"),
        (BUILDING, "[1.8, 1]", "[1,8, 1]", "polygon[1]: expected [x, y], found 3 whole numbers"),
        (BUILDING, "[1.8, 1]", "[1e300, 1]", ":6: regions[0].polygon: coordinates must be"),
        (BUILDING, "[0.5, 0.5,", "[2.2, 1,", ":3: start: (2.2, 1) lies in a wall"),
        (BUILDING, "[0.5, 0.5,", "[-1, 1,", ":3: start: (-1, 1) lies off the map, which spans x 0"),
        (BUILDING, "0.0]", "90]", ":3: start: the yaw is in radians"),
        (BUILDING, "0.2", "-0.2", ":2: robot_radius: must be from 0 to 10 m"),
        (BUILDING, "robot_radius: 0.2", "cell_size: 0", ":2: cell_size: must be from"),
        (BUILDING, "robot_radius", "resolution", ":2: resolution: only a world with a 'grid'"),
        (BUILDING, "[dock]", "dock\n    stop: [0.5, 1]", "the stop (0.5, 1) is not inside"),
        (
            BUILDING,
            SQUARE,
            "[[1, 0], [3, 0], [2, 2]]\n    stop: [2.2, 1]",
            "stop: (2.2, 1) lies in",
        ),
        (BUILDING, "[dock]", "dock\n    dwell: -1", "regions[0]: dwell: must be from 0"),
        (BUILDING, "map.yaml", "gone.yaml", ":1: map: no such file"),
        (BUILDING, "map.yaml", "map.pgm", ":1: map: 'map.pgm' is the image"),
        (BUILDING, "map.yaml", "world.yaml", ":1: the key 'image' is missing"),
        (BUILDING, "map: map.yaml\n", "", ": needs a 'grid', or a 'map'"),
        (BUILDING, BUILDING, "# nothing\n", ": the file is empty"),
        (BUILDING, BUILDING, "- a\n", ":1: expected 'key: value' lines, found a list of 1"),
        (MARKER, "red", "#ff0000", ":9: markers[0].colour: no colour given; put a '#hex'"),
        (MARKER, "red", "rouge", ":9: markers[0].colour: expected a CSS colour name"),
        (MARKER, "red", "[0.5, 0, 0]", "whole numbers from 0 to 255"),
        (MARKER, " star", " starr", ":10: markers[0].shape: unknown shape 'starr'; did you mean"),
        (MARKER, " star", " letter:AB", "expected one character after 'letter:'"),
        (MARKER, " star", " star\n    picture: map.pgm", "give 'shape' or 'picture', not both"),
        (MARKER, "shape: star", "picture: map.yaml", "map.yaml is not a PGM, PNG"),
        (MARKER, " star", " star\n  - {labels: dock, colour: blue}", "a second marker for 'dock'"),
    ],
    ids=lambda value: "" if "\n" in value else value[:30],
)
def test_a_fault_gives_the_file_the_place_and_the_cause(tmp_path, text, old, new, line):
    path = write_world(tmp_path, edited(text, old, new))
    assert refusal(path).startswith(f"{path}:")
    assert line in refusal(path)


def test_what_is_not_a_text_file(tmp_path):
    assert "the examples are boxman1" in refusal("boxman3")
    assert "Is a directory" in refusal(tmp_path)
    latin = write_world(tmp_path, edited(GRID, "kitchen", "café").encode("latin-1"))
    assert f"{latin}:9: not UTF-8" in refusal(latin)


def test_markers(tmp_path):
    Image.new("RGB", (1000, 500), "teal").save(tmp_path / "logo.jpg")
    more = (
        "  - {labels: [dock, x], picture: logo.jpg}\n  - {labels: x, colour: navy, shape: letter:Q}"
    )
    with pytest.warns(UserWarning, match="no region is labelled 'x'"):
        markers = load_world(write_world(tmp_path, MARKER + more)).markers
    assert markers[frozenset(["dock"])] == Marker((255, 0, 0), "star")
    assert markers[frozenset("x")] == Marker((0, 0, 128), "letter:Q")
    picture = Image.open(io.BytesIO(markers[frozenset(["dock", "x"])].picture))
    assert (picture.format, picture.size) == ("PNG", (256, 128))
    assert np.allclose(picture.getpixel((9, 9)), (0, 128, 128, 255), atol=3)


def test_cells_grow_rather_than_pass_their_limit(tmp_path):
    path = write_world(tmp_path, map_text=edited(MAP, "0.05", "5"))
    with pytest.warns(UserWarning, match="using cells of 0.174 m"):
        assert load_world(path).cell_size == 0.174


JUNK = [
    b"",
    *b"\n|  |\t|: |- |[|]|{|}|,|#|@|'|\"|&a |*a|!!|?|~|-|0|9|e9|nan|.|\xff|\0|\\".split(b"|"),
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 999), st.integers(0, 6), st.sampled_from(JUNK) | st.binary(max_size=3)
    ),
    min_size=1,
    max_size=3,
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(
    max_examples=400,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(st.sampled_from(["grid", "world.yaml", "map.yaml", "map.pgm"]), EDITS)
def test_a_mutated_file_gives_a_world_or_one_line(tmp_path, name, edits):
    path = write_world(tmp_path, GRID if name == "grid" else MARKER)
    victim = path if name == "grid" else tmp_path / name
    data = victim.read_bytes()
    for position, length, junk in edits:
        at = position % (20 if name == "map.pgm" else len(data))
        data = data[:at] + junk + data[at + length :]
    victim.write_bytes(data)
    try:
        world = load_world(path)
    except InputError as error:
        assert error.message.startswith(str(tmp_path))
        assert len(error.message.splitlines()) == 1
    else:
        if np.prod(world.occupancy.grid.shape) * world.occupancy.grid.resolution**2 < 500:
            assert all(region.labels <= world.labels for region in RegionGrid(world).regions)
