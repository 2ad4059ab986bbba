"""Plans on large worlds, which compute the tables of a few regions only."""

import math
import random

import pytest

from complt_ros.abstraction.pruning import prune
from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.parser import parse
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact import scope
from complt_ros.planning.plan import PlanOptions, request_for
from complt_ros.planning.planner import Planner
from complt_ros.world import size_limits
from complt_ros.world.grid.region_grid import RegionGrid
from support import buildings
from support.planned import planned
from support.trials import neutral_board, random_mission, trial

pytestmark = pytest.mark.usefixtures("patient")


@pytest.mark.parametrize("quick", [0, math.inf])
@pytest.mark.parametrize("crossing_cost", [math.inf, 0.0])
def test_a_scope_loses_no_plan_no_length_and_no_proof(monkeypatch, quick, crossing_cost):
    monkeypatch.setattr(scope, "QUICK", quick)
    monkeypatch.setattr(scope, "_NEAREST", 1)
    options = PlanOptions(crossing_cost=crossing_cost)
    for seed in range(30):
        board, rng = neutral_board(seed, seed % 3 // 2 * 0.3), random.Random(seed)
        with monkeypatch.context() as patch:
            whole = Planner(board, options)
            patch.setattr(scope, "SMALL", 0)
            partial = Planner(board, options)
        for text in (random_mission(rng) for _ in range(3)):
            expected, found = trial(whole, text), trial(partial, text)
            assert found == expected and found.is_right(crossing_cost) and found.proven


def tables_and_plan(world, text, **options):
    stages, planner = [], Planner(RegionGrid(world), PlanOptions(**options))
    request = request_for(parse(text, world.labels), world.start.point)
    plan = planner.plan(request, Deadline(listener=stages.append)).plan
    return sum(stage.startswith("policy table") for stage in stages), plan


def test_the_number_of_tables_does_not_depend_on_the_other_regions():
    text = "F p3 & F p12 & F p20 & G !p4"
    few, many = (tables_and_plan(buildings.lattice(n, 0.5, metres=15), text) for n in (20, 200))
    assert few[0] == many[0] == 7 and many[1].proven_shortest


def test_the_nearest_of_many_equal_goals_is_proven_without_the_others():
    tables, plan = tables_and_plan(buildings.lattice(400, 0.5, "bay", metres=15), "F bay")
    assert tables < 10 and plan.proven_shortest and plan.length_m < 0.6


def test_a_plan_is_marked_unproven_if_the_proof_needs_too_many_tables(monkeypatch):
    world = buildings.lattice(49, 0.5, metres=15)
    shortest = planned(world, "F p49", crossing_cost=0)
    monkeypatch.setattr(scope, "FOR_A_PROOF", 0)
    quick = planned(world, "F p49", crossing_cost=0)
    assert shortest.proven_shortest and not quick.proven_shortest
    assert shortest.length_m <= quick.length_m


@pytest.mark.parametrize("side", [0.6, 1])
def test_the_most_regions_that_a_world_may_have_are_planned_for(side):
    world = buildings.lattice(size_limits.REGIONS, side)
    assert planned(world, "F p2500 & F p5000 & G !p7", time_limit=100).prefix


def test_what_needs_all_their_policies_is_refused():
    world = buildings.lattice(size_limits.REGIONS, 0.6)
    region_grid = RegionGrid(world)
    with pytest.raises(InputError, match="5,001 regions and 5,000 label sets is too large"):
        prune(region_grid)
    request = request_for(parse("F p9", world.labels), world.start.point)
    with pytest.raises(InputError, match="policies of 5,001 regions") as refused:
        Planner(region_grid, PlanOptions(pins=False)).plan(request)
    assert refused.value.code == ErrorCode.BAD_WORLD
