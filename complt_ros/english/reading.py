"""The two functions that the API, the commands and the console share."""

from typing import NamedTuple

from complt_ros.english.pitfalls import pitfalls
from complt_ros.english.read_back import in_english
from complt_ros.english.vocabulary import Vocabulary
from complt_ros.logic.parser import parse


class ReadBack(NamedTuple):
    """A formula in English, and warnings where it probably does not say what was meant."""

    text: str
    warnings: list[str]


def to_formula(vocabulary: Vocabulary, sentence: str) -> str:
    from complt_ros.english.sentence import read_sentence  # Lark is slow to import.

    return str(read_sentence(sentence, vocabulary))


def read_back(vocabulary: Vocabulary, formula: str, standby: bool = False) -> ReadBack:
    parsed = parse(formula, vocabulary.kinds)
    return ReadBack(in_english(parsed, vocabulary), pitfalls(parsed, vocabulary.facts, standby))
