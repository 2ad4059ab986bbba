import random
import statistics
from dataclasses import replace

import pytest

from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from complt_ros.world.grid.region_grid import RegionGrid
from support.geometry import bar, drawn_world
from support.planned import lettered, planned, spelt
from support.trials import neutral_board, random_mission, trial

pytestmark = pytest.mark.usefixtures("patient")


def with_neutral(world, labels):
    areas = [replace(area, neutral=area.labels <= set(labels)) for area in world.areas]
    return replace(world, areas=tuple(areas))


def random_trials(seeds, share, **options):
    for seed in seeds:
        rng, board = random.Random(seed), neutral_board(seed, share)
        planner = Planner(board, PlanOptions(**options))
        yield from (trial(planner, random_mission(rng)) for _ in range(4))


def test_random_missions_against_a_cell_by_cell_search():
    trials = list(random_trials(range(40), 0.6))
    assert [t for t in trials if not (t.is_right(PlanOptions.crossing_cost) and t.proven)] == []
    moving = [t for t in trials if t.cost and t.best.finite[1]]
    assert statistics.mean(t.cost[1] / t.best.finite[1] for t in moving) <= 1.03


def test_plans_without_pins_satisfy_their_formulas():
    trials = list(random_trials(range(40, 70), 0.1, pins=False))
    assert all(t.valid for t in trials) and sum(t.error is None for t in trials) > 15
    assert all(t.best.exists == (t.error in (None, ErrorCode.NEEDS_PINS)) for t in trials)


RING = "@.ccc.a .#####. ......."


def test_a_neutral_corridor_causes_no_detour_and_stays_in_the_word():
    assert planned(lettered(RING), "F a").length_m == 10
    plan = planned(with_neutral(lettered(RING), "c"), "F a")
    assert (plan.length_m, spelt(plan.prefix)) == (6, "c.a")


def test_a_formula_can_forbid_or_ask_for_a_neutral_region():
    world = with_neutral(lettered(RING), "c")
    assert planned(world, "F a & G !c").length_m == 10
    assert [step.errand for step in planned(world, "F c").prefix] == [True]
    with pytest.raises(NoPlanError, match="conflicts"):
        planned(with_neutral(lettered("@ca"), "c"), "F a & G !c")


def test_a_patrol_takes_the_neutral_corridor():
    world = with_neutral(lettered("b@ccc.a .#####. ......."), "c")
    assert spelt(planned(world, "GF a & GF b").cycle).count("c") == 2


def test_a_room_inside_a_neutral_region_keeps_its_penalty():
    world = drawn_world((4, 3), regions=[("c", bar(2, 1.5, 3, 2)), ("r", bar(2, 1.5, 1, 1))])
    region_grid = RegionGrid(with_neutral(world, "c"))
    assert [region_grid.regions[region].labels for region in region_grid.neutral] == [{"c"}]
    assert region_grid.world.revision != world.revision
