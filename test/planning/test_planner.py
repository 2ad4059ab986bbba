import itertools
import math
import random
import statistics
from dataclasses import replace

import pytest

from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.parser import parse
from complt_ros.planning import deadline
from complt_ros.planning.exact import accepting_scc, heuristic
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import load_world
from support import buildings
from support.bruteforce import drive, word_of
from support.ltl import holds
from support.planned import lettered, planned, spelt
from support.requests import plan_from_cell, replan
from support.shared import shared
from support.trials import random_board, random_mission, read_patterns, trial, with_visits

pytestmark = pytest.mark.usefixtures("patient")


def check(trials, crossing_cost=math.inf):
    assert [
        result for result in trials if not (result.is_right(crossing_cost) and result.proven)
    ] == []
    moving = [result for result in trials if result.cost and result.best.finite[1]]
    assert statistics.mean(result.cost[1] / result.best.finite[1] for result in moving) <= 1.02
    assert any(result.error for result in trials)
    assert any(not result.error and not result.cost for result in trials)


def random_trials(seeds, **options):
    for seed in seeds:
        rng, planner = random.Random(seed), Planner(random_board(seed), PlanOptions(**options))
        yield from (trial(planner, random_mission(rng)) for _ in range(4))


@pytest.mark.parametrize("crossing_cost", [math.inf, 0.0])
def test_random_missions_against_a_cell_by_cell_search(crossing_cost):
    check(list(random_trials(range(40), crossing_cost=crossing_cost)), crossing_cost)


def test_menghi_patterns_against_a_cell_by_cell_search():
    trials = []
    for seed, pattern in enumerate(read_patterns(shared("formulas/menghi_patterns.tsv"))):
        planner = Planner(random_board(seed), PlanOptions())
        trials += [
            trial(planner, pattern),
            trial(planner, with_visits(pattern, random.Random(seed))),
        ]
    check(trials)


@pytest.mark.parametrize("states", [0, 40])
def test_the_bounds_for_large_missions_give_the_same_answers(monkeypatch, states):
    monkeypatch.setattr(heuristic, "MAX_STATES", states)
    monkeypatch.setattr(accepting_scc, "MAX_TRANSITIONS", states)
    check(list(random_trials(range(40, 60))))


def test_theorem_3_plans_on_the_pruned_system_alone_satisfy_their_formulas():
    trials = list(random_trials(range(60, 100), pins=False))
    assert all(result.valid for result in trials)
    assert all(r.best.exists == (r.error in (None, ErrorCode.NEEDS_PINS)) for r in trials)
    assert sum(result.error is None for result in trials) > 50


def test_the_case_study():
    world, text = load_world("boxman2"), "F(blue & !square) & F purple"
    plan = planned(world, text)
    assert spelt(plan.prefix) == "purple&square.blue&circle"
    assert [step.pinned for step in plan.prefix] == [False, False]
    assert (len(plan.path), plan.length_m, plan.cycle, plan.message) == (11, 5.0, (), "")
    region_grid = RegionGrid(world)
    planner = Planner(region_grid, PlanOptions(pins=False, pruning="hops"))
    plan, _ = plan_from_cell(
        planner, parse(text, world.labels), region_grid.locate(world.start.point)
    )
    assert frozenset(["blue", "square"]) in [step.policy for step in plan.prefix]


def test_a_pin_picks_one_of_two_regions_and_reaches_free_space():
    world = lettered("a..@..a #####.b")
    (step,) = planned(world, "F a & G !b").prefix
    assert step.pinned and step.policy == {"a"} and [len(stage) for stage in step.stages] == [1, 1]
    steps = planned(lettered("@a"), "F(a & X !a)").prefix
    assert [(step.pinned, step.policy) for step in steps] == [(False, {"a"}), (True, set())]


def test_an_unpinned_stage_holds_every_equivalent_region():
    (step,) = planned(load_world("nested"), "F c").prefix
    assert not step.pinned and [len(stage) for stage in step.stages] == [1, 2, 2]


def test_one_policy_is_one_step_until_it_meets_a_goal():
    world = lettered("@.a.b.c")
    assert [spelt([step]) for step in planned(world, "F c").prefix] == ["a.b.c"]
    steps = planned(world, "F b & F c").prefix
    assert [(spelt([step]), step.errand) for step in steps] == [("a.b", True), (".c", True)]


def test_a_goal_is_an_errand_only_when_it_counts():
    steps = planned(lettered("@.a.b.c"), "F(c & F a) & F b").prefix
    assert [spelt([step]) for step in steps] == ["a.b", ".c", ".b.a"]


@pytest.mark.parametrize("price, word", [(math.inf, "a"), (4.5, "a"), (3.5, "ba"), (0, "ba")])
def test_the_crossing_cost_is_in_metres(price, word):
    assert spelt(planned(lettered("@ba .#. ..."), "F a", crossing_cost=price).prefix) == word


def with_stops(world, stops):
    areas = [replace(area, stop=stops.get(min(area.labels))) for area in world.areas]
    return replace(world, areas=tuple(areas))


def test_the_way_to_a_stop_counts():
    world = lettered("bbbbb.@..a")
    assert spelt(planned(world, "F(a | b)").prefix) == "b"
    world = with_stops(world, {"b": (0.5, 0.5)})
    assert spelt(planned(world, "F(a | b)").prefix) == "a"
    plan = planned(world, "F(b & F a)")
    assert [step.length_m for step in plan.prefix] == [6, 9] and (0.5, 0.5) in plan.path


def test_starting_inside_a_goal_runs_its_errand():
    world = lettered("aaaa@b")
    world = replace(with_stops(world, {"a": (0.5, 0.5)}), start=world.start._replace(x=2.5))
    first, second = planned(world, "F a & F b").prefix
    assert (len(first.stages), first.word, first.errand, first.length_m) == (1, (), True, 2)
    assert second.length_m == 5
    assert planned(world, "F b").length_m == 3


@pytest.mark.parametrize(
    "text, word, message",
    [
        ("G !a", "", "no move is needed: staying here satisfies the formula"),
        ("GF a", "a", "parking in a satisfies the formula"),
        ("F a", "a", ""),
    ],
)
def test_a_finite_plan_is_preferred_and_says_so(text, word, message):
    plan = planned(lettered("@.a"), text)
    assert (spelt(plan.prefix), plan.cycle, plan.message) == (word, (), message)


@pytest.mark.parametrize("grid", ["@", "@#a", "@#a ##."])
def test_a_robot_that_can_go_nowhere(grid):
    assert planned(lettered(grid), "G !a").path == ((0.5, len(grid.split()) - 0.5),)


def test_a_start_in_a_wall_is_refused():
    world = lettered("@#a")
    with pytest.raises(NoPlanError) as refused:
        plan_from_cell(
            Planner(RegionGrid(world), PlanOptions()), parse("F a", world.labels), (0, 1)
        )
    assert refused.value.code == ErrorCode.BAD_START


@pytest.mark.parametrize("text", ["F a & F b & F c", "F(a & X(!a & X b))", "F a & GF b & GF c"])
def test_replanning_goes_on_from_what_has_been_driven(text):
    before, after = (
        RegionGrid(lettered("@a... ..... b...c")),
        RegionGrid(lettered("@a... #.### b...c")),
    )
    formula = parse(text, before.world.labels)
    plan, _ = plan_from_cell(Planner(before, PlanOptions()), formula, (0, 0))
    cells = drive(before, plan.prefix[:1], (0, 0))
    word = word_of(before, cells)
    assert word[-1] == {"a"}
    rest = replan(Planner(after, PlanOptions()), formula, word, cells[-1])
    lead = drive(after, rest.prefix, cells[-1])
    lap = word_of(after, drive(after, rest.cycle, lead[-1]))[1:]
    assert "a" not in spelt(rest.prefix)
    assert holds(formula, word + word_of(after, lead)[1:], lap)


def held_karp(points):
    """The shortest Manhattan path from the first point through all the others."""
    best = {(1, 0): 0}
    for seen, last in itertools.product(range(1, 1 << len(points), 2), range(len(points))):
        for i, point in enumerate(points):
            if (seen, last) in best and not seen >> i & 1:
                length = best[seen, last] + int(abs(point - points[last]).sum())
                best[seen | 1 << i, i] = min(length, best.get((seen | 1 << i, i), math.inf))
    return min(length for (seen, _), length in best.items() if seen == (1 << len(points)) - 1)


def test_ten_visits_are_optimal():
    world = buildings.scattered(20, seed=0)
    region_grid, plan = RegionGrid(world), planned(world, buildings.visits(10), crossing_cost=0)
    named = {f"p{i + 1}" for i in range(10)}
    goals = [
        region_grid.cells(region.id)[0] for region in region_grid.regions if region.labels & named
    ]
    start = region_grid.grid.cells_at(world.start.point)
    assert plan.proven_shortest and len(plan.path) - 1 == held_karp([start, *goals])


@pytest.mark.parametrize(
    "text", [buildings.visits(30), buildings.deliveries(15), buildings.patrol(30)]
)
def test_a_large_mission_gets_a_valid_plan_marked_unproven(monkeypatch, text):
    monkeypatch.setattr(deadline, "SOFT_LIMIT", 0.0)
    plan = planned(buildings.scattered(30, seed=0), text)
    assert not plan.proven_shortest and "not proven shortest" in plan.message


def test_the_time_limit():
    with pytest.raises(NoPlanError, match="time limit of 0.001 s") as refused:
        planned(buildings.scattered(30, seed=0), buildings.visits(30), time_limit=0.001)
    assert refused.value.code == ErrorCode.TIMEOUT
