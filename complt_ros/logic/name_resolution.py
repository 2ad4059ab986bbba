"""Matches the names in a formula against a world's labels."""

import difflib
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.formula import OPERATOR_RUN, WORDS, quote
from complt_ros.logic.labels import LABEL_LENGTH, tidy_label
from complt_ros.logic.tokenizer import HYPHENS, Token

_PLAIN_MARKS = str.maketrans(dict.fromkeys(HYPHENS, "-") | {"’": "'"})
_LISTED = 12
_COMPARED = 200  # difflib is too slow for thousands of long labels


def _loose(name: str) -> str:
    return tidy_label(tidy_label(name).casefold()).translate(_PLAIN_MARKS)


def _bare(name: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if c.isalnum())


class LabelMatcher:
    """A world's labels. An exact match has priority. Other spellings must match only one."""

    def __init__(self, labels: Iterable[str]) -> None:
        self._labels = sorted(set(labels))
        self._exact = {tidy_label(label): label for label in self._labels}
        self._exact.update((label, label) for label in self._labels)
        self._loose: dict[str, list[str]] = defaultdict(list)
        self._first_words: set[str] = set()
        for label in self._labels:
            self._loose[_loose(label)].append(label)
            words = label.split()
            if len(words) > 1 and not any(map(OPERATOR_RUN.fullmatch, words)):
                self._first_words.add(_loose(words[0]))
        self.has_numbers = any(label.isdigit() for label in self._labels)

    def matches(self, name: str) -> list[str]:
        exact = self._exact.get(name) or self._exact.get(tidy_label(name))
        return [exact] if exact else self._loose.get(_loose(name), [])

    def read(self, token: Token) -> tuple[str, str]:
        """Split a word or quoted name into leading operators and a label: `GFa` is `GF`, `a`."""
        name = token.value
        readings = [("", label) for label in self.matches(name)]
        if token.kind == "word" and tidy_label(name) not in self._exact:
            glued = len(name) - len(name.lstrip("FGX"))
            readings += [
                (name[:cut], label)
                for cut in range(max(1, glued - LABEL_LENGTH), glued + 1)
                if name[cut:] and not name[cut].isdigit()  # F1 is a name, not F of room 1
                for label in self.matches(name[cut:])
            ]
        if len(readings) > 1:
            ways = [" ".join([*operators[:10], f'"{label}"']) for operators, label in readings[:3]]
            raise token.error(f"{token} could mean {' or '.join(ways)}; write one of these")
        if not readings:
            raise self.unknown(token)
        return readings[0]

    def refuse_unquoted_phrase(self, tokens: Sequence[Token], at: int) -> None:
        """With labels `room` and `next room`, the words `next room` have two meanings."""
        if _loose(tokens[at].value) not in self._first_words:
            return
        phrase = _loose(tokens[at].value)
        for token in tokens[at + 1 : at + LABEL_LENGTH // 2]:
            if token.kind != "word":
                return
            phrase += " " + _loose(token.value)
            if phrase in self._loose:
                label = quote(self._loose[phrase][0])
                raise tokens[at].error(f"a label with spaces needs quotes: {label}")

    def unknown(self, token: Token) -> InputError:
        return token.error(f"unknown label {token}; {self._advice(token)}", ErrorCode.UNKNOWN_LABEL)

    def _advice(self, token: Token) -> str:
        name = token.value[: 2 * LABEL_LENGTH]
        if not self._labels:
            return "the world has no labelled regions"
        by_letters = {_bare(label) or label: label for label in self._labels}
        letters = set(_bare(name))
        nearby = sorted(by_letters, key=lambda key: len(letters ^ set(key)))[:_COMPARED]
        for typed in (name, name.lstrip("FGX")):
            if close := difflib.get_close_matches(_bare(typed), nearby, 1):
                return f"did you mean {quote(by_letters[close[0]])}?"
        if close := difflib.get_close_matches(name.casefold(), WORDS, 1, 0.8):
            return f"did you mean the operator '{close[0]}'?"
        more = len(self._labels) - _LISTED
        listed = ", ".join(map(quote, self._labels[:_LISTED]))
        return f"the labels are {listed}" + (f" and {more} more" if more > 0 else "")
