"""A world's names, and how a sentence is divided into names and the grammar's words."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from complt_ros.english.grammar import KEYWORDS
from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import FREE_SPACE, LabelSet, tidy_label
from complt_ros.world.model import World

MOST_WORDS = 200
_TOKEN = re.compile(
    r"""["“„](?P<quoted>(?:[^"“”\\]|\\.)*)["”“]|\d+|[^\W\d_]+(?:['’][^\W\d_]+)*|[^\s_-]"""
)


class Word(NamedTuple):
    key: str
    start: int
    end: int
    is_quoted: bool = False


class Symbol(NamedTuple):
    """`kind` is P for a place, F for a signal or a flag, A for an action, or empty for a word."""

    kind: str
    text: str
    start: int
    end: int


def words_of(text: str) -> list[Word]:
    """`ward2`, `ward_2` and `Ward 2` have the same words."""
    return [
        Word(m[0].casefold().replace("’", "'"), *m.span())
        if m["quoted"] is None
        else Word(tidy_label(re.sub(r"\\(.)", r"\1", m["quoted"])), *m.span(), is_quoted=True)
        for m in _TOKEN.finditer(text)
    ]


def refusal(start: int, cause: str, code: ErrorCode = ErrorCode.BAD_FORMULA) -> InputError:
    return InputError(code, f"column {start + 1}: {cause}")


@dataclass(frozen=True)
class Vocabulary:
    label_sets: tuple[LabelSet, ...]
    facts: LabelSet = FREE_SPACE
    """Signals and flags."""
    actions: LabelSet = FREE_SPACE

    @classmethod
    def of(cls, world: World) -> "Vocabulary":
        site = world.site
        objects = (frozenset([name]) for name in world.objects)
        actions = frozenset(action.name for action in site.actions)
        return cls((*world.label_sets, *objects), site.facts - actions, actions)

    @cached_property
    def kinds(self) -> dict[str, str]:
        groups = {"P": FREE_SPACE.union(*self.label_sets), "F": self.facts, "A": self.actions}
        return {name: kind for kind, names in groups.items() for name in sorted(names)}

    @cached_property
    def _by_words(self) -> dict[tuple[str, ...], list[str]]:
        found = defaultdict(list)
        for name in self.kinds:
            found[tuple(word.key for word in words_of(name))].append(name)
        return dict(found)

    def spelt(self, name: str) -> str:
        """The name as a sentence has it: in quotes, if it could be read in another way."""
        keys = tuple(word.key for word in words_of(name))
        is_plain = re.fullmatch(r"\w+", name) and self._by_words.get(keys) == [name]
        if (
            is_plain
            and keys[0] not in KEYWORDS - {"a"}
            and (len(keys) == 1 or not self._splits(keys))
        ):
            return name
        return '"' + re.sub(r'(["“”\\])', r"\\\1", name) + '"'

    def _splits(self, keys: tuple[str, ...]) -> bool:
        return any(
            keys[:i] in self._by_words and keys[i:] in self._by_words for i in range(len(keys))
        )

    def divisions(self, sentence: str) -> Iterator[list[Symbol]]:
        """Each way to read the sentence's words as names and as words of the grammar."""
        text = unicodedata.normalize("NFC", sentence)
        if len(words := words_of(text[:100_000])) > MOST_WORDS:
            raise refusal(
                words[MOST_WORDS].start, f"over the limit of {MOST_WORDS} words and signs"
            )
        options = [list(self._symbols(text, words, at)) for at in range(len(words))]
        reached = {0}
        leads_on = {len(words)}
        for at in range(len(words)):
            reached.update(after for after, _ in options[at] if at in reached)
        if len(words) not in reached:
            raise self._unknown(text, words[max(reached) :])
        for at in reversed(range(len(words))):
            options[at] = [option for option in options[at] if option[0] in leads_on]
            leads_on.update([at] if options[at] else [])

        def onward(at: int) -> Iterator[list[Symbol]]:
            if at == len(words):
                yield []
            for after, symbol in options[at] if at < len(words) else ():
                yield from ([symbol, *rest] for rest in onward(after))

        return onward(0)

    def _symbols(self, text: str, words: list[Word], at: int) -> Iterator[tuple[int, Symbol]]:
        word = words[at]
        if word.is_quoted and word.key in self.kinds:
            yield at + 1, Symbol(self.kinds[word.key], word.key, word.start, word.end)
            return
        spans = [(at + 1, tuple(w.key for w in words_of(word.key)))]
        if not word.is_quoted:
            spans += [(n, tuple(w.key for w in words[at:n])) for n in range(at + 2, len(words) + 1)]
        for after, keys in spans:
            names = self._by_words.get(keys, [])
            end = words[after - 1].end
            for name in [name for name in names if name == text[word.start : end]] or names:
                yield after, Symbol(self.kinds[name], name, word.start, end)
        if word.key in KEYWORDS and not word.is_quoted:
            yield at + 1, Symbol("", word.key, word.start, word.end)

    def _unknown(self, text: str, words: list[Word]) -> InputError:
        is_numbered = len(words) > 1 and words[1].key.isdigit()
        typed = text[words[0].start : words[is_numbered].end][:100]
        names = {name.casefold(): name for name in list(self.kinds)[:1000]}
        cause = f"{typed!r} is not a name of this world, and not a word of the grammar"
        if close := difflib.get_close_matches(typed.casefold(), names, 1, 0.75):
            cause += f"; did you mean {self.spelt(names[close[0]])}?"
        return refusal(words[0].start, cause, ErrorCode.UNKNOWN_LABEL)
