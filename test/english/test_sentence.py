import random

import pytest

from complt_ros.english.grammar import FORMS
from complt_ros.english.reading import read_back, to_formula
from complt_ros.english.vocabulary import Vocabulary
from complt_ros.errors import InputError
from complt_ros.logic.parser import parse
from support.ltl import holds, random_formula, random_word

PLACES = ("a", "b", "c", "kitchen", "ward2", "loading dock", "then")
NAMES = Vocabulary(
    (*(frozenset([name]) for name in PLACES), frozenset(["blue", "circle"])),
    frozenset(["s", "battery_low"]),
    frozenset(["load", "unload"]),
)
SHORT = {"k": "kitchen", "w": "ward2", "l": "load", "u": "unload", "o": "circle", "e": "blue"}

# Sentences of one meaning, words that satisfy it, and words that do not. What follows | repeats.
CASES = [
    (["go to the kitchen", "Please visit kitchen.", "drive to the Kitchen!", "find a kitchen"], ["- k -"], ["- a"]),
    (["visit a and b", "go to a, b", "visit both a and b in any order", "go to a and visit b"], ["b a", "a b"], ["a", "b"]),
    (["go to a or b", "visit either a or b"], ["- a", "- b"], ["- c"]),
    (
        ["go to a, then b, then c", "first visit a, then go to b and finally c", "visit a, b and c in that order", "Go to a. Then b. After that, c."],
        ["a b c", "c a - b a c"],
        ["a c b", "b a c"],
    ),
    (["visit a and b, then c"], ["a b c", "b a c"], ["a c b", "b c a"]),
    (["visit a before b"], ["- a b"], ["b a b", "a"]),
    (["go to b after a"], ["b a b"], ["b a"]),
    (
        ["visit a and b, but never enter c", "go to a and b without entering c", "visit a and b, avoiding c", "don’t go to c; visit a and b"],
        ["a - b"],
        ["a c b", "a b c", "a"],
    ),
    (["avoid a and b", "keep out of a or b", "do not go through a or b"], ["- c"], ["- a", "- b"]),
    (["keep out of a until you reach b", "never enter a before b"], ["- b a"], ["a b", "-"]),
    (["go to a and end in b", "go to a, then park at b"], ["b a b"], ["a b -", "b"]),
    (["stay in a or b", "never leave a or b"], ["a b a"], ["a - b"]),
    (["patrol a and b", "keep visiting a and b", "visit a and b again and again", "go back and forth between a and b"], ["| a - b"], ["a b | a"]),
    (["patrol a, b and c in that order"], ["- | a - b - c -", "| b c a"], ["- | a c b", "- | b c a", "| a b a b c", "a b c -"]),
    (["after visiting a, go to b", "whenever you enter a, visit b", "go to b every time you reach a"], ["-", "a b a b"], ["a b a"]),
    (["after each visit to a, keep out of c until b"], ["c a b c"], ["a c b", "a"]),
    (["after visiting a, never enter b", "never return to b after a"], ["b a -"], ["b a b"]),
    (["never return to a after leaving it"], ["- a a b"], ["a b a"]),
    (["use a one way, from b"], ["- b a - b a -"], ["- a", "b a b", "b - a"]),
    (["load at a, then unload at ward 2", "go to a and load, then go to Ward-2 and unload there"], ["a al w wu"], ["wu al", "al w -u", "a -l wu"]),
    (["wait in a for s", "wait at a until s is on"], ["a as"], ["s a"]),
    (["whenever s, go to a", "when there is a s, go to a", "go to a each time s turns on"], ["-", "s - a"], ["a s -"]),
    (["while s, keep out of a", "avoid a during s"], ["a as s s - a"], ["s as -", "a | as"]),
    (["while s, stay at a", "whenever s, go to a and stay there until it is off"], ["s as as a -"], ["s as s as", "s -"]),
    (["never be in a while s"], ["a - s"], ["a as s"]),
    (["keep doing load at a"], ["| a al"], ["al | a -l"]),
    (["go to the blue circle"], ["eo"], ["e o"]),
]  # fmt: skip


def formula_of(sentence):
    return parse(to_formula(NAMES, sentence), NAMES.kinds)


def accepts(formula, text):
    parts = [part.split() for part in text.split("|")]
    return holds(formula, *([{SHORT.get(c, c) for c in x} for x in part] for part in parts))


@pytest.mark.parametrize(("sentences", "good", "bad"), CASES, ids=[case[0][0] for case in CASES])
def test_each_form_and_its_read_back_mean_what_they_say(sentences, good, bad):
    for sentence in sentences:
        said = read_back(NAMES, str(formula := formula_of(sentence))).text
        for reading in (formula, formula_of(said)):
            assert [accepts(reading, word) for word in good + bad] == [
                w in good for w in good + bad
            ], sentence


def test_each_form_that_an_error_offers_can_be_read():
    for form in FORMS:
        for place in "abc":
            form = form.replace("PLACE", place, 1)
        assert formula_of(form.replace("ACTION", "load").replace("SIGNAL", "battery low"))


def test_a_read_back_that_is_in_the_grammar_is_equivalent():
    rng = random.Random(0)
    read = 0
    names = ["b", "then", "loading dock", "s", "load"]
    for _ in range(1200):
        formula = random_formula(rng, names, rng.randint(1, 3))
        if "ake sure" not in (said := read_back(NAMES, str(formula)).text):
            again = formula_of(said)
            read = read + 1
            for word in (random_word(rng, names) for _ in range(40)):
                assert holds(again, *word) == holds(formula, *word), (str(formula), said)
    assert read > 100


@pytest.mark.parametrize(
    ("sentence", "words"),
    [
        ("go to the kichen", ["column 11", "did you mean kitchen?"]),
        ("go to ward 3", ["column 7", "'ward 3'"]),
        ("go quickly to b", ["column 4", "'go to PLACE'"]),
        ("if s, go to b", ["column 1", "'whenever SIGNAL, go to PLACE'"]),
        ("go to b, and then go to", ["ends too early", "'go to PLACE, then PLACE'"]),
        ("", ["ends too early"]),
        ("go to s", ["column 7", "the signal 's' does not fit"]),
        ("avoid b kitchen", ["column 9"]),
        ("go to b and c or kitchen", ["column 15"]),
        ("whenever s, go to b and visit c", ["two ways", "'Whenever s is on, go to b. Go to c.'"]),
        ("go to b, then visit c and go to the kitchen", ["two ways"]),
        ("go to b" + " and b" * 200, ["limit of 200"]),
    ],
)
def test_a_sentence_without_exactly_one_reading_is_refused(sentence, words):
    with pytest.raises(InputError) as caught:
        to_formula(NAMES, sentence)
    assert all(word in caught.value.message for word in words), caught.value.message


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("F a -> F b", "needs no move"),
        ("F a & !b", "restricts only the start; `G !b`"),
        ("F a & b", "`F b` is a goal"),
        ("GF(a & F(b & F c))", "fixes no order"),
        ("G(s -> F a)", "use standby"),
        ("F a & G !b & G(a -> F c) & GF c", ""),
    ],
)
def test_a_formula_that_probably_means_something_else_gets_a_warning(formula, words):
    warnings = read_back(NAMES, formula).warnings
    assert len(warnings) == bool(words) and words in "".join(warnings)
