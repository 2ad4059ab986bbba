from support import reactive
from support.reactive import run, site_world
from support.spot_game import compare


def test_the_risk_check_agrees_with_a_game_that_spot_solves():
    cases = [compare(seed) for seed in range(30)]
    assert not [case for ours, theirs, case in cases if ours != theirs]
    assert 5 < sum(ours for ours, _, _ in cases) < 25


def test_goals_that_are_each_safe_alone_may_be_a_risk_together():
    world = site_world("a.@.b")
    one_way = "G(a -> G !b) & G(b -> G !a)"
    assert run(world, f"G(s -> F a) & {one_way}", standby=True).plan.risks == ()
    assert run(world, f"G(s -> F a) & G(t -> F b) & {one_way}", standby=True).plan.risks


def test_a_game_that_is_too_large_leaves_the_risks_unknown(monkeypatch):
    monkeypatch.setattr("complt_ros.planning.risk.game.MOST_STATES", 3)
    result = run(site_world("@..a"), "F a & G(s -> F a)")
    assert result.satisfied and result.plan.risks is None and reactive.story(result) == "a"
