import itertools
import statistics

import pytest

from complt_ros.errors import NoPlanError
from complt_ros.logic.parser import parse
from complt_ros.planning.plan import PlanOptions, request_for
from complt_ros.planning.planner import Planner
from complt_ros.planning.steps import Visit
from complt_ros.world.grid.region_grid import RegionGrid
from support import buildings
from support.bruteforce import cost_of, drive, shortest_lap
from support.planned import lettered, planned, spelt
from support.requests import plan_from_cell
from support.trials import judge, random_board

pytestmark = pytest.mark.usefixtures("patient")


def steady_lap(region_grid, plan):
    cells = drive(region_grid, plan.prefix, region_grid.locate(region_grid.world.start.point))
    for _ in range(4):
        cells = drive(region_grid, plan.cycle, cells[-1])
    return cost_of(region_grid, cells)


def test_the_lap_does_not_depend_on_the_order_of_the_goals():
    world = lettered("a...b ..@.. d...c")
    for order in itertools.permutations("abcd"):
        plan = planned(world, " & ".join(f"GF {label}" for label in order))
        assert [sum(step.length_m for step in steps) for steps in (plan.prefix, plan.cycle)] == [
            3,
            12,
        ]
        assert all(step.errand for step in plan.cycle)


def test_laps_against_a_cell_by_cell_search():
    ratios = []
    for seed in range(0, 60, 2):
        region_grid = random_board(seed)
        try:
            plan = planned(region_grid.world, "GF a & GF b & GF c")
        except NoPlanError:
            continue
        (crossings, steps), best = steady_lap(region_grid, plan), shortest_lap(region_grid, "abc")
        assert crossings == best[0] and plan.proven_shortest
        ratios.append(steps / best[1])
    assert len(ratios) > 15 and statistics.mean(ratios) <= 1.02


def test_the_lap_comes_before_the_prefix_and_the_prefix_breaks_ties():
    assert planned(lettered("a.@.b.......ab"), "GF a & GF b").length_m == 12 + 2 - 2
    for grid in ("ab..@.......ab", "ab.......@..ab"):
        assert planned(lettered(grid), "GF a & GF b").length_m == 3 + 2


def test_the_steady_lap_is_the_short_one_though_the_nearest_entry_leads_to_a_long_one():
    world = lettered("@a....b #a####b #a####b #aa.bbb")
    assert steady_lap(RegionGrid(world), planned(world, "GF a & GF b")) == (2, 4)


def test_a_short_lap_that_the_prefix_would_spoil_is_passed_over():
    world = lettered("bd....c ....... @.....a")
    plan = planned(world, "G(a -> G !b) & F a & GF(b | c) & GF d")
    assert set(spelt(plan.cycle)) == set("cd.")


def test_a_shorter_lap_is_worth_an_unrequested_region_only_at_a_finite_crossing_cost():
    world = lettered("@.cab ..### a...b")
    assert "c" not in spelt(planned(world, "GF a & GF b").prefix)
    assert spelt(planned(world, "GF a & GF b", crossing_cost=100).prefix) == "ca"


def test_of_two_ways_in_the_prefix_takes_the_one_through_a_goal():
    assert spelt(planned(lettered("a@cab .###. ....."), "GF a & GF b").prefix) == "a.b"


def test_the_prefix_finishes_an_interrupted_lap():
    region_grid = RegionGrid(lettered("a@..b#d ...c.##"))
    planner, formula = (
        Planner(region_grid, PlanOptions()),
        parse("GF a & GF b & GF c", frozenset("abc")),
    )
    plan, _ = plan_from_cell(
        planner, formula, (0, 1), rest_of_lap=(Visit(frozenset("b")), Visit(frozenset("c")))
    )
    assert [spelt([step])[-1] for step in plan.prefix if step.errand] == ["b", "c"]
    assert spelt(plan.prefix)[-1] == spelt(plan.cycle)[-1] == "c"
    assert judge(region_grid, formula, plan, (0, 1))[1]
    cut_off = request_for(formula, (1.5, 1.5), rest_of_lap=(Visit(frozenset("d")),))
    assert not planner.plan(cut_off).resumes_lap


def test_a_choice_of_patrols_takes_the_shorter():
    plan = planned(lettered("a..@..b ....... cd....."), "(GF a & GF b) | (GF c & GF d)")
    assert sorted(spelt(plan.cycle)) == ["c", "d"]


@pytest.mark.parametrize("stops", [False, True])
def test_ten_goals_among_polygons(stops):
    world = buildings.with_regions(buildings.open_floor(10), 20, seed=0, side=0.6, stops=stops)
    plan = planned(world, buildings.patrol(10), time_limit=120)
    assert plan.proven_shortest and sum(step.errand for step in plan.cycle) == 10
    assert steady_lap(RegionGrid(world), plan)[0] == 10
