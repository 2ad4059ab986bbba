"""Errors for formulas in notations that the parser does not accept."""

import random

import pytest

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.parser import parse
from support.ltl import random_formula


def message(text, labels="abc"):
    with pytest.raises(InputError) as caught:
        parse(text, labels)
    return caught.value


@pytest.mark.parametrize(
    ("before", "bound", "after"),
    [
        ("F", "[0,50]", " a"),
        ("G", "[0..5]", "!a"),
        ("G", "[..]", " a"),
        ("a U", "[0,5]", " b"),
        ("a until ", "[0:5]", " b"),
        ("F", "<=5", " a"),
        ("F ", "< 5", " a"),
        ("G", "≥3", " a"),
        ("F_", "[0,5]", " a"),
        ("F_", "{[0, 2.5]}", "(a)"),
        ("F^", "{<=5}", " a"),
        ("F_", r"{\leq 5}", " a"),
        ("F", "{0,5}", " a"),
        ("F", "(0,5]", " a"),
        ("F", "(0, 5)", " a"),
        ("X", "[3]", " a"),
        ("F b & GF", "[0,inf)", " a"),
        ("<>", "[t1,t2]", " a"),
        ("[]", "[0s,10s]", " a"),
        ("Eventually", "[1,2]", " a"),
    ],
)
def test_time_bounds(before, bound, after):
    error = message(before + bound + after)
    assert error.code == ErrorCode.BAD_FORMULA
    cause = f"time bounds are not supported; remove '{bound}'"
    assert error.message == f"column {len(before) + 1}: {cause}"


@pytest.mark.parametrize(
    "typed", ["G[F a]", "F[a] U b", "F(1, 2)", "F(1, 2) & a", "shelf[1] U a", '"F[0,5] a", b']
)
def test_other_brackets_and_commas_are_not_called_time_bounds(typed):
    assert "unexpected character" in message(typed).message


@pytest.mark.parametrize(
    ("typed", "infix"),
    [
        ("& F a F b", "(F a) & (F b)"),
        ("U a b", "a U b"),
        ("| a & b c", "a | (b & c)"),
        ("! & a b", "!(a & b)"),
        ("G i a F b", "G (a -> (F b))"),
        ("e a GFb", "a <-> (G F b)"),
        ("U true a", "true U a"),
        ('(and (F a) (G (not "b")))', "(F a) & (G !b)"),
    ],
)
def test_prefix_notation(typed, infix):
    error = message(typed)
    assert error.code == ErrorCode.BAD_FORMULA
    assert error.message.endswith(f"prefix notation; write it in infix notation: {infix}")


def test_the_suggested_infix_form_is_the_same_formula():
    def in_prefix(formula):
        return " ".join([formula.name or formula.op, *map(in_prefix, formula.operands)])

    rng = random.Random(0)
    for _ in range(200):
        formula = parse(f"({random_formula(rng, 'abc')}) U a", "abc")
        assert parse(message(in_prefix(formula)).message.rpartition(": ")[2], "abc") == formula


@pytest.mark.parametrize(
    ("typed", "labels"),
    [
        ("& F a", "a"),
        ("& F a & F b", "ab"),
        ("& a b c", "abc"),
        ("F (a", "a"),
        ("G i a F b", "abi"),
        ("& " * 3000 + "a " * 3001, "a"),
    ],
    ids=lambda value: value[:12],
)
def test_other_mistakes_are_not_called_prefix_notation(typed, labels):
    assert "prefix" not in message(typed, labels).message
