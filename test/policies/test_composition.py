import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import FREE_SPACE
from complt_ros.logic.parser import parse
from complt_ros.policies.composition import best_move, compose, task_for
from complt_ros.policies.exact_values import MapPrimitives, semantic_grid_of
from complt_ros.policies.primitives import Values
from support.views import DOWN, LEFT, RIGHT, UP, region_grid_of

BOARD = region_grid_of("#P#", "b.B", "#w#")
VALUES = MapPrimitives(semantic_grid_of(BOARD)).values((1, 1))


def task(text):
    return parse(text, BOARD.world.labels)


@pytest.mark.parametrize(
    ("text", "move"),
    [
        ("blue & square", RIGHT),
        ("blue & !square", LEFT),
        ("white | (blue & circle)", DOWN),
        ("!(blue | purple)", DOWN),
        ("!!purple", UP),
        ("true", UP),
        ("false", None),
        ("blue & purple", None),
        ("white & square", None),
    ],
)
def test_composed_tasks_move_to_their_goal(text, move):
    assert best_move(VALUES, task(text)) == move


def test_de_morgans_law_holds_exactly():
    left, right = (compose(VALUES, task(t)) for t in ("!(blue & square)", "!blue | !square"))
    assert np.array_equal(left, right)


@pytest.mark.parametrize("q", [np.full((1, 4), np.nan), np.zeros((0, 4))])
def test_values_that_say_nothing_give_no_move(q):
    assert best_move(Values({"blue": q}, q, q), task("blue")) is None


def test_names_a_label_that_has_no_primitive():
    with pytest.raises(InputError, match="'dock'") as refusal:
        best_move(VALUES, parse("dock", frozenset(["dock"])))
    assert refusal.value.code == ErrorCode.BAD_WEIGHTS


def test_refuses_a_temporal_task():
    with pytest.raises(InputError, match="only AND, OR and NOT"):
        best_move(VALUES, task("F blue"))


def test_a_task_has_only_the_negations_that_it_needs():
    sets = [frozenset(s) for s in ("a", "ab", "abc", "c")]
    assert [str(task_for(s, sets)) for s in sets] == [
        "a & !b",
        "a & b & !c",
        "a & b & c",
        "c & !a",
    ]
    assert str(task_for(FREE_SPACE, sets)) == "!(a | b | c)"
    assert str(task_for(FREE_SPACE, [])) == "true"


@settings(derandomize=True, deadline=None)
@given(st.sets(st.frozensets(st.sampled_from("abcde"))))
def test_a_label_sets_task_accepts_no_other(sets):
    top, bottom = np.ones((1, 4)), np.zeros((1, 4))
    for wanted, goal in itertools.product(sets, sets | {FREE_SPACE}):
        values = Values({name: top if name in goal else bottom for name in "abcde"}, top, bottom)
        assert compose(values, task_for(wanted, sets)).all() == (goal == wanted)
