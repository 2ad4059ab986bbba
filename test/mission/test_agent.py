"""The agent with the shipped primitives in ZoneEnv, judged on the robot's true positions."""

import random
from functools import partial

import numpy as np
import pytest

from complt_ros import Agent, ErrorCode, InputError, ZoneEnv, load_primitives
from complt_ros.logic.labels import FREE_SPACE
from complt_ros.mission.star_mission import StarMission
from complt_ros.sim.zone_formulas import FINITE, INFINITE
from support import zones
from support.ltl import holds, random_formula

PRIMITIVES = load_primitives("zones")
SHAPED = tuple(frozenset([c, s]) for c in ("blue", "red") for s in ("round", "square"))
run = partial(zones.run, partial(Agent, PRIMITIVES))


def visits(episode):
    return [min(letter) for letter in episode.word if letter]


def observation(*inside, rows=4):
    return {
        "state": np.zeros(2),
        "sensors": np.zeros((rows, 16)),
        "inside": np.isin(range(rows), inside),
    }


@pytest.mark.parametrize("number", FINITE)
def test_a_published_formula_is_satisfied(number):
    assert all(episode.succeeded for episode in run(FINITE[number], 4, seed=number))


def test_the_loop_of_the_manual_runs():
    env = ZoneEnv()
    agent = Agent(PRIMITIVES, "F(blue & F green) & G !yellow")
    seen, _ = env.reset(seed=0)
    for _ in range(1000):
        if agent.status == "running":
            seen, *_ = env.step(agent.act(seen))
    assert agent.status == "satisfied"


def test_no_zone_is_entered_that_the_formula_does_not_ask_for():
    assert [visits(e) for e in run("F(blue & F green)", 16, seed=0)] == 16 * [["blue", "green"]]


@pytest.mark.parametrize(
    ("formula", "disc"),
    [("F(blue & square)", "green"), ("F(blue & !square)", "blue"), ("F(round & !blue)", "magenta")],
)
def test_and_and_not_choose_among_label_sets_that_training_never_saw(formula, disc):
    """The rows of blue, green, magenta and yellow get other labels."""
    episodes = zones.run(lambda text, _: Agent(PRIMITIVES, text, SHAPED), formula, 6, seed=0)
    assert [(visits(e), e.status) for e in episodes] == 6 * [([disc], "satisfied")]


def test_or_takes_the_goal_that_is_quicker_to_reach():
    either, one = (run(formula, 12, seed=1) for formula in ("F(blue | green)", "F blue"))
    assert {visits(e)[-1] for e in either} == {"blue", "green"}
    assert sum(e.steps for e in either) < 0.9 * sum(e.steps for e in one)


@pytest.mark.parametrize("formula", ["F(blue & !green) & G !green", "F(blue & green & F yellow)"])
def test_zones_may_overlap(formula):
    assert all(e.succeeded for e in run(formula, 6, seed=0, overlaps=[("blue", "green")]))


def test_the_same_weights_serve_twelve_colours():
    episodes = run("F(c3 & F c11) & G !c0", 4, seed=0, colours=[f"c{n}" for n in range(12)])
    assert all(episode.succeeded for episode in episodes)


def test_a_patrol_goes_round_and_counts_its_laps():
    agents = []

    def new_agent(formula, _):
        agents.append(Agent(PRIMITIVES, formula))
        return agents[-1]

    for episode, agent in zip(zones.run(new_agent, INFINITE[5], 3, seed=0), agents, strict=True):
        laps = episode.laps(["blue", "yellow", "green"])
        assert episode.status == "running" and not episode.entered(["magenta"])
        assert laps >= 2 and laps - 1 <= agent.laps <= laps


def test_the_robot_stays_where_the_formula_is_satisfied():
    for episode in run(INFINITE[6], 3, seed=0, steps=600, until=()):
        assert episode.letters[-200:].count({"yellow"}) >= 190


def test_the_judge_finds_a_violation_and_a_false_success():
    def episode(*colours):
        letters = [FREE_SPACE, *(frozenset([colour]) for colour in colours)]
        return zones.Episode(
            "!a U (b & F c)", dict.fromkeys("abc"), None, letters, "satisfied", False
        )

    judged = [(e.succeeded, e.violated) for e in (episode(*"bac"), episode("b"), episode(*"abc"))]
    assert judged == [(True, False), (False, False), (False, True)]


def test_each_status_has_its_cause():
    def after(formula, *places):
        agent = Agent(PRIMITIVES, formula)
        for inside in places:
            assert agent.act(observation(*inside)).shape == (2,)
        return agent

    assert after("F green & G !blue", (), (0,), (), (1,)).status == "violated"
    assert after("F green & G !blue", (0,)).status == "violated"
    assert after("F(blue & !green)", (), (0, 1)).status == "running"
    assert after("G !blue", ()).status == "satisfied"
    impossible = after("F(blue & green)", (), (0,))
    assert impossible.status == "no_plan" and "blue & green" in impossible.message


@pytest.mark.parametrize("seed", range(40))
def test_a_robot_that_reaches_its_goals_satisfies_a_random_formula(seed):
    rng = random.Random(seed)
    formula = random_formula(rng, ["blue", "round", "square"])
    mission = StarMission(SHAPED, formula)
    word, lap_starts = [FREE_SPACE], {}
    mission.enter(FREE_SPACE)
    while mission.status == "running" and mission.laps < 3:
        assert len(word) < 100
        word.append(FREE_SPACE if word[-1] else rng.choice(list(mission.goals)))
        mission.enter(word[-1])
        lap_starts.setdefault(mission.laps, len(word))
    if mission.status == "running":
        assert holds(formula, word[: lap_starts[2]], word[lap_starts[2] :])
    elif mission.status == "satisfied":
        assert holds(formula, word)
    else:
        others = [[FREE_SPACE, a, FREE_SPACE, b] for a in SHAPED for b in SHAPED]
        assert len(word) == 1 and not any(
            holds(formula, w) or holds(formula, [], w) for w in others
        )


@pytest.mark.parametrize(
    ("seen", "cause"),
    [
        (observation(rows=5), r"'sensors' has the shape \(5, 16\).*\(4, 16\)"),
        (observation() | {"state": np.zeros(3)}, r"'state' has the shape \(3,\)"),
        (observation() | {"state": np.full(2, np.nan)}, "'state' has a NaN"),
        ({"state": np.zeros(2)}, "lacks the key 'sensors'"),
        ((observation(), {}), "is a tuple"),
    ],
)
def test_an_observation_that_does_not_fit_is_refused(seen, cause):
    with pytest.raises(InputError, match=cause):
        Agent(PRIMITIVES, "F blue").act(seen)


def test_an_unknown_label_is_refused_before_any_step():
    with pytest.raises(InputError, match="blue") as caught:
        Agent(PRIMITIVES, "F bleu")
    assert caught.value.code == ErrorCode.UNKNOWN_LABEL
