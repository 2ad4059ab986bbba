import pickle
import random
import subprocess
import sys

import pytest

from complt_ros.logic.formula import Formula
from complt_ros.logic.parser import parse
from complt_ros.logic.spot_translation import translate
from support.ltl import holds, random_formula, random_word

MANY = "abcdefghijkl"


def accepts(automaton, prefix, cycle):
    states = {automaton.initial}
    for letter in prefix:
        states = automaton.read(states, letter)
    return bool(states & automaton.repeating(cycle))


@pytest.mark.parametrize("labels, depth", [("abc", 3), (MANY, 4)])
def test_automata_accept_what_the_semantics_say(labels, depth):
    rng = random.Random(1)
    verdicts = set()
    for _ in range(120):
        formula = random_formula(rng, labels, depth)
        automaton = translate(formula)
        assert {edge.target for edge in automaton.edges} <= automaton.states
        for word in (random_word(rng, labels) for _ in range(15)):
            verdicts.add(holds(formula, *word))
            assert accepts(automaton, *word) == holds(formula, *word), (str(formula), word)
    assert verdicts == {True, False}


@pytest.mark.parametrize("name", ["Garage", "true", "p1", 'a" | "b', "küche 2"])
def test_a_label_is_never_read_as_syntax(name):
    automaton = translate(Formula("G", (Formula("!", (Formula("label", name=name),)),)))
    assert automaton.labels == {name}
    assert accepts(automaton, [], [frozenset()])
    assert not accepts(automaton, [frozenset([name])], [frozenset()])


def test_a_sequence_of_thirty_goals_stays_small():
    text = "".join(f"F(p{i} & " for i in range(29)) + "F p29" + ")" * 29
    assert len(translate(parse(text, {f"p{i}" for i in range(30)})).states) == 31


def test_a_fresh_process_gives_the_same_automata_in_another_order():
    rng = random.Random(2)
    formulas = [random_formula(rng, labels, 4) for labels in ["abcd", MANY] * 40]
    script = (
        "import pickle, sys; from complt_ros.logic.spot_translation import translate;"
        "pickle.dump(list(map(translate, pickle.load(sys.stdin.buffer))), sys.stdout.buffer)"
    )
    backwards = pickle.dumps(formulas[::-1])
    done = subprocess.run([sys.executable, "-c", script], input=backwards, capture_output=True)
    assert pickle.loads(done.stdout)[::-1] == list(map(translate, formulas))
