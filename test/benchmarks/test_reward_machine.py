import itertools

import pytest

from benchmarks.baselines.reward_machine import RewardMachine
from benchmarks.torus import rounds
from complt_ros.logic.parser import parse
from support.ltl import holds

LETTERS = [frozenset(letter) for letter in ("", "a", "b", "c")]


@pytest.mark.parametrize("text", ["F a & G !b", "!a U (b & F c)", "F(a & (!b U c)) & F b"])
def test_a_task_ends_with_a_reward_exactly_when_stopping_satisfies_it(text):
    machine = RewardMachine(text, LETTERS)
    formula = parse(text, frozenset("abc"))
    endings = set()
    for word in itertools.product(LETTERS, repeat=4):
        state = machine.initial
        for length, letter in enumerate(word, 1):
            transition = machine.transitions[state][letter]
            state = transition.target
            assert (transition.ended and transition.reward == 1) == holds(formula, word[:length])
            if transition.ended:
                endings.add(transition.reward)
                break
    assert 1 in endings


def test_a_violation_ends_the_task_with_no_reward():
    machine = RewardMachine("F a & G !b", LETTERS)
    transition = machine.transitions[machine.initial][frozenset("b")]
    assert transition.ended and transition.reward == 0


def test_rounds_do_not_share_letters():
    word = [frozenset(letter) for letter in "abbcaba"]
    assert rounds(RewardMachine("F a & F b", LETTERS), word) == 3


def test_a_formula_with_no_deterministic_automaton_is_refused():
    with pytest.raises(ValueError, match="no deterministic automaton"):
        RewardMachine("FG a", LETTERS)
