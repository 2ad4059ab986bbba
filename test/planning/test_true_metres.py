"""Lengths and times on a building's map, against a visibility graph and the wheeled simulator."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import ndimage
from shapely import box

from complt_ros import load_world
from complt_ros.logic.parser import parse
from complt_ros.margins.choice import NO_MARGINS
from complt_ros.planning.plan import PlanOptions, request_for
from complt_ros.planning.planner import Planner
from complt_ros.policies.selector import PolicySelector
from complt_ros.standalone.grid_simulation import GridSimulation
from complt_ros.world.geometry import Pose
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import SpeedMask, World
from support import buildings, wheeled
from support.geometry import (
    bar,
    clearance,
    cluttered_world,
    drawn_mask,
    drawn_world,
    segments,
    word_of,
)
from support.planned import lettered, planned
from support.true_paths import TruePaths, places_of, with_stops

pytestmark = pytest.mark.usefixtures("patient")

OFFICE = load_world("office")


def changed(world, label, **fields):
    areas = (replace(area, **fields) if label in area.labels else area for area in world.areas)
    return replace(world, areas=tuple(areas))


def floor_with_stops(**stops):
    regions = [(label, bar(*point, 0.5, 0.5)) for label, point in stops.items()]
    world = drawn_world((30, 30), [], regions, (1, 1), resolution=0.1)
    for label, point in stops.items():
        world = changed(world, label, stop=point)
    return world


def length(path):
    return shapely.LineString(path).length


def on_grid(world, text, laps=1):
    select = PolicySelector("map").select
    simulated = GridSimulation(RegionGrid(world), select, world.start.point, True, 0)
    planner = Planner(RegionGrid(world), PlanOptions())
    return simulated.run(
        parse(text, world.labels),
        laps,
        lambda _, request: planner.plan(replace(request, margins=NO_MARGINS)),
    )


def test_the_goal_on_the_diagonal_is_the_nearer():
    plan = planned(floor_with_stops(near=(16, 16), far=(28, 1)), "F(near | far)")
    assert plan.prefix[-1].policy == {"near"} and plan.proven_shortest
    assert round(plan.length_m, 1) == 21.2 and plan.path[-1] == (16, 16)


@pytest.mark.parametrize("degrees", [7, 22.5, 31, 45, 70])
def test_a_goal_2_percent_nearer_wins_at_every_angle(degrees):
    near = (1 + 20 * math.cos(math.radians(degrees)), 1 + 20 * math.sin(math.radians(degrees)))
    plan = planned(floor_with_stops(near=near, far=(21.4, 1)), "F(near | far)")
    assert plan.prefix[-1].policy == {"near"}


@pytest.mark.parametrize("floor", [World(OFFICE.occupancy), buildings.hall(25)])
def test_routes_are_within_3_percent_of_the_true_shortest_path(floor):
    world = with_stops(floor, 7, seed=3)
    planner, places = Planner(RegionGrid(world), PlanOptions()), places_of(world)
    true = TruePaths(world).between(places)
    ratios = []
    for start, goal in itertools.combinations(range(len(places)), 2):
        request = request_for(parse(f"F p{goal}", world.labels), places[start])
        plan = planner.plan(request).plan
        # A route begins at a cell's centre, and does not touch the corner of a square on its way.
        assert -0.06 < plan.length_m - true[start, goal] < 0.03 * true[start, goal] + 0.1
        ratios.append(plan.length_m / true[start, goal])
        assert clearance(world, segments(plan.prefix[0].path)) > world.robot_radius
    assert np.mean(ratios) < 1.015


def test_a_route_enters_a_large_goal_on_the_way_to_its_stop():
    world = drawn_world((12, 12), [], [("room", box(2, 0, 12, 12))], (1, 1))
    plan = planned(changed(world, "room", stop=(3, 11)), "F room")
    assert plan.length_m == pytest.approx(math.dist((1, 1), (3, 11)), rel=0.01)


def test_a_route_goes_round_a_forbidden_region_by_the_shortest_way():
    wet = bar(5, 4, 5, 1.5, 120)
    world = drawn_world((10, 8), [], [("wet", wet), ("goal", bar(9, 6, 0.5, 0.5))], (1, 2))
    plan = planned(changed(world, "goal", stop=(9, 6)), "F goal & G !wet")
    true = TruePaths(world, avoided=[wet]).between([(1, 2), (9, 6)])[0, 1]
    assert plan.length_m == pytest.approx(true, rel=0.015)


@pytest.mark.parametrize("seed", range(12))
def test_among_thin_and_overlapping_polygons_the_route_has_the_plans_word(seed):
    world = cluttered_world(seed)
    region_grid = RegionGrid(world)
    largest = np.bincount(region_grid.region_of[region_grid.is_open]).argmax()
    world = replace(world, start=Pose(*region_grid.waypoint(region_grid.cells(largest)[0])))
    floors = ndimage.label(region_grid.is_open)[0]
    reached = np.unique(
        region_grid.region_of[floors == floors[region_grid.locate(world.start.point)]]
    )
    labels = sorted({label for region in reached for label in region_grid.regions[region].labels})
    text = " & ".join(f"F {label}" for label in labels)
    plan = planned(world, text)
    result = on_grid(world, text)
    assert result.satisfied and list(result.word) == word_of(world, plan.path)


def slow_strip(width):
    """The straight way to the goal leads along a strip for 6 m."""
    regions = [("slow", bar(5, 4, 6, width)), ("goal", bar(9.5, 4, 0.5, 0.5))]
    world = drawn_world((10, 8), [], regions, (0.5, 4))
    return changed(changed(world, "goal", stop=(9.5, 4)), "slow", neutral=True)


@pytest.mark.parametrize(("speed", "goes_through"), [(0.32, True), (0.2, False)])
@pytest.mark.parametrize("by_mask", [False, True])
def test_a_slow_zone_is_crossed_only_if_that_is_quicker(speed, goes_through, by_mask):
    """The way round is 12.2 m. The way through counts as 10.5 m, or as 15 m."""
    world = slow_strip(5.4)
    if by_mask:
        mask = drawn_mask((10, 8), [world.areas[0].shape], round(100 - 250 * speed))
        world = replace(world, areas=world.areas[1:], speed_masks=(SpeedMask(mask),))
    else:
        world = changed(world, "slow", speed=speed)
    assert planned(world, "F goal").length_m == pytest.approx(9 if goes_through else 12.2, rel=0.02)


def test_a_speed_limit_above_the_robots_own_costs_nothing():
    world = changed(slow_strip(5.4), "slow", speed=0.2)
    limits = replace(PlanOptions().limits, max_speed=0.2)
    assert planned(world, "F goal", limits=limits).length_m == pytest.approx(9, rel=0.01)


@pytest.mark.parametrize(("metres", "expected"), [(3.0, 9), (3.4, 12.2)])
def test_the_crossing_cost_is_in_metres(metres, expected):
    world = changed(slow_strip(5.4), "slow", neutral=False)
    plan = planned(world, "F goal", crossing_cost=metres)
    assert plan.length_m == pytest.approx(expected, rel=0.02)


def test_a_character_grid_keeps_the_four_moves():
    assert planned(lettered("@... .... ...a"), "F a").length_m == 5


@pytest.mark.parametrize(
    ("text", "laps"), [("F dock & F meeting & F workshop", 1), ("GF mailroom & GF kitchen", 3)]
)
def test_the_grid_robot_drives_the_planned_length(text, laps):
    result = on_grid(OFFICE, text, laps)
    steps = result.plan.prefix + laps * result.plan.cycle
    assert result.satisfied
    assert length(result.path) == pytest.approx(sum(step.length_m for step in steps), rel=0.005)
    assert clearance(OFFICE, segments(result.path)) > OFFICE.robot_radius


def test_the_grid_robot_finds_the_next_laps_route_from_another_place():
    """The first lap begins where the robot first enters `a`, and later laps at its other end."""
    regions = [("a", box(1, 0, 2, 6)), ("b", bar(5, 5, 0.5, 0.5)), ("c", bar(5, 3.5, 0.5, 0.5))]
    world = drawn_world((6, 6), [box(2.5, 1, 4, 2)], regions, (0.4, 0.4))
    result = on_grid(world, "GF a & GF b & GF c", laps=3)
    assert result.satisfied and list(result.word) == word_of(world, result.path)
    assert clearance(world, segments(result.path)) > world.robot_radius


@pytest.mark.parametrize(
    ("world", "rooms"),
    [
        (OFFICE, ["dock", "meeting", "workshop"]),
        (changed(OFFICE, "meeting", speed=0.15, dwell=8.0), ["meeting", "dock"]),
    ],
)
def test_the_wheeled_robot_drives_the_plan_in_about_its_time(world, rooms):
    text = f"F({' & F('.join(rooms)}{')' * len(rooms)}"
    result = wheeled.drive(world, text).result
    stops = [next(area.stop for area in world.areas if room in area.labels) for room in rooms]
    true = TruePaths(world).between([world.start.point, *stops]).diagonal(1).sum()
    assert result.satisfied and not result.collisions
    assert length(result.path) < 1.08 * true
    assert (
        shapely.LineString(result.path).hausdorff_distance(shapely.LineString(result.plan.path))
        < 0.5
    )
    assert result.plan.estimated_s == pytest.approx(result.seconds, rel=0.1)
