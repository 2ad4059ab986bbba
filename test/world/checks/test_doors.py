import math
import random
from dataclasses import replace

import pytest
import shapely
from shapely import affinity

from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.world import size_limits
from complt_ros.world.checks.reachability import find_unreachable, reachable_cells
from complt_ros.world.geometry import Pose
from complt_ros.world.grid.region_grid import RegionGrid
from support.geometry import bar, drawn_mask, drawn_world, place
from support.planned import planned

GOAL = ("goal", bar(7, 3, 0.6, 0.6))


def wall(x, y, width, degrees=0.0):
    """A wall across the map, with a door whose middle is at (x, y)."""
    return affinity.rotate(bar(x, y, 0.15, 30) - bar(x, y, 1, width), degrees, (x, y))


def faults(world):
    region_grid = RegionGrid(world)
    return find_unreachable(region_grid, reachable_cells(region_grid))[0]


def opened(world, door):
    cell_size = door.cell_size or world.cell_size
    radius = door.robot_radius or world.robot_radius
    return replace(world, cell_size=cell_size, robot_radius=radius)


def test_random_narrow_doors_are_located_and_the_advice_opens_them():
    closed = 0
    for seed in range(25):
        rng = random.Random(seed)
        x = rng.uniform(4, 5)
        y = rng.uniform(2, 4)
        width = rng.uniform(0.47, 0.52)
        origin = Pose(rng.uniform(-9, 9), rng.uniform(-9, 9), rng.choice([0, 0.7]))
        walls = [wall(x, y, width, rng.choice([0, 20, 45]))]
        resolution = rng.choice([0.025, 0.05])
        world = drawn_world((8, 6), walls, [GOAL], (1, 3), resolution, origin)
        for fault in faults(world):
            closed += 1
            assert math.dist(fault.door.at, place(shapely.Point(x, y), origin).coords[0]) < 0.12
            assert fault.door.width == pytest.approx(width, abs=1.5 * resolution)
            assert not faults(opened(world, fault.door))
    assert closed > 15


def test_the_advice_opens_every_door_on_the_route():
    world = drawn_world((8, 6), [wall(3, 1.0, 0.5), wall(5, 3.025, 0.45)], [GOAL], (1, 3))
    (fault,) = faults(world)
    assert (fault.door.width, round(fault.door.at[0])) == (0.45, 5)
    assert not faults(opened(world, fault.door))


def test_a_radius_is_advised_if_the_map_allows_no_smaller_cells(monkeypatch):
    monkeypatch.setattr(size_limits, "PLANNING_CELLS", 7000)
    world = drawn_world((8, 6), [wall(4, 3.025, 0.45)], [GOAL], (1, 3))
    (fault,) = faults(world)
    assert fault.door.cell_size is None and "if the robot is that small" in fault.cause
    assert not faults(opened(world, fault.door))


@pytest.mark.parametrize("width", [0.001, 0.35])
def test_a_gap_that_is_narrower_than_the_robot_is_no_door(width):
    (fault,) = faults(drawn_world((8, 6), [wall(4, 3.025, width)], [GOAL], (1, 3)))
    assert (fault.door, fault.cause) == (None, "it is cut off from the start")


def refusal(world, text):
    with pytest.raises(NoPlanError) as refused:
        planned(world, text)
    return refused.value.code, refused.value.message


def test_the_planner_names_the_door():
    world = drawn_world((8, 6), [wall(4, 3.025, 0.45)], [GOAL], (1, 3))
    code, message = refusal(world, "F goal")
    assert code == ErrorCode.UNREACHABLE
    assert "0.45 m wide, is closed to the planner; `cell_size: 0.05` opens it" in message


def test_the_planner_names_the_barrier_if_the_other_route_is_forbidden():
    regions = [GOAL, ("lab", bar(4, 5, 1, 2))]
    world = drawn_world((8, 6), [wall(4, 1.025, 0.45) - bar(4, 5, 1, 1)], regions, (1, 3))
    code, message = refusal(world, "F goal & G !lab")
    assert code == ErrorCode.CONFLICT and "0.45 m wide" in message
    world = drawn_world((8, 6), [], regions, (1, 3))
    world = replace(world, keepouts=(drawn_mask((8, 6), [bar(4, 2, 0.1, 4)]),))
    assert refusal(world, "F goal & G !lab")[1].endswith("a keep-out zone blocks the way")
