import math
import random
import subprocess
import sys

import pytest

import complt_ros
from complt_ros import ErrorCode, InputError, NoPlanError, load_world, plan, run
from complt_ros.logic.parser import parse
from support import buildings
from support.boards import OVERLAPPING, random_world
from support.geometry import word_of
from support.ltl import holds, random_formula

BLUE_SQUARE = {"blue", "square"}
PURPLE_CIRCLE = {"purple", "circle"}
# From Bergeron, Serlin and Leahy, "Comp-LTL": the two case studies, and Table 3 with the label
# sets that each formula asks for.
PAPER = [
    ("boxman1", "F square", None),
    ("boxman2", "F(blue & !square) & F purple", None),
    ("boxman1", "F(blue & square)", [BLUE_SQUARE]),
    ("boxman1", "F(purple & circle)", [PURPLE_CIRCLE]),
    ("boxman1", "F blue & G !square", [{"blue", "circle"}]),
    ("boxman1", "GF(blue & square) & GF(purple & circle)", [BLUE_SQUARE, PURPLE_CIRCLE]),
]


def satisfies(world, text, result):
    """By the path's own geometry: the word before the last lap, then that lap for ever."""
    word = word_of(world, [*result.path, result.path[-1]]) if result.path[1:] else result.word
    assert list(word) == list(result.word)
    if result.cycle_start is None:
        return holds(parse(text, world.labels), word)
    lap = word_of(world, result.path[result.cycle_start :])
    assert lap[0] == lap[-1]
    return holds(parse(text, world.labels), word[: 1 - len(lap)], lap[1:])


@pytest.mark.parametrize("shield", [True, False])
@pytest.mark.parametrize(("name", "formula", "requested"), PAPER)
def test_the_papers_formulas_are_satisfied_from_pixels(name, formula, requested, shield):
    world = load_world(name)
    result = run(world, formula, shield=shield, laps=2)
    assert result.satisfied and result.observation == "camera" and satisfies(world, formula, result)
    assert requested is None or all(letter in requested for letter in result.word if letter)


def test_the_case_study_takes_ten_moves():
    result = run("boxman2", "F(blue & !square) & F purple")
    assert result.word == (set(), {"purple", "square"}, set(), {"blue", "circle"})
    assert len(result.path) == 11 and result.path[0] == (3.25, 2.25)


@pytest.mark.parametrize("pins", [True, False])
def test_every_executed_plan_satisfies_its_formula(pins):
    rng = random.Random(pins)
    moved = 0
    for _ in range(40):
        world = random_world(rng, OVERLAPPING, patches=2)
        for visits in ("F a", "F b & F c", "GF a & GF d"):
            formula = f"({random_formula(rng, world.labels, 2)}) & {visits}"
            try:
                result = run(world, formula, pins=pins, laps=2)
            except NoPlanError:
                continue
            assert result.satisfied and satisfies(world, formula, result), formula
            assert result.path[: len(result.plan.path)] == result.plan.path
            moved += len(result.path) > 1
    assert moved > 20


def test_an_errand_drives_to_the_stop():
    result = run("office", "F mailroom")
    assert math.dist(result.path[-1], (1.6, 6.5)) < 0.06 and result.observation == "map"


def test_the_camera_is_refused_for_labels_that_the_weights_lack():
    with pytest.raises(InputError, match="not trained for `a`") as raised:
        run("nested", "F c", observation="camera")
    assert raised.value.code == ErrorCode.BAD_WEIGHTS


@pytest.mark.parametrize(
    "option",
    [
        {"crossing_cost": -1},
        {"crossing_cost": math.nan},
        {"time_limit": 0},
        {"pruning": "x"},
        {"laps": 0},
        {"observation": "sonar"},
        {"seed": -1},
    ],
)
def test_bad_options_are_refused(option):
    with pytest.raises(InputError) as raised:
        run("boxman1", "F blue", **option)
    assert raised.value.code == ErrorCode.BAD_OPTION


def test_hop_pruning_warns():
    with pytest.warns(UserWarning, match="unsound"):
        assert plan("boxman1", "F blue", pruning="hops").prefix


def test_every_public_name_but_the_client_loads_without_ros_or_torch():
    names = sorted(set(complt_ros.__all__) - {"MissionClient"})
    script = (
        f"import sys; from complt_ros import {', '.join(names)}; run('nested', 'F c');"
        "assert not {'rclpy', 'torch'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_time_limit_covers_loading():
    world = buildings.lattice(5000, 0.6, metres=100)
    with pytest.raises(NoPlanError, match="time limit of 0.05 s"):
        complt_ros.plan(world, "G !p1", time_limit=0.05)
    assert "no move" in complt_ros.plan(world, "G !p1", time_limit=100).message
