import random
import subprocess
import sys

from complt_ros.logic.conjuncts import split_conjuncts
from complt_ros.logic.ltl_monitor import LtlMonitor
from complt_ros.logic.parser import parse
from complt_ros.logic.spot_translation import translate
from support.ltl import holds, random_formula, random_word


def automata(text):
    return [translate(part) for part in split_conjuncts(parse(str(text), frozenset("abcd")))]


def after(text, word):
    monitor = LtlMonitor(automata(text))
    for letter in word:
        monitor.read(frozenset(letter) - {"."})
    return monitor


def test_nothing_is_satisfied_before_the_first_letter():
    assert not after("G !a", "").satisfied and not after("G !a", "").violated
    assert after("G !a", ".").satisfied


def test_a_violation_is_seen_on_the_letter_that_dooms_the_formula():
    text = "G(a -> X(F b & G !b)) | G c"
    assert not after(text, ".b.").violated
    assert after(text, ".b.a").violated
    assert after("F(a & !a)", "").violated


def test_no_branch_of_a_choice_is_lost():
    monitor = after("(GF a & GF b) | (GF c & GF d)", ".ab")
    for letter in ("ab", "cd"):
        resumed = LtlMonitor(automata("(GF a & GF b) | (GF c & GF d)"), monitor.states)
        resumed.read(frozenset(letter))
        assert resumed.satisfied


def test_verdicts_agree_with_the_semantics_also_after_resuming():
    rng, verdicts = random.Random(3), set()
    for _ in range(200):
        formula, word = random_formula(rng, "abc"), sum(random_word(rng, "abc"), [])
        monitor = LtlMonitor(automata(formula))
        for i, letter in enumerate(word):
            monitor.read(letter)
            monitor = LtlMonitor(automata(formula), monitor.states, letter)
            verdicts.add((monitor.satisfied, monitor.violated))
            assert monitor.satisfied == holds(formula, word[: i + 1])
            assert not (monitor.violated and holds(formula, word))
    assert verdicts == {(True, False), (False, False), (False, True)}


def test_the_monitor_needs_no_spot():
    script = "import sys, complt_ros.logic.ltl_monitor; sys.exit('spot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
