import math

import numpy as np
import pytest

from complt_ros.world.io.world_file import load_regions, load_world
from support.shared import shared
from support.worlds import BUILDING, MAP, edited, refusal, write_mask, write_world

SCALE = edited(edited(MAP, "0.65", "1.0"), "0.196", "0.0") + "mode: scale"
CENTRES = np.array([(0.025 + 0.05 * column, 0.025) for column in range(5)])


def test_masks_and_region_rules_are_read_without_the_map(tmp_path):
    write_mask(tmp_path, [[0, 254]])
    more = "    speed: 0.2\n    neutral: true\nkeepout: mask.yaml\nspeed_mask: mask.yaml"
    regions = load_regions(write_world(tmp_path, edited(BUILDING, "map: map.yaml\n", "") + more))
    assert (regions.areas[0].speed, regions.areas[0].neutral) == (0.2, True)
    assert regions.keepouts[0].values.tolist() == [[100, 0]] and len(regions.speed_masks) == 1


@pytest.mark.parametrize(
    ("value", "speeds"),
    [
        ("mask.yaml", [math.inf, 1.6, 0.5, math.inf, math.nan]),
        ("{mask: mask.yaml, base: 0, multiplier: 0.5}", [math.inf, 0.2, 0.75, 1, math.nan]),
        (
            "{mask: mask.yaml, base: 0.6, multiplier: -0.01, percent: false}",
            [math.inf, 0.4, math.inf, math.inf, math.nan],
        ),
    ],
)
def test_a_speed_mask_follows_nav2s_rules(tmp_path, value, speeds):
    write_mask(tmp_path, [[254, 204, 64, 0]], SCALE)  # the values 0, 20, 75 and 100
    (mask,) = load_world(write_world(tmp_path, f"{BUILDING}speed_mask: {value}")).speed_masks
    assert mask.speeds_at(CENTRES, 2.0) == pytest.approx(speeds, nan_ok=True)


def test_costs_in_a_keepout_mask_give_a_warning(tmp_path):
    write_mask(tmp_path, [[254, 128, 1]], SCALE)
    with pytest.warns(UserWarning, match="keepout: 1 cells have values from 1 to 99"):
        world = load_world(write_world(tmp_path, BUILDING + "keepout: mask.yaml"))
    assert [world.is_kept_out(tuple(point)) for point in CENTRES[:3]] == [False, False, True]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("keepout: mask.pgm", "keepout: 'mask.pgm' is the image"),
        ("keepout: absent.yaml", "absent.yaml"),
        ("keepout: mask.yaml", "keepout: the mask lies off the map"),
        ("speed_mask: mask.yaml", "speed_mask: the mask lies off the map"),
        ("speed_mask: {mask: mask.yaml, percent: no}", "need both 'base' and 'multiplier'"),
        ("speed_mask: {mask: mask.yaml, base: .nan}", "base: expected"),
        ("    speed: 0", "speed: must be at least 0.05 m/s, not 0"),
        ("    neutral: maybe", "neutral: expected true or false"),
    ],
)
def test_bad_input(tmp_path, more, cause):
    write_mask(tmp_path, [[0]], edited(MAP, "[0.0, 0.0, 0.0]", "[50, 0, 0]"))
    assert cause in refusal(write_world(tmp_path, BUILDING + more))


def test_nav2s_depot_masks(tmp_path):
    folder = shared("maps/nav2_depot")
    text = f"keepout: {folder}/depot_keepout.yaml\nspeed_mask: {folder}/depot_speed.yaml"
    regions = load_regions(write_world(tmp_path, text))
    assert regions.keepouts[0].walls.sum() == 31213
    mask = regions.speed_masks[0].mask
    speeds = regions.speed_masks[0].speeds_at(mask.grid.centres(np.argwhere(mask.values >= 0)), 1)
    assert 0.5 < np.isinf(speeds).mean() < 0.99 and 0 < speeds.min() < 0.7
