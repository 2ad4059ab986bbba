from dataclasses import replace

import pytest

import complt_ros
from complt_ros.errors import ErrorCode, InputError, NoPlanError
from complt_ros.world.geometry import Pose
from support import reactive
from support.reactive import run, site_world, story

LINE = "a.@...b...c ........... p....d....."
TWO_WAYS = "@.r.a .###. ....."
ONE_WAY = "b@..r.a"
CHARGE = "G(low -> F d) & G((low & d) -> (d W !low))"
KEEP_OUT = "G((s & !r) -> (!r W !s)) & G((s & r) -> F(!r | !s))"


def ticks_in(result, name):
    return [entry.tick for entry in result.trace if name in entry.true]


def test_an_action_runs_only_if_needed_and_after_the_action_that_it_needs():
    world = site_world(LINE)
    result = run(world, "F(c & unload)")
    assert result.satisfied and story(result) == "p load c unload"
    assert [sorted(e.true) for e in result.trace if e.true & {"load", "unload"}] == [
        ["load", "loaded", "p"],
        ["c", "unload"],
    ]
    assert story(run(world, "F p & F(c | unload) & G(s -> F unload)")) == "p load unload"
    assert story(run(world, "F p & G(s -> F unload)")) == "p"


def test_a_mission_ends_if_standing_still_satisfies_it_unless_it_is_on_standby():
    world = site_world(LINE)
    assert len(run(world, "G(s -> F c)", "s+5").path) == 1
    result = run(world, "G(s -> F c)", "s+5 s-5", ticks=30, standby=True)
    assert result.satisfied and story(result) == "c"
    assert [(e.tick, sorted(e.true)) for e in result.trace[:3]] == [(0, []), (5, ["s"]), (5, [])]
    assert result.trace[3].tick == 5 and result.trace[3].at != result.trace[0].at


def test_at_the_last_tick_an_outstanding_goal_fails_and_says_what_was_done():
    result = run(site_world(LINE), "F a & G(s -> F c)", "s+5", ticks=7, standby=True)
    assert result.error_code == ErrorCode.CANCELED
    assert "`G (s -> (F c))` is outstanding (done: F a; pending: " in result.message


def test_a_way_without_risk_is_taken_however_long():
    result = run(site_world(TWO_WAYS), "F a & G(s -> !r)")
    assert story(result) == "a" and result.plan.risks == ()


def test_a_risk_that_cannot_be_avoided_is_named_beforehand():
    world = site_world(ONE_WAY)
    result = run(world, "F a & G(s -> !r)", "s+4")
    assert [str(risk) for risk in result.plan.risks] == [
        "if s turns on while the robot is in r, `G (s -> (!r))` breaks"
    ]
    assert result.error_code == ErrorCode.VIOLATION and "with s broke" in result.message
    assert run(world, "G(t -> F a) & G(s -> !r)", standby=True).plan.risks == result.plan.risks
    assert run(world, f"F a & {KEEP_OUT}", "s+4").plan.risks == ()


def test_it_waits_only_when_all_else_is_done_and_says_for_what():
    result = run(site_world(ONE_WAY), "F a & F b & G(s -> !r)", "s+0 s-20")
    assert result.satisfied and story(result) == "b r a" and ticks_in(result, "b")[0] == 1
    assert "will wait for !s" in result.plan.message and min(ticks_in(result, "r")) > 20
    assert story(run(site_world(TWO_WAYS), f"F a & {KEEP_OUT}", "s+0")) == "a"
    never = run(site_world(ONE_WAY), "F a & G(s -> !r)", "s+0")
    assert never.error_code == ErrorCode.NO_SIGNAL and "waits for !s" in never.message


def test_it_goes_to_the_place_where_a_signal_is_awaited():
    result = run(site_world(LINE), "F(c & s)", "s+30 s-30")
    assert result.satisfied and result.trace[-1].true == {"c", "s"}


def test_what_an_urgent_signal_asks_for_comes_first():
    world = site_world(LINE)
    assert story(run(world, "F a & G(s -> F d)", "s+1 s-1")) == "a d"
    assert story(run(world, "F a & G(low -> F d)", "low+1 low-1")) == "d a"
    assert story(run(world, "F a & G(low -> F d)", "low+1")) == "d a d"


def test_a_signal_that_stays_on_is_first_served_by_the_shortest_way():
    world = site_world("@p.....d")
    result = run(world, "G(s -> F load) & G(load -> F(d & unload))", "s+0 s-2", standby=True)
    assert result.satisfied and story(result) == "p load d unload"
    assert [step.action for step in result.plan.prefix[:2]] == ["", "load"]


def test_a_patrol_charges_and_goes_on_with_its_lap():
    result = run(site_world(LINE), f"GF a & GF b & GF c & {CHARGE}", "low+4 low-40", laps=2)
    assert result.satisfied and story(result).split()[:2] == ["a", "d"]
    assert max(ticks_in(result, "d")) == 40
    assert [story(result).split().count(goal) for goal in "ac"] == [3, 2]
    assert result.path[result.cycle_start] == result.path[-1]


def test_a_lap_does_not_end_a_mission_whose_goal_is_only_closed():
    result = run(site_world(ONE_WAY), "F b & G(b -> F a) & G(s -> !r)", "s+0 s-20")
    assert story(result) == "b r a" and not result.plan.cycle


def test_a_route_that_signals_keep_closing_is_given_up():
    flapping = " ".join(f"s+{tick} s-{tick + 2}" for tick in range(2, 200, 4))
    world = site_world("@..r.a .####. .####. .####. ......")
    result = run(world, f"F a & {KEEP_OUT}", flapping)
    assert result.satisfied and result.trace[-1].tick < 30


@pytest.mark.parametrize(
    ("wish", "metres", "expected"),
    [("G !r", 3, "r a"), ("G !r", 5, "a"), ("F b", 1, "a"), ("F b", 5, "b a")],
)
def test_a_preference_is_met_if_it_costs_less_than_its_price(wish, metres, expected):
    world = site_world("@.r.a .###. ....." if "r" in wish else "@...a .###. ..b..")
    assert story(run(world, "F a & G(a -> G a)", prefer=[(wish, metres)])) == expected


def test_rules_bind_every_mission():
    assert story(run(site_world(TWO_WAYS, ["G !r"]), "F a")) == "a"
    assert story(run(site_world(LINE, ["G(s -> F d)"]), "F a", "s+0 s-1")) == "a d"
    with pytest.raises(NoPlanError, match="the rule `G !r`"):
        complt_ros.plan(site_world(TWO_WAYS, ["G !r"]), "F r")


@pytest.mark.parametrize(("beside", "expected"), [(".", "r a"), ("b", "r b a")])
def test_a_robot_in_a_forbidden_place_leaves_by_the_shortest_way(beside, expected):
    world = replace(site_world(f"{beside}rrrra .####. ......", ["G !r"]), start=Pose(1.5, 2.5))
    result = run(world, "F a & G(s -> !b | !c)")
    assert result.satisfied and result.path[1] == (0.5, 2.5) and story(result) == expected


@pytest.mark.parametrize(
    ("formula", "code", "words"),
    [
        ("G(s -> X a)", ErrorCode.BAD_FORMULA, "X counts regions"),
        ("F unload & G !p", ErrorCode.CONFLICT, "`F unload` conflicts with `G !p`"),
        ("F(a & s) & G(s -> !a)", ErrorCode.CONTRADICTION, "on any map"),
        ("F(c & s) & G(s -> !c | d)", ErrorCode.CONFLICT, "whatever the signals do"),
        ("F(a & b & s)", ErrorCode.UNREACHABLE, "cannot be met"),
        ("s & F a", ErrorCode.START_VIOLATES, "`s`"),
    ],
)
def test_a_mission_without_a_plan_names_the_cause(formula, code, words):
    with pytest.raises((InputError, NoPlanError)) as caught:
        run(site_world(LINE), formula)
    assert caught.value.code == code and words in caught.value.message


def test_x_counts_regions_and_not_signals():
    result = run(site_world("@.a.b"), "X a & F(b & !s)", "s+1 s-1")
    assert result.satisfied and story(result) == "a b"


def test_the_wheeled_robot_does_not_stop_for_a_signal_that_leaves_its_route():
    world = site_world(LINE)
    signals = [("s", True, 60), ("s", False, 61)]
    given = {"robot": "wheeled", "observation": "map"}
    calm = complt_ros.run(world, "F b & F c & G(s -> F c)", **given)
    called = complt_ros.run(world, "F b & F c & G(s -> F c)", signals=signals, **given)
    assert called.satisfied and called.path == calm.path and called.seconds == calm.seconds


def test_random_and_hostile_signals_break_no_plan_that_was_free_of_risk():
    verdicts = [reactive.random_mission(seed) for seed in range(80)]
    verdicts += [reactive.endless_calls(seed) for seed in range(4)]
    assert not [verdict for verdict in verdicts if reactive.faults_of(verdict)]
    assert sum(v.free_of_risk for v in verdicts) > 30 and any(v.broken for v in verdicts)
