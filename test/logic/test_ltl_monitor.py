import random
import subprocess
import sys

from complt_ros.logic.conjuncts import split_conjuncts
from complt_ros.logic.ltl_monitor import LtlMonitor, Requirement
from complt_ros.logic.parser import parse
from complt_ros.logic.spot_translation import translate
from support.ltl import holds, random_formula, random_word


def after(text, word=""):
    """Each conjunct is its own owner, counted from 0."""
    parts = split_conjuncts(parse(str(text), frozenset("abcd")))
    monitor = LtlMonitor(Requirement(i, ((translate(p),),)) for i, p in enumerate(parts))
    for letter in word:
        monitor.read(frozenset(letter) - {"."})
    return monitor


def test_nothing_is_satisfied_before_the_first_letter():
    assert after("G !a").unsatisfied and not after("G !a").violated
    assert not after("G !a", ".").unsatisfied


def test_a_violation_is_seen_on_the_letter_that_dooms_the_formula():
    text = "G(a -> X(F b & G !b)) | G c"
    assert not after(text, ".b.").violated
    assert after(text, ".b.a").violated
    assert after("F(a & !a)").violated


def test_it_names_the_owners_of_the_conjuncts_that_fail():
    monitor = after("F a & F b & G !c", ".a.c")
    assert (monitor.violated, monitor.unsatisfied) == ({2}, {1, 2})


def test_no_branch_of_a_choice_is_lost():
    for letter in ("ab", "cd"):
        assert not after("(GF a & GF b) | (GF c & GF d)", [*".ab", letter]).unsatisfied


def test_a_conjunct_with_x_reads_only_the_regions():
    requirement = Requirement(1, ((translate(parse("X a", "a")),),), counts_regions=True)
    monitor = LtlMonitor([requirement])
    monitor.read(frozenset())
    monitor.read(frozenset("s"), is_move=False)
    monitor.read(frozenset("as"))
    assert not monitor.unsatisfied


def test_verdicts_on_standing_and_on_laps_agree_with_the_semantics():
    rng = random.Random(3)
    verdicts = set()
    for _ in range(200):
        formula = random_formula(rng, "abc")
        prefix, lap = random_word(rng, "abc")
        monitor = after(formula)
        for i, letter in enumerate(word := [*prefix, *lap]):
            if i == len(prefix):
                monitor.begin_lap()
            monitor.read(letter)
            assert (not monitor.unsatisfied) == holds(formula, word[: i + 1])
            assert not (monitor.violated and holds(formula, word))
        assert monitor.accepts_lap == holds(formula, prefix, lap)
        verdicts.add((monitor.accepts_lap, bool(monitor.violated)))
    assert verdicts == {(True, False), (False, False), (False, True)}


def test_the_monitor_needs_no_spot():
    script = "import sys, complt_ros.logic.ltl_monitor; sys.exit('spot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
