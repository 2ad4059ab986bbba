"""Splits a choice between long conjunctions, whose one automaton would be too large."""

import itertools
import math

from complt_ros.logic.conjuncts import split_conjuncts
from complt_ros.logic.formula import Formula

_LONG = 6  # conjuncts; the automaton of so many visits has 64 states
MOST_ALTERNATIVES = 64


def alternatives(formula: Formula) -> list[tuple[Formula, ...]]:
    """Lists of conjuncts. The formula holds if and only if all conjuncts of one list hold."""
    choices = [_choice(conjunct) for conjunct in split_conjuncts(formula)]
    if math.prod(map(len, choices)) > MOST_ALTERNATIVES:
        return [split_conjuncts(formula)]
    return [tuple(dict.fromkeys(sum(chosen, ()))) for chosen in itertools.product(*choices)]


def _choice(formula: Formula) -> list[tuple[Formula, ...]]:
    if formula.op != "|":
        return [(formula,)]
    found = [parts for operand in formula.operands for parts in alternatives(operand)]
    is_long = any(sum(not _is_literal(part) for part in parts) >= _LONG for parts in found)
    return found if is_long else [(formula,)]


def _is_literal(formula: Formula) -> bool:
    return not formula.operands or (formula.op == "!" and not formula.operands[0].operands)
