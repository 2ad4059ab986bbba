import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from complt_ros.world.io.world_file import load_world
from support.shared import shared
from support.worlds import MAP, edited, greys, refusal, write_world

VALUES = np.select([greys() == 254, greys() == 0], [0, 100], -1)


def values(folder, text=MAP, image=None, name="other.png", **options):
    if image is not None:
        text = edited(text, "map.pgm", name)
        if isinstance(image, bytes):
            (folder / name).write_bytes(image)
        else:
            image.save(folder / name, **options)
    return load_world(write_world(folder, map_text=text).with_name("map.yaml")).occupancy.values


def test_the_images_last_row_lies_at_the_origin(tmp_path):
    text = edited(MAP, "[0.0, 0.0, 0.0]", "[10, 20, 1.5707963268]")
    occupancy = load_world(write_world(tmp_path, map_text=text).with_name("map.yaml")).occupancy
    points = [(9.9, 22.2), (7.1, 22.2), (7.1, 23.9)]
    assert [occupancy.values[occupancy.grid.cell_at(point)] for point in points] == [100, 0, -1]


@pytest.mark.parametrize(
    ("mode", "name"),
    [(mode, "a.png") for mode in ("L", "LA", "P", "RGB", "RGBA")]
    + [("RGB", "a.ppm"), ("RGB", "a.bmp"), ("L", "a.tif"), ("L", "a.gif")],
)
def test_image_formats(tmp_path, mode, name):
    image = Image.fromarray(greys()).convert(mode)
    assert np.array_equal(values(tmp_path, image=image, name=name), VALUES)


def test_ascii_and_sixteen_bits(tmp_path):
    deep = greys().astype(np.uint16) * 257
    for image in (
        b"P2\n# a comment\n80 60\n255\n" + " ".join(map(str, greys().ravel())).encode(),
        b"P2\r\n80 60\r\n65535\r\n" + "\r\n".join(map(str, deep.ravel())).encode(),
        b"P5\n80 60\n65535\n" + deep.astype(">u2").tobytes(),
        b"P5\n80 60\n1020\n" + (greys().astype(np.uint16) * 4).astype(">u2").tobytes(),
    ):
        assert np.array_equal(values(tmp_path, image=image, name="a.pgm"), VALUES)
    assert np.array_equal(values(tmp_path, image=Image.fromarray(deep)), VALUES)


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_transparent_pixels_are_unknown(tmp_path, mode):
    text = MAP + f"mode: {mode}"
    alpha = np.where(greys() == 205, 254, 255).astype(np.uint8)
    white = np.where(greys() == 205, 255, greys()).astype(np.uint8)
    for image, options in (
        (Image.fromarray(np.dstack([white, alpha])), {}),
        (Image.fromarray(np.dstack([white, white, white, alpha])), {}),
        (Image.fromarray(white), {"transparency": 255}),
        (Image.fromarray(white).convert("P"), {"transparency": 255}),
    ):
        assert np.array_equal(values(tmp_path, text, image, **options), VALUES)


@pytest.mark.parametrize("flag", ["1", "true", "True", "'1'"])
def test_negate(tmp_path, flag):
    text = edited(MAP, "negate: 0", f"negate: {flag}")
    assert np.array_equal(values(tmp_path, text, Image.fromarray(255 - greys())), VALUES)


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ("trinary", [100, 100, -1, -1, -1, 0, 0]),
        ("scale", [100, 100, 68, 67, 1, 0, 0]),
        ("Raw", [0, 51, 100, -1, -1, -1, -1]),
    ],
)
def test_modes_and_their_thresholds(tmp_path, mode, expected):
    text = edited(edited(MAP, "0.65", "0.8"), "0.196", "0.2") + f"mode: {mode}"
    row = Image.fromarray(np.array([[0, 51, 100, 101, 203, 204, 255]], np.uint8))
    assert values(tmp_path, text, row).tolist() == [expected]


def test_the_savers_grey_is_unknown_whatever_its_threshold_unless_it_is_the_floor(tmp_path):
    as_saved = edited(MAP, "0.196", "0.25")
    assert (values(tmp_path, as_saved) == values(tmp_path, MAP)).all()
    assert (values(tmp_path, as_saved) < 0).sum() == 100
    assert not values(tmp_path, as_saved, Image.new("L", (9, 9), 205)).any()


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("extra_key_map", ":7: ignoring the unknown key 'storey'"),
        (
            "moved_image_map",
            ":1: image: no such file: /old_workspace/maps/room.pgm; using .*room.pgm",
        ),
        ("nan_yaw_map", ":3: origin: the yaw is -nan; using 0"),
    ],
)
def test_samples_that_load_with_a_warning(name, warning):
    folder = Path(__file__).with_name("faults")
    with pytest.warns(UserWarning, match=f"{name}.yaml{warning}"):
        found = load_world(folder / f"{name}.yaml").occupancy
    clean = load_world(folder / "room.yaml").occupancy
    assert found.grid == clean.grid and np.array_equal(found.values, clean.values)


def test_a_misspelt_optional_key_warns_with_the_right_spelling(tmp_path):
    with pytest.warns(UserWarning, match="unknown key 'mdoe'; did you mean 'mode'"):
        assert np.array_equal(values(tmp_path, MAP + "mdoe: raw"), VALUES)


@pytest.mark.parametrize(
    "folder",
    ["/gone/", "../maps/", "~nobody_here/", "C:\\Users\\me\\", "D:", "package://site/maps/"],
)
def test_a_moved_image_is_found_beside_the_yaml_file(tmp_path, folder):
    with pytest.warns(UserWarning, match=re.escape(f"using {tmp_path / 'map.pgm'}")):
        assert np.array_equal(values(tmp_path, edited(MAP, "map.pgm", f"{folder}map.pgm")), VALUES)


def test_an_image_at_its_path_comes_before_one_beside_the_yaml_file(tmp_path):
    (tmp_path / "new").mkdir()
    assert values(tmp_path, image=Image.new("L", (2, 1), 0), name="new/map.pgm").tolist() == [
        [100, 100]
    ]


@pytest.mark.parametrize("yaw", ["nan", "-nan", ".nan", ".NaN", "NaN", "-nan(ind)"])
def test_a_yaw_of_nan_is_zero(tmp_path, yaw):
    path = write_world(tmp_path, map_text=edited(MAP, "0.0, 0.0, 0.0", f"-1, 2, {yaw}"))
    with pytest.warns(UserWarning, match="using 0"):
        assert load_world(path.with_name("map.yaml")).occupancy.grid.origin == (-1, 2, 0)


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("negate", "negat", ":4: unknown key 'negat'; did you mean 'negate'?"),
        ("negate: 0\n", "", ":1: the key 'negate' is missing"),
        ("negate: 0", "negate: 0\nnegate: 1", ":5: the key 'negate' is repeated"),
        ("negate: 0", "negate: 2", ":4: negate: expected 0 or 1, found '2'"),
        ("0.05", "0", ":2: resolution: must be from 0.001"),
        ("[0.0, 0.0, 0.0]", "[0, -nan, 0]", ":3: origin[1]: expected a finite number"),
        ("[0.0, 0.0, 0.0]", "[0, 0, inf]", ":3: origin[2]: expected a finite number"),
        ("negate: 0\n", "storey: 2\n", ":1: the key 'negate' is missing"),
        ("image", "imgae", ":1: unknown key 'imgae'; did you mean 'image'?"),
        ("[0.0, 0.0, 0.0]", "[0, 0]", ":3: origin: expected [x, y, yaw], found a list of 2"),
        ("0.65", "65", ":5: occupied_thresh: expected a number from 0 to 1, found '65'"),
        ("0.196", "0.7", ":6: free_thresh: 0.7 must be below occupied_thresh"),
        ("negate: 0", "negate: 0\nmode: ternary", ":5: mode: unknown mode 'ternary'; did you"),
        ("map.pgm", "gone.pgm", ":1: image: no such file"),
    ],
)
def test_faults(tmp_path, old, new, line):
    message = refusal(write_world(tmp_path, map_text=edited(MAP, old, new)))
    assert message.startswith(f"{tmp_path / 'map.yaml'}{line}")


@pytest.mark.parametrize("name", ["a.pgm", "a.png", "ascii.pgm"])
@pytest.mark.parametrize("kept", [0, 0.6])
def test_a_truncated_image(tmp_path, name, kept):
    image = tmp_path / name
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (60, 80), np.uint8)).save(image)
    data = b"P2 80 60 255 " + b"254 " * 4800 if name == "ascii.pgm" else image.read_bytes()
    image.write_bytes(data[: int(kept * len(data))])
    message = refusal(write_world(tmp_path, map_text=edited(MAP, "map.pgm", name)))
    assert f"map.yaml:1: image: {image} is {'truncated' if kept else 'not a PGM'}" in message


def test_public_maps_have_their_published_counts():
    """Those are by Nav2's rules, which take the map saver's grey for free space."""
    sources = shared("maps/SOURCES.md").read_text()
    checked = 0
    for section in sources.split("\n## ")[1:]:
        pattern = r"/([^/`]+\.yaml)` \+ .*: (\d+)x(\d+) px.* counts (\d+) / (\d+) / (\d+)"
        for name, *numbers in re.findall(pattern, section):
            file = shared(f"maps/{section.split()[0]}/{name}")
            cells = load_world(file).occupancy.values
            if "free_thresh: 0.25" in file.read_text():
                cells = np.where(cells < 0, 0, cells)
            free = (cells == 0).sum()
            occupied = (cells == 100).sum()
            found = [*cells.shape[::-1], free, occupied, cells.size - free - occupied]
            assert found == list(map(int, numbers)), name
            checked += 1
    assert checked == 17
