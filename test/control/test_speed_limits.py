import random
from dataclasses import replace

import numpy as np
import pytest
import shapely

from complt_ros.control.speed_limits import SpeedLimits
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.standalone.wheeled_simulation import TICK
from complt_ros.world.model import SpeedMask
from support.geometry import bar, drawn_mask, drawn_world
from support.wheeled import drive

FAST = {"max_speed": 1.0, "latency": 0.1}
ZONE = bar(4, 1.5, 1, 3)


def hall(zone=ZONE, speed=0.2, goal=(7.5, 1.5), walls=()):
    regions = [("a", bar(*goal, 0.6, 0.6)), ("slow", zone)]
    world = drawn_world((8, 3), walls, regions, start=(0.5, 1.5))
    return replace(
        world, areas=(world.areas[0], replace(world.areas[1], speed=speed, neutral=True))
    )


def masked(world, zone, value):
    mask = drawn_mask((8, 3), [zone], value, resolution=0.025)
    return replace(world, areas=world.areas[:1], speed_masks=(SpeedMask(mask),))


def top_speeds(world, zone):
    """The highest true speed inside the zone, and that outside it."""
    driven = drive(world, "F a", **FAST)
    assert driven.result.satisfied
    points = driven.points
    speeds = np.linalg.norm(np.diff(points, axis=0), axis=1) / TICK
    inside = shapely.contains_xy(zone, points[1:])
    return speeds[inside].max(initial=0), speeds[~inside].max()


@pytest.mark.parametrize("world", [hall(), masked(hall(), ZONE, 80)], ids=["region", "mask"])
def test_the_robot_is_slow_from_the_zones_border_on_and_fast_elsewhere(world):
    inside, outside = top_speeds(world, ZONE)
    assert inside == pytest.approx(0.2, abs=1e-3) and outside > 0.95


@pytest.mark.parametrize("seed", range(8))
def test_thin_and_slanted_zones_behind_a_corner(seed):
    rng = random.Random(seed)
    zone = bar(rng.uniform(3, 5), rng.uniform(1, 2), rng.choice([0.06, 1]), 9, rng.uniform(-70, 70))
    world = masked(hall(goal=(7.5, rng.uniform(0.5, 2.5)), walls=[bar(3, 1, 0.2, 2)]), zone, 80)
    assert 0 < top_speeds(world, zone.buffer(-0.018))[0] < 0.201


def test_the_lowest_limit_of_the_newest_world_applies():
    limits, path = SpeedLimits(VelocityLimits(max_speed=1.0)), [(4, 1.5), (6, 1.5)]
    assert limits.highest_speed(hall(), path) == 0.2
    assert limits.highest_speed(hall(speed=0.3), path) == 0.3
    both = replace(hall(), speed_masks=masked(hall(), ZONE, 90).speed_masks)
    assert limits.highest_speed(both, path) == pytest.approx(0.1)
    assert limits.highest_speed(both, [(4.6, 1.5), (6, 1.5)]) == 1.0
    assert len({world.revision for world in (hall(), hall(speed=0.3), both)}) == 3


def test_outside_a_mask_the_last_limit_stays():
    limits, world = SpeedLimits(VelocityLimits(max_speed=1.0)), masked(hall(), ZONE, 50)
    speeds = [limits.highest_speed(world, [at]) for at in [(4, 4), (4, 2), (4, 4), (1, 1), (4, 4)]]
    assert speeds == [1.0, 0.5, 0.5, 1.0, 1.0]
