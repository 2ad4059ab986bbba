import random

from complt_ros.logic.progression import Progression
from complt_ros.logic.remainder import Wording, remainder
from support.ltl import holds, random_formula, random_word


def after(progression, state, word):
    marks = []
    for letter in word:
        state, met = progression.read(state, letter)
        marks.append(met)
    return state, any(marks)


def test_what_is_left_and_what_is_owed_agree_with_the_semantics():
    rng = random.Random(0)
    patrols = 0
    for _ in range(600):
        formula = random_formula(rng, "abc")
        (prefix, cycle) = random_word(rng, "abc")
        progression = Progression(formula)
        word = [*prefix, *cycle]
        state, _ = after(progression, progression.initial, word)
        truth = holds(formula, prefix, cycle)
        assert holds(remainder(progression, state, Wording()), word[-1:], cycle) == truth, formula
        assert progression.rests(state, word[-1]) == holds(formula, word), formula
        if not progression.subformulas.is_persistent:
            state, _ = after(progression, state, cycle * 12)
            assert after(progression, state, cycle * 12)[1] == truth, formula
            patrols += 1
    assert patrols > 300
