import copy
import pickle
import unicodedata

import pytest
import spot
from hypothesis import given, settings
from hypothesis import strategies as st

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.formula import WORDS, Formula, quote
from complt_ros.logic.labels import tidy_label
from complt_ros.logic.parser import MAX_DEPTH, parse
from complt_ros.logic.tokenizer import SYMBOLS
from support.shared import shared

LABELS = ["a", "b", "kitchen", "Garage", "Fridge", "room-1", "loading dock", "café"]
BINARY = ["->", "<->", "xor", "U", "W", "R", "M"]
seeded = settings(max_examples=200, derandomize=True, deadline=None)


def for_spot(formula):
    if formula.op == "label":
        return f'"{formula.name}"'
    parts = [f"({for_spot(operand)})" for operand in formula.operands]
    return formula.op + parts[0] if len(parts) == 1 else f" {formula.op} ".join(parts) or formula.op


def refusal(text, labels=LABELS):
    with pytest.raises(InputError) as caught:
        parse(text, labels)
    return caught.value


def rows(name):
    lines = shared(f"formulas/{name}.tsv").read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if "\t" in line and not line.startswith("#")]


def test_the_table_of_spellings():
    table = rows("spellings")
    assert len(table) >= 20
    for typed, expected in table:
        if expected.startswith("error: "):
            for word in expected.removeprefix("error: ").removeprefix("the ").split(", "):
                assert word in refusal(typed).message
        else:
            assert spot.formula(for_spot(parse(typed, LABELS))) == spot.formula(expected), typed


@pytest.mark.parametrize("name", ["menghi_patterns", "deepltl_finite", "deepltl_infinite"])
def test_published_formulas_read_as_in_spot(name):
    table = rows(name)
    assert table
    for *_, text in table:
        expected = spot.formula(text)
        labels = [ap.ap_name() for ap in spot.atomic_prop_collect(expected)]
        assert spot.formula(for_spot(parse(text, labels))) == expected, text


@pytest.mark.parametrize(
    ("typed", "labels", "understood"),
    [
        ("G !Garage", ["Garage", "arage"], "G !Garage"),
        ("G!garage&FGARAGE", ["Garage"], "(G !Garage) & (F Garage)"),
        ("GF f & F g", ["f", "g", "gf"], "(G F f) & (F g)"),
        ("GFf", ["f"], "G F f"),
        ('F "F" U "GF"', ["F", "GF"], '(F "F") U "GF"'),
        ("F Kitchen & F kitchen", ["Kitchen", "kitchen"], "(F Kitchen) & (F kitchen)"),
        ("f a & g !b u a", ["a", "b"], "(F a) & ((G !b) U a)"),
        ("F STRASSE", ["Straße"], "F Straße"),
        ("F cafe\u0301", ["café"], "F café"),
        ("F रसोई & F 厨房", ["रसोई", "厨房"], '(F "रसोई") & (F 厨房)'),
        ("F room\u20111->a", ["room-1", "a"], "(F room-1) -> a"),
        ("F 101 & F 1 & F 2.14", ["101", "1", "2.14"], '(F "101") & (F "1") & (F "2.14")'),
        ("1 U a | 0", ["a"], "(true U a) | false"),
        ("F ‘Loading\xa0 Dock’ & F «a»", ["loading dock", "a"], '(F "loading dock") & (F a)'),
        ("F “Bob’s desk”", ["Bob's desk"], 'F "Bob\'s desk"'),
        (r'F "12\" pipe"', ['12" pipe'], r'F "12\" pipe"'),
        ("F\u3000a\u200b&\n\tF\u2009b\ufeff", ["a", "b"], "(F a) & (F b)"),
        ("F OR or next a", ["OR", "a"], '(F "OR") | (X a)'),
        ("F next & next next", ["next"], '(F "next") & (X "next")'),
        ("not a until b & !b", ["a", "b"], "((!a) U b) & !b"),
        ("a V b", ["a", "b"], "a R b"),
        ("F a U b & a -> b -> a | b", ["a", "b"], "(((F a) U b) & a) -> (b -> (a | b))"),
    ],
)
def test_readings(typed, labels, understood):
    assert str(parse(typed, labels)) == understood


@pytest.mark.parametrize(
    ("typed", "labels", "message"),
    [
        ("G !garge", LABELS, "column 4: unknown label 'garge'; did you mean Garage?"),
        ("G !Garage", ["a"], "column 4: unknown label 'Garage'; the labels are a"),
        ("F cafe", LABELS, "column 3: unknown label 'cafe'; did you mean café?"),
        ("GFkichen", LABELS, "column 1: unknown label 'GFkichen'; did you mean kitchen?"),
        ("F loading_dock", LABELS, 'did you mean "loading dock"?'),
        ("alway a", LABELS, "did you mean the operator 'always'?"),
        ("G !F1", ["1", "F2"], "unknown label 'F1'"),
        ("G !1", ["2", "3"], "unknown label '1'"),
        ("aUb", ["a", "b"], "unknown label 'aUb'"),
        ('F ""', LABELS, 'unknown label ""'),
        ("F a", [], "the world has no labelled regions"),
    ],
)
def test_unknown_labels(typed, labels, message):
    assert refusal(typed, labels).code == ErrorCode.UNKNOWN_LABEL
    assert message in refusal(typed, labels).message


@pytest.mark.parametrize(
    ("typed", "labels", "message"),
    [
        (" \u00a0", LABELS, "the formula is empty"),
        ("F(a", LABELS, "column 2: this '(' is never closed"),
        ("F a)", LABELS, "column 4: this ')' has no '('"),
        ("F a & ", LABELS, "column 6: expected a label or '(' but found the end"),
        ("F a and or b", LABELS, "column 9: expected a label or '(' but found 'or'"),
        ("F ()", LABELS, "column 4: expected a label"),
        ("F a b", LABELS, "column 5: expected an operator such as '&' or 'U' before 'b'"),
        ('a "U" b', LABELS, "column 3: expected an operator"),
        ("a u b", ["a", "b", "u"], "column 3: expected an operator"),
        ("F a, F b", LABELS, "column 4: unexpected character ','"),
        ("a ∪ b", LABELS, "column 3: unexpected character '∪'"),
        ('F "loading dock', LABELS, "column 3: this quote is never closed"),
        ("F loading dock", LABELS, 'column 3: a label with spaces needs quotes: "loading dock"'),
        ("G !next room", ["room", "next room"], "needs quotes"),
        ("F bed and board", ["bed", "board", "bed and board"], "needs quotes"),
        ("G !F", ["f"], "'F' is an operator, and the label needs quotes: \"f\""),
        ("F W", ["W"], "'W' is an operator, and the label needs quotes"),
        ("F KITCHEN", ["Kitchen", "kitchen"], 'could mean "Kitchen" or "kitchen"'),
        ("G !Fridge", ["fridge", "ridge"], 'could mean "fridge" or F "ridge"'),
        ("GFridge", ["Fridge", "ridge"], 'could mean G "Fridge" or G F "ridge"'),
        ("G !true", ["true"], "'true' is both an operator and a label"),
        ("next or a", ["next", "or", "a"], "'next' is both an operator and a label"),
    ],
)
def test_syntax_errors_and_words_with_two_readings(typed, labels, message):
    assert refusal(typed, labels).code == ErrorCode.BAD_FORMULA
    assert message in refusal(typed, labels).message


def test_the_deepest_formula_survives_recursion():
    formula = parse("F(a & " * (MAX_DEPTH // 2) + "b" + ")" * (MAX_DEPTH // 2), LABELS)
    for twin in (pickle.loads(pickle.dumps(formula)), copy.deepcopy(formula)):
        assert (twin, hash(twin), repr(twin)) == (formula, hash(formula), repr(formula))
    assert parse(str(formula), formula.labels) == formula
    assert "limit of 100" in refusal(f"!{formula}").message


def test_long_conjunctions_and_spare_brackets_are_not_deep():
    assert len(parse(" & ".join(["F a"] * 3000), LABELS).operands) == 3000
    assert str(parse("(" * 5000 + "a" + ")" * 5000, LABELS)) == "a"


def formulas(names):
    leaves = names.map(lambda name: Formula("label", name=name))
    return st.recursive(
        leaves | leaves | st.sampled_from([Formula("true"), Formula("false")]),
        lambda inner: (
            st.builds(Formula, st.sampled_from("!XFG"), st.tuples(inner))
            | st.builds(Formula, st.sampled_from(BINARY), st.tuples(inner, inner))
            | st.builds(
                Formula, st.sampled_from("&|"), st.lists(inner, min_size=2, max_size=3).map(tuple)
            )
        ),
        max_leaves=8,
    )


def spelt(formula, random):
    """The formula in a random one of its spellings."""

    def any_case(word):
        return random.choice([str.lower, str.upper, str.title, str])(word)

    def space():
        return random.choice([" ", "  ", "\t", "\n", "\xa0", "\u2003", "\u3000"])

    def operand(inner):
        text = spelt(inner, random)
        return f"({text})" if len(inner.operands) > 1 or random.random() < 0.3 else text

    if formula.op == "label":
        name = unicodedata.normalize(random.choice(["NFC", "NFD"]), any_case(formula.name))
        left, right = random.choice(['""', "“”", "„“", "''", "‘’", "«»"])
        return left + name + right if " " in name or random.random() < 0.3 else name
    words = [any_case(word) for word, op in WORDS.items() if op == formula.op]
    op = random.choice([formula.op, *SYMBOLS.get(formula.op, ()), *words])
    parts = [operand(inner) for inner in formula.operands]
    is_glued = (not op.isalpha() or op in "FGX" and parts[0] in LABELS) and random.random() < 0.5
    gap = "" if is_glued else space()
    return op + gap + parts[0] if len(parts) == 1 else (gap + op + gap).join(parts) or op


@seeded
@given(formulas(st.sampled_from(LABELS)), st.randoms(use_true_random=True))
def test_every_spelling_reads_back(formula, random):
    assert parse(spelt(formula, random), LABELS) == formula


AWKWARD = ["F", "GF", "U", "V", "u", "gf", "Fa", "a", "not", "Until", "xor", "a-", "\\", "“", "7"]
NAMES = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=5).map(tidy_label).filter(bool)


@seeded
@given(formulas(NAMES))
def test_what_is_printed_reads_back_whatever_the_labels(formula):
    assert parse(str(formula), formula.labels) == formula
    assert all(
        parse(quote(name), [*formula.labels, *AWKWARD]).name == name for name in formula.labels
    )


@seeded
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["", "", "!", "F", "G", "X", "GF", "!F"]),
            st.sampled_from("abcde"),
            st.sampled_from([*BINARY, "&", "&", "|", "|"]),
        ),
        min_size=2,
        max_size=6,
    )
)
def test_precedence_is_spots(terms):
    text = " ".join(" ".join(term) for term in terms) + " z"
    assert spot.formula(for_spot(parse(text, "abcdez"))) == spot.formula(text)


PIECES = [*LABELS, *WORDS, *"FGXUWRMV()!&|\"'\\-<>[]  01", "->", "gf", "\u0301", "\ud800"]


@settings(seeded, max_examples=600)
@given(st.text(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_formula_or_one_line(text):
    try:
        formula = parse(text, LABELS)
    except InputError as error:
        assert error.code in (ErrorCode.BAD_FORMULA, ErrorCode.UNKNOWN_LABEL)
        assert error.message.startswith(("column ", "the formula is empty"))
        assert error.message.isprintable()
    else:
        assert formula.labels <= set(LABELS)
        assert parse(str(formula), LABELS) == formula
