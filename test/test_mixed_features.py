"""Missions that mix the features at random, and proof that their judge can fail."""

import re
from dataclasses import replace

import pytest
import shapely

import complt_ros
from support.mixed_conjuncts import conjunct
from support.mixed_judge import Ending, Entry, Run, Shown, faults
from support.mixed_runs import check
from support.mixed_scenarios import CHANCES, Scenario, after_action, random_scenario
from support.shared import ROOT

# In 711, the robot grazes a corner. In 3533, two regions have the labels of the start of a lap.
# In 3872, an action is on the way to that start.
SEEDS = [*range(100), 711, 3533, 3872]
MOVES = {"u": (-1, 0), "r": (0, 1), "d": (1, 0), "l": (0, -1)}
ACTIONS = {"P": "photo", "L": "load", "U": "unload"}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_mixed_mission_has_no_fault(seed):
    checked = check(seed)
    if checked.faults:
        pytest.fail(checked.report, pytrace=False)


@pytest.mark.parametrize(
    ("pose_error", "driver"), [(0.0, "builtin"), (0.15, "builtin"), (0.15, "learned")]
)
def test_a_patrol_with_actions_charges_and_keeps_its_body_out_of_a_closed_corridor(
    pose_error, driver
):
    signals = [("cleaning", True, 0), ("battery_low", True, 600), ("battery_low", False, 1600)]
    given = {"robot": "wheeled", "pose_error": pose_error, "signals": signals, "driver": driver}
    world = complt_ros.load_world("hospital")
    result = complt_ros.run(world, "GF(ward3 & unload) & GF lab", **given)
    assert result.satisfied and "cannot reach" not in result.message
    low = [entry for entry in result.trace if "battery_low" in entry.true]
    at_dock = ["dock" in entry.true for entry in low]
    assert at_dock[-1] and at_dock == sorted(at_dock)
    closed = [area.shape for area in world.areas if area.labels & {"corridor", "theatre"}]
    gap = shapely.distance(closed, shapely.LineString(result.path)).min()
    assert gap >= world.robot_radius + pose_error


def test_the_seeds_cover_every_feature():
    assert set().union(*(random_scenario(seed).features for seed in SEEDS)) == set(CHANCES)
    assert {own.driver for own in map(random_scenario, SEEDS) if own.rug} == {"builtin", "learned"}


@pytest.mark.parametrize("name", ["judge", "search", "conjuncts", "scenarios"])
def test_the_judge_imports_nothing_of_the_product(name):
    text = (ROOT / "support" / f"mixed_{name}.py").read_text("utf-8")
    assert "complt_ros" not in text
    allowed = {"ltl", "mixed_search", "mixed_conjuncts", "mixed_scenarios"}
    assert set(re.findall(r"\bsupport\W+(\w+)", text)) <= allowed


def scenario_of(rows, *jobs, **fields):
    """`@` is the start, and `;` divides the conjuncts of a job."""
    rows = rows.split()
    start = next((i, row.index("@")) for i, row in enumerate(rows) if "@" in row)
    rows = tuple(row.replace("@", ".") for row in rows)
    return Scenario(rows, start, tuple(tuple(job.split(" ; ")) for job in jobs), **fields)


def trace_of(scenario, moves):
    """Each character is a tick: a move, an action, or `.` to stand."""
    cell, flags = scenario.start, frozenset()
    trace = []

    def mark(tick, *action):
        letter = scenario.labels(cell) | scenario.signals_at(tick) | flags | set(action)
        trace.append(Entry(tick, scenario.centre(cell), letter))

    mark(0)
    for tick, move in enumerate(moves, 1):
        if scenario.signals_at(tick) != scenario.signals_at(tick - 1):
            mark(tick)
        if move in MOVES:
            cell = (cell[0] + MOVES[move][0], cell[1] + MOVES[move][1])
            mark(tick)
        elif move in ACTIONS:
            flags = after_action(ACTIONS[move], trace[-1].true) or frozenset()
            mark(tick, ACTIONS[move])
    return trace


def kinds(scenario, moves, code="NONE", plan=None, lap_start=None):
    trace = trace_of(scenario, moves)
    run = Run(trace, [Ending(0, code, 0, len(trace) - 1)], plan, lap_start)
    return [fault.kind for fault in faults(scenario, run)]


@pytest.mark.parametrize(
    ("rows", "formula", "right", "wrong"),
    [
        ("a@b", "F a ; F b", "lrr", "l"),
        ("a@b", "F(a & F b)", "lrr", "rll"),
        ("a@", "F a ; G(a -> F(a & photo))", "lP", "l"),
        ("a@", "F a ; G(a -> F(a & photo))", "lPr", "lPrl"),
        ("aa@", "F a ; G(a -> F(a & photo))", "lPl", "Pll"),
        ("a@", "GF a", "l", "lr"),
        ("p@a", "F(a & unload)", "lLrrU", "lLUrr"),
        ("@a..b", "F(a & X X b)", "rPrrr", "rrr"),
    ],
)
def test_a_false_success_is_found(rows, formula, right, wrong):
    scenario = scenario_of(rows, formula)
    assert kinds(scenario, right) == []
    assert kinds(scenario, wrong) == ["false satisfied"]


def test_the_goal_of_a_rule_must_be_met():
    scenario = scenario_of("a@b", "F a", rules=("G(a -> F b)",))
    assert kinds(scenario, "lrr") == [] and kinds(scenario, "l") == ["false satisfied"]


def test_a_patrol_is_judged_by_its_last_lap():
    scenario = scenario_of("a@b", "GF(a & photo) ; GF(b & photo)")
    assert kinds(scenario, "lPrrPllP", lap_start=2) == []
    assert kinds(scenario, "lPrrPllP") == ["false satisfied"]
    assert kinds(scenario, "lPrrPllPP", lap_start=8) == ["false satisfied"]
    assert kinds(scenario, "lPrrP", lap_start=1) == ["false satisfied"]  # It is not closed.


def test_a_lap_must_leave_the_flags_as_it_found_them():
    scenario = scenario_of("p@a", "GF(a & unload)")
    assert kinds(scenario, "lLrrUllLrrU", lap_start=5) == []
    assert kinds(scenario, "lLrrU", lap_start=4) == ["false satisfied"]


def test_a_breach_counts_against_the_robot_unless_a_signal_made_it():
    def breach(tick, moves, **given):
        scenario = scenario_of("@ra", "F a ; G(s -> !r)", changes=(("s", True, tick),))
        return kinds(scenario, moves, "VIOLATION", **given)

    assert breach(1, "r") == ["broke a constraint"]
    assert breach(2, "r.") == []
    assert breach(2, "r.", plan=Shown(is_free_of_risk=True)) == ["unreported risk"]
    assert breach(1, ".") == ["false violated"]


@pytest.mark.parametrize(
    ("rows", "formula", "has_plan"),
    [
        ("@ra", "F a ; G !r", False),
        ("@ra ...", "F a ; G !r", True),
        ("@#a", "F a", False),
        ("@a", "F(a & s)", True),
        ("@a", "F(a & s) ; G(s -> !a)", False),
        ("@ra.b", "GF a ; GF b ; FG !r", True),
        ("@arb", "GF a ; GF b ; FG !r", False),
        ("pr@a", "F(a & unload) ; G(loaded -> !r)", False),
        ("p@ra", "F(a & unload) ; G(r -> loaded)", True),
        ("@a", "FG a ; G(a -> F(a & photo))", True),
        ("@a", "GF(a & photo) ; G(a -> X a)", True),
        ("@a", "GF(a & photo) ; G(a -> X a) ; GF !a", False),
        ("@ab", "F(a & X b)", True),
        ("@a.b", "F(a & X b)", False),
    ],
)
def test_a_refusal_is_false_exactly_if_a_plan_exists(rows, formula, has_plan):
    found = kinds(scenario_of(rows, formula), "", "CONFLICT")
    assert found == (["false no plan"] if has_plan else [])


def test_the_tick_limit_is_a_hang_unless_the_robot_must_wait():
    assert kinds(scenario_of("a@b", "GF a ; GF b"), "lPPPP", "CANCELED") == ["hang"]
    assert kinds(scenario_of("a@b", "F(a & s)"), "l", "CANCELED") == []


def test_a_proven_plan_has_the_fewest_regions_and_then_the_fewest_metres():
    def cost(scenario, moves, proven=True):
        return kinds(scenario, moves, plan=Shown(0.5 * len(moves), proven))

    scenario = scenario_of("@ra ... ...", "F a")
    assert cost(scenario, "drru") == cost(scenario, "rr", proven=False) == []
    assert cost(scenario, "rr") == cost(scenario, "ddrruu") == ["not shortest"]
    assert cost(scenario_of("@na ...", "F a"), "drru") == ["not shortest"]
    assert kinds(scenario, "drru", plan=Shown(1.0)) == ["drove another plan"]
    cheap, dear = (scenario_of("b@a", "F a", preference=("F b", m)) for m in (0.7, 2.2))
    assert cost(cheap, "r") == cost(dear, "lrr") == []
    assert cost(cheap, "lrr") == cost(dear, "r") == ["not shortest"]


def test_a_proven_patrol_has_the_cheapest_lap():
    def cost(lap):
        word = tuple(map(frozenset, ["", "b", "", "a"]))
        plan = Shown(proven_shortest=True, lap=word)
        return kinds(scenario_of("a@b ...", "GF a ; GF b"), "l" + lap, plan=plan, lap_start=1)

    assert cost("rrll") == [] and cost("rrdllu") == ["not shortest"]


def test_of_joined_jobs_only_the_impossible_one_may_end():
    scenario = scenario_of("b.@.ra", "F b ; G !r", "F a")

    def ends(moves, *endings):
        return [fault.kind for fault in faults(scenario, Run(trace_of(scenario, moves), endings))]

    refused = Ending(1, "CONFLICT", 1, 1)
    assert ends("ll", refused, Ending(0, "NONE", 0, 2)) == []
    assert "false no plan" in ends("l", refused, Ending(0, "CONFLICT", 0, 1))


def test_an_action_outside_its_when_or_its_stop_is_found():
    assert kinds(scenario_of("p@", "F load"), "L") == ["bad action"]
    scenario = scenario_of("aa@", "F(a & photo)", stop=(0, 0))
    assert kinds(scenario, "llP") == [] and kinds(scenario, "lP") == ["bad action"]


def test_a_trace_that_differs_from_the_true_path_is_found():
    scenario = scenario_of("@.a", "F a")
    start, middle, end = trace_of(scenario, "rr")
    for trace in ([start, end], [start, middle._replace(true=end.true)]):
        assert faults(scenario, Run(trace, [Ending(0, "NONE", 0, 1)]))[0].kind == "bad trace"


def test_a_rug_is_judged_by_its_footprint():
    scenario = replace(scenario_of("@.a", "F a ; G !rug"), rug=(0, 1))
    assert kinds(scenario, "rr") == ["broke a constraint", "false satisfied"]
    assert scenario.labels_at((1.5, 0.9)) == set()


def test_the_automata_agree_with_the_evaluator_on_where_the_robot_may_stand():
    for seed in range(40):
        scenario = random_scenario(seed)
        word = [frozenset(letter.split()) for letter in ("", "a", "a photo", "a", "s", "b s", "r")]
        for own in map(conjunct, scenario.jobs[0]):
            for length in (2, 4, 5, 6, 7):
                states = own.states_after(word[:length])
                rests = any(own.rests(state, word[length - 1]) for state in states)
                assert rests == own.holds(word[:length]), (own.text, length)
