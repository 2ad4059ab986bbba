"""Reads a sentence as a formula. It refuses one that has no reading, or more than one."""

import difflib
import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice, product
from typing import Any

import lark

from complt_ros.english.grammar import FORMS, SPACED
from complt_ros.english.meanings import MEANINGS
from complt_ros.english.read_back import in_english
from complt_ros.english.recipes import all_of, conjuncts_of
from complt_ros.english.vocabulary import Symbol, Vocabulary, refusal, words_of
from complt_ros.errors import InputError
from complt_ros.logic.formula import Formula

_MOST_DIVISIONS = 256
_MOST_READINGS = 8
_KINDS = {"P": "place", "F": "signal", "A": "action"}


@cache
def _parser() -> lark.Lark:
    return lark.Lark(SPACED, ambiguity="explicit", maybe_placeholders=False)


def read_sentence(sentence: str, vocabulary: Vocabulary) -> Formula:
    try:
        divisions = list(islice(vocabulary.divisions(sentence), _MOST_DIVISIONS + 1))
    except InputError as error:
        if error.message.endswith("?"):
            raise
        forms = _nearest([word.key for word in words_of(sentence[:1000])])
        raise InputError(error.code, f"{error}. {forms}") from None
    if len(divisions) > _MOST_DIVISIONS:
        raise refusal(0, "too many names are also words of the grammar; put them in quotes")
    readings: dict[object, Formula] = {}
    furthest: tuple[int, list[Symbol]] = (-1, [])
    for symbols in divisions:
        parts = [f"{s.kind}{i} " if s.kind else f"{s.text} " for i, s in enumerate(symbols)]
        text = "".join(parts)
        try:
            for formula in _Reader(symbols, vocabulary).meanings(_parser().parse(text)):
                readings.setdefault(frozenset(conjuncts_of(formula)), formula)
            read = _first_of_adjacent_places(symbols)
        except lark.UnexpectedCharacters as error:
            read = text.count(" ", 0, error.pos_in_stream)
        except lark.UnexpectedEOF:
            read = len(symbols)
        position = symbols[read].start if read < len(symbols) else len(sentence.rstrip())
        furthest = max(furthest, (position, symbols), key=lambda pair: pair[0])
    if len(readings) > 1:
        raise _ambiguous(sentence, list(readings.values()), vocabulary)
    if not readings:
        raise _unread(sentence, *furthest)
    return next(iter(readings.values()))


class _Reader:
    def __init__(self, symbols: Sequence[Symbol], vocabulary: Vocabulary) -> None:
        self._symbols = symbols
        self._label_sets = vocabulary.label_sets
        self._known: dict[int, list[Any]] = {}

    def meanings(self, node: Any) -> list[Any]:
        if isinstance(node, str):
            return [Formula("label", name=self._symbols[int(node[1:])].text)]
        if id(node) not in self._known:
            found = dict.fromkeys(m for m in self._meanings(node) if m is not None)
            self._known[id(node)] = list(found)[:_MOST_READINGS]
        return self._known[id(node)]

    def _meanings(self, node: Any) -> Iterator[Any]:
        children = [self.meanings(child) for child in node.children]
        if node.data == "_ambig":
            return (meaning for child in children for meaning in child)
        meaning = self._place if node.data == "place" else MEANINGS[str(node.data)]
        return (meaning(*parts) for parts in islice(product(*children), 8 * _MOST_READINGS))

    def _place(self, *labels: Formula) -> Formula | None:
        """`the blue circle` is one place only if a region has both labels."""
        place = all_of(*labels)
        return place if any(place.labels <= held for held in self._label_sets) else None


def _first_of_adjacent_places(symbols: Sequence[Symbol]) -> int:
    pairs = (i for i in range(1, len(symbols)) if symbols[i - 1].kind == symbols[i].kind == "P")
    return next(pairs, 0)


def _unread(sentence: str, position: int, symbols: Sequence[Symbol]) -> InputError:
    symbol = next((s for s in symbols if s.start == position), None)
    cause = "the sentence ends too early"
    if symbol:
        what = f"the {_KINDS[symbol.kind]} " if symbol.kind else ""
        cause = f"{what}{sentence[symbol.start : symbol.end]!r} does not fit here"
    breaks = [s.end for s in symbols if s.text in (".", ";") and s.end <= position]
    words = [_KINDS.get(s.kind, s.text) for s in symbols if s.start >= max(breaks, default=0)]
    return refusal(position, f"{cause}. {_nearest(words)}")


def _nearest(words: Sequence[str]) -> str:
    typed = [word for word in words if word != "the"]

    def likeness(form: str) -> float:
        return difflib.SequenceMatcher(None, typed, re.findall(r"\w+|,", form.lower())).ratio()

    forms = sorted(FORMS, key=likeness, reverse=True)[:3]
    return "The nearest forms are: " + "; ".join(f"'{form}'" for form in forms)


def _ambiguous(sentence: str, readings: list[Formula], vocabulary: Vocabulary) -> InputError:
    one, other = (set(conjuncts_of(reading)) for reading in readings[:2])
    names = frozenset().union(*(part.labels for part in (one - other) or other))
    symbols = [s for s in next(vocabulary.divisions(sentence)) if s.kind and s.text in names]
    ways = " or ".join(f"'{in_english(reading, vocabulary)}'" for reading in readings[:2])
    cause = f"this can be read in two ways: {ways}. Write one of these"
    return refusal(symbols[-1].start if symbols else 0, cause)
