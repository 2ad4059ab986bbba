import random

import pytest

from complt_ros.logic.conjuncts import goals, split_conjuncts
from complt_ros.logic.formula import Formula
from complt_ros.logic.parser import parse
from support.ltl import holds, random_formula, random_word

LABELS = frozenset("abcd")


@pytest.mark.parametrize(
    "text, parts",
    [
        ("F a & (F b & F a)", ["F a", "F b"]),
        ("G(F a & F b & !c)", ["G F a", "G F b", "G !c"]),
        ("!F(a | b)", ["G !a", "G !b"]),
        ("G(a -> (F b & F c))", ["G(a -> F b)", "G(a -> F c)"]),
        ("F(a & F b & F c)", ["F(a & F b)", "F(a & F c)"]),
        ("!d U (a & F b & F c)", ["!d U (a & F b)", "!d U (a & F c)"]),
        ("GF(a & F(b & F c))", ["G F a", "G F b", "G F c"]),
        ("F(a & b)", ["F(a & b)"]),
        ("F(a & F b)", ["F(a & F b)"]),
        ("!F a", ["!F a"]),
        ("(F a & F b) | F c", ["(F a & F b) | F c"]),
    ],
)
def test_splits(text, parts):
    assert split_conjuncts(parse(text, LABELS)) == tuple(parse(part, LABELS) for part in parts)


@pytest.mark.parametrize(
    "template",
    [
        "{0}",
        "G({0} & {1})",
        "!({0} | X F {1})",
        "F({0} & F {1} & F {2})",
        "GF({0} & F({1} & F {2}))",
    ]
    + ["{0} U (F {1} & F {2})", "{0} -> X({1} & {2})"],
)
def test_the_parts_mean_the_whole(template):
    rng = random.Random(0)
    for _ in range(60):
        operands = (f"({random_formula(rng, LABELS, depth=2)})" for _ in range(3))
        formula = parse(template.format(*operands), LABELS)
        joined = Formula("&", split_conjuncts(formula))
        for word in (random_word(rng, LABELS) for _ in range(10)):
            assert holds(joined, *word) == holds(formula, *word), (str(formula), word)


@pytest.mark.parametrize(
    "text, labels",
    [
        ("F(a & !b)", "a"),
        ("(a U b) & G(c -> F d)", "bd"),
        ("G(a | b) & c", ""),
        ("!G !a & !F b", "a"),
        ("FG a", "a"),
        ("G(a -> X b)", "b"),
        ("a W b", ""),
        ("a M b", "a"),
        ("!(!a R !b)", "b"),
    ],
)
def test_goals(text, labels):
    assert goals(parse(text, LABELS)) == frozenset(labels)
