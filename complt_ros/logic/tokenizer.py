"""Splits a formula's text into symbols, words and quoted names."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from complt_ros.errors import ErrorCode, InputError

SYMBOLS = {
    "(": ("(",),
    ")": (")",),
    "!": ("!", "~", "¬"),
    "&": ("&", "&&", "/\\", "∧"),
    "|": ("|", "||", "\\/", "∨"),
    "xor": ("^", "⊕", "⊻"),
    "->": ("->", "-->", "=>", "→", "⟶", "⇒", "⟹"),
    "<->": ("<->", "<-->", "<=>", "↔", "⟷", "⇔", "⟺"),
    "F": ("<>", "◇", "◊", "⋄", "♢"),
    "G": ("[]", "□", "◻", "☐", "⬜"),
    "X": ("○", "◯"),
    "true": ("⊤",),
    "false": ("⊥",),
}
"""The symbols that can be written for each operator."""

QUOTES = ('"“”„', "'‘’‚", "«»")
"""Groups of quotes. Any two of a group form a pair, because editors often swap them."""

HYPHENS = "-\u2010\u2011\u2012\u2013\u2212"
_INVISIBLE = "\u200b\u2060\ufeff\ufe0e\ufe0f"
_MEANING = {spelling: op for op, spellings in SYMBOLS.items() for spelling in spellings}
_SYMBOL = re.compile("|".join(map(re.escape, sorted(_MEANING, key=len, reverse=True))))

_TEMPORAL = "|".join(re.escape(spelling) for op in "FGX" for spelling in SYMBOLS[op])
_TIME_BOUND = re.compile(
    rf"""
    (?: {_TEMPORAL} | \b(?:[FGX]+|[UWRMV]|eventually|finally|always|globally|next|until) )
    \s*[_^]?\s*
    (?P<bound>
        [<>=≤≥]=?\s*\w+                             # <=5
      | [\[({{]+
        (?=[^\])}}]*(?:\b\d|[,:<≤]|\.\.))           # holds a number or a range
        [\w\s.,:;<>=≤≥∞+\\$-]+
        [\])}}]+                                    # [0,5], (0,5], {{<=5}}
        (?=\s*[^\s&|)∧∨-])                          # an operand follows, unlike in F(1, 2)
    )
    """,
    re.VERBOSE | re.IGNORECASE,
)
_BOUND_LENGTH = 60


@dataclass(frozen=True)
class Token:
    """`value` is a symbol's operator, or the word, or the name without its quotes."""

    kind: Literal["symbol", "word", "quoted", "end"]
    value: str
    typed: str
    column: int

    def error(self, cause: str, code: ErrorCode = ErrorCode.BAD_FORMULA) -> InputError:
        line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in cause)
        return InputError(code, f"column {self.column}: {line}")

    def __str__(self) -> str:
        if self.kind == "end":
            return "the end of the formula"
        text = self.typed if len(self.typed) <= 40 else self.typed[:37] + "..."
        return text if self.kind == "quoted" else f"'{text}'"


def tokenize(text: str) -> list[Token]:
    """The tokens, and one of kind "end". Columns count characters from 1."""
    tokens = []
    at = 0
    while at < len(text):
        if text[at].isspace() or text[at] in _INVISIBLE:
            at += 1
            continue
        if symbol := _SYMBOL.match(text, at):
            token = Token("symbol", _MEANING[symbol[0]], symbol[0], at + 1)
        elif family := next((family for family in QUOTES if text[at] in family), None):
            token = _quoted(text, at, family)
        else:
            token = _word(text, at)
        tokens.append(token)
        at += len(token.typed)
    return [*tokens, Token("end", "", "", len(text.rstrip()) + 1)]


def _quoted(text: str, at: int, family: str) -> Token:
    match = re.compile(rf"(?s).((?:\\.|[^\\{family}])*)[{family}]").match(text, at)
    if not match:
        raise Token("symbol", "", text[at], at + 1).error("this quote is never closed")
    name = re.sub(rf"\\([\\{''.join(QUOTES)}])", r"\1", match[1])
    return Token("quoted", name, match[0], at + 1)


def _is_letter(character: str) -> bool:
    if character in _INVISIBLE:  # also true for "", at the end of the text
        return False
    return character.isalnum() or character == "_" or unicodedata.category(character)[0] == "M"


def _word(text: str, at: int) -> Token:
    """Letters, digits and accents, joined by single hyphens or full stops."""
    end = at
    while _is_letter(text[end : end + 1]) or (
        at < end < len(text) and text[end] in HYPHENS + "." and _is_letter(text[end + 1 : end + 2])
    ):
        end += 1
    if end == at:
        raise _unexpected_character(text, at)
    return Token("word", text[at:end], text[at:end], at + 1)


def _unexpected_character(text: str, at: int) -> InputError:
    for match in _TIME_BOUND.finditer(text, max(0, at - _BOUND_LENGTH), at + _BOUND_LENGTH):
        if match.start("bound") <= at < match.end():
            bound = Token("symbol", "", match["bound"], match.start("bound") + 1)
            return bound.error(f"time bounds are not supported; remove {bound}")
    token = Token("symbol", "", text[at], at + 1)
    advice = "join the parts with '&'" if text[at] in ",;" else "a label with it needs quotes"
    return token.error(f"unexpected character {token}; {advice}")
