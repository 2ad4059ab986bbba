"""YAML with the same value gives the same world, however it is written."""

import json
import shutil
from collections import Counter
from pathlib import Path

import pytest
import yaml

from complt_ros.world.io.world_file import EXAMPLES, load_world, world_path
from support.release import Release
from support.worlds import BUILDING, GRID, edited, refusal, write_world

RELEASE = Release("2c5f31d").folder
FAULTS = Path(__file__).with_name("faults")
FILES = [
    *map(world_path, EXAMPLES),
    *(RELEASE / f"{name}.yaml" for name in ("building", "grid", "dqn_board")),
    *(FAULTS / f"{name}.yaml" for name in ("dumped_grid", "pose_only_world", "spur_world")),
]
TEXTS = {
    "grid": GRID,
    "building": BUILDING,
    "one-row": "resolution: 1\ngrid: |-\n  .@.a\nlegend: {a: desk}\nregions:\nmarkers: ~",
    "unusual": r"""
        resolution: 0.5
        robot_radius: 0.00001
        grid: ["@.🚪é", "1.:#"]
        legend: {🚪: [door 🚪, "a, b"], é: café, "1": ["null", '\u00e9'], ":": "x, y"}
        regions: [{labels: 'no', polygon: [&p [0, 0], [1, 0], [1, 1], *p]}]
    """,
}


def dump(dumper=yaml.SafeDumper, **options):
    return lambda value: yaml.dump(value, Dumper=dumper, **options)


WRITERS = [
    *(
        dump(dumper, default_style=style, default_flow_style=flow, width=width)
        for dumper in (yaml.SafeDumper, getattr(yaml, "CSafeDumper", yaml.SafeDumper))
        for style in (None, '"', "'", "|", ">")
        for flow, width in ((False, 80), (True, 10), (None, 10))
    ),
    dump(canonical=True),
    dump(allow_unicode=True, indent=7, line_break="\r\n", explicit_end=True, version=(1, 1)),
    json.dumps,
    lambda value: json.dumps(value, indent="\t", separators=(",", ":\t")),
    lambda value: json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace("/", r"\/"),
]


def contents(world):
    """Every field. The areas follow the order of the legend's keys, which a dump sorts."""
    cells = (world.occupancy.grid, world.occupancy.values.tobytes())
    return vars(world) | {"occupancy": cells, "areas": Counter(world.areas)}


@pytest.mark.filterwarnings("ignore:.*is one label")
@pytest.mark.parametrize("source", [*FILES, *TEXTS], ids=lambda source: Path(source).name)
def test_a_dumped_world_is_the_same_world(tmp_path, source):
    if source in TEXTS:
        path = write_world(tmp_path, TEXTS[source])
    else:
        path = shutil.copytree(source.parent, tmp_path / "copy") / source.name
    expected = contents(load_world(path))
    values = {path: yaml.safe_load(path.read_bytes())}
    if "map" in values[path]:
        map_path = path.with_name(values[path]["map"])
        values[map_path] = yaml.safe_load(map_path.read_bytes())
    for write in WRITERS:
        for file, value in values.items():
            file.write_bytes(write(value).encode())
        assert contents(load_world(path)) == expected, write(values[path])


def test_the_sample_of_a_dumped_grid():
    world = load_world(FAULTS / "dumped_grid.yaml")
    assert world.occupancy.walls.tolist() == [[1] * 5, [1, 0, 0, 0, 1], [1] * 5]
    assert (world.start.point, world.labels) == ((0.75, 0.75), {"desk"})
    assert set(world.areas[0].polygon) == {(1.5, 0.5), (2, 0.5), (2, 1), (1.5, 1)}


@pytest.mark.parametrize("label", ["a, b", "'a, b'"])
def test_text_with_a_comma_is_one_label_and_warns(tmp_path, label):
    with pytest.warns(UserWarning, match=r":5: regions\[0\].labels: 'a, b' is one label"):
        assert load_world(write_world(tmp_path, edited(BUILDING, "[dock]", label))).labels == {
            "a, b"
        }


@pytest.mark.parametrize(("text", "seconds"), [("0x1F", 31), ("1_000.5", 1000.5), ("010", 10)])
def test_other_forms_of_numbers(tmp_path, text, seconds):
    assert (
        load_world(write_world(tmp_path, f"{BUILDING}    dwell: {text}")).areas[0].dwell == seconds
    )


def test_merge_keys_give_defaults(tmp_path):
    regions = """
      - &first {labels: a, stop: [1, 1], dwell: 3}
      - &second {stop: [1, 2], dwell: 4, <<: *first}
      - {<<: [*second, *first], labels: b, stop: [3, 1]}"""
    areas = load_world(write_world(tmp_path, "map: map.yaml\nregions:" + regions)).areas
    found = [(*area.labels, area.stop, area.dwell) for area in areas]
    assert found == [("a", (1, 1), 3), ("a", (1, 2), 4), ("b", (3, 1), 4)]


def test_a_grid_whose_wall_rows_became_comments_is_refused(tmp_path):
    text = "resolution: 1\ngrid:\n  ###\n  .@.\n  ###\n"
    assert ":2: grid: write 'grid: |'" in refusal(write_world(tmp_path, text))
