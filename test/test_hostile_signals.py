"""A plan that lists no risk survives a signal that changes just in front of the wheeled robot."""

from types import SimpleNamespace

import pytest

from support.hostile_signals import (
    KEEP_OUT,
    NEVER_INSIDE,
    hostile_run,
    keep_outs,
    plan_for_wheels,
    true_word,
)


def test_no_plan_that_is_free_of_risk_is_broken():
    trials = [hostile_run(seed) for seed in range(6, 16)]
    safe = [trial for trial in trials if trial.is_free_of_risk]
    assert [trial.story for trial in safe if trial.broken or not trial.is_satisfied] == []
    assert len(safe) >= 3
    assert any(trial.broken for trial in trials), "the signals are not hostile enough"


@pytest.mark.parametrize("forms", [KEEP_OUT, NEVER_INSIDE], ids=["keep out", "never inside"])
@pytest.mark.parametrize("has_way_round", [True, False])
def test_the_risk_check_answers_with_40_keep_outs(forms, has_way_round):
    plan = plan_for_wheels(keep_outs(40, forms, has_way_round), time_limit=60)
    assert plan.risks is not None
    if forms is KEEP_OUT:  # The robot may enter these, so it takes the short way.
        assert len(plan.risks) == 40 and all(risk.braking_m > 0.1 for risk in plan.risks)
    elif has_way_round:
        assert plan.risks == ()
    else:
        assert {risk.signal for risk in plan.risks} == {f"s{i}" for i in range(40)}


def test_the_true_word_includes_the_braking_after_the_last_entry():
    world, path = keep_outs(1, KEEP_OUT, False), ((0.8, 0.5), (0.95, 0.5), (1.05, 0.5))
    trace = [SimpleNamespace(tick=tick, at=path[i]) for tick, i in ((0, 0), (1, 1), (2, 1))]
    word = true_word(world, SimpleNamespace(path=path, trace=trace), [("s", True, 2)])
    assert word == [set(), {"s"}, {"s", "r0"}]
