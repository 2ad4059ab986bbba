"""A choice between long conjunctions, which is planned one alternative at a time."""

import random

import pytest

from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic import alternatives
from complt_ros.logic.ltl_monitor import LtlMonitor
from complt_ros.logic.parser import parse
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.plan import PlanOptions, request_for
from complt_ros.planning.planner import Planner
from complt_ros.planning.steps import word_of
from complt_ros.world.grid.region_grid import RegionGrid
from support import buildings
from support.planned import lettered, planned, spelt
from support.requests import plan_from_cell, replan
from support.trials import random_board, random_mission, trial

pytestmark = pytest.mark.usefixtures("patient")
CHOICE = "(F a & F b & F c & G !g) | (F a & F d & F e & G !h)"


@pytest.fixture
def always_split(monkeypatch):
    monkeypatch.setattr(alternatives, "_LONG", 1)


def test_of_two_long_lists_the_shorter_is_done():
    world = buildings.scattered(50, seed=0)
    lists = [" & ".join(f"F p{i}" for i in own) for own in (range(1, 27), range(27, 51))]
    plan = planned(world, f"({lists[0]}) | ({lists[1]})", time_limit=4)
    assert {min(step.policy) for step in plan.prefix if step.errand} == {
        f"p{i}" for i in range(27, 51)
    }


@pytest.mark.usefixtures("always_split")
def test_random_choices_against_a_cell_by_cell_search():
    for seed in range(25):
        rng = random.Random(seed)
        planner = Planner(random_board(seed), PlanOptions())
        result = trial(planner, f"({random_mission(rng)}) | ({random_mission(rng)})")
        assert result.is_right(float("inf")) and result.proven, result


@pytest.mark.usefixtures("always_split")
def test_a_replan_may_choose_the_other_alternative_and_the_monitor_follows():
    formula = parse(CHOICE, frozenset("abcdefgh"))
    before, after = (RegionGrid(lettered(grid)) for grid in ("edg.@abc", "edg..a#c"))
    plan, requirements = plan_from_cell(Planner(before, PlanOptions()), formula, (0, 4))
    assert spelt(plan.prefix) == "abc"
    driven = [frozenset(), frozenset("a")]
    rest = replan(Planner(after, PlanOptions()), formula, driven, (0, 5))
    assert spelt(rest.prefix) == ".gde"
    monitor = LtlMonitor(requirements)
    for letter in [*driven, *word_of(rest.prefix)]:
        assert monitor.unsatisfied
        monitor.read(letter)
    assert not monitor.unsatisfied


@pytest.mark.usefixtures("always_split")
def test_late_in_the_time_limit_the_first_alternative_with_a_plan_is_taken():
    planner = Planner(RegionGrid(lettered("eda@....bc")), PlanOptions())
    request = request_for(parse(CHOICE, frozenset("abcdefgh")), (3.5, 0.5))
    early, late = (planner.plan(request, Deadline(100, spent))[0] for spent in (0, 60))
    assert (spelt(early.prefix), early.proven_shortest) == ("ade", True)
    assert (spelt(late.prefix), late.proven_shortest) == ("a.bc", False)


@pytest.mark.usefixtures("always_split")
def test_the_error_says_that_no_alternative_has_a_plan():
    with pytest.raises(NoPlanError, match="none of the 2 alternatives.*`F c` needs c") as refused:
        planned(lettered("@abd"), CHOICE)
    assert refused.value.code == ErrorCode.NO_REGION
