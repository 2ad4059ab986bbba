"""Splits a choice between long conjunctions, whose one automaton would be too large."""

import itertools
import math
from dataclasses import replace

from complt_ros.logic.automata import Automaton, Edge
from complt_ros.logic.conjuncts import split_conjuncts
from complt_ros.logic.formula import Formula

_LONG = 6  # conjuncts; the automaton of so many visits has 64 states
_MOST_ALTERNATIVES = 64


def alternatives(formula: Formula) -> list[tuple[Formula, ...]]:
    """Lists of conjuncts. The formula holds if and only if all conjuncts of one list hold."""
    choices = [_choice(conjunct) for conjunct in split_conjuncts(formula)]
    if math.prod(map(len, choices)) > _MOST_ALTERNATIVES:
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


def tracking(automaton: Automaton) -> Automaton:
    """An automaton that reaches the same states, and one more from which it accepts every word.

    With it, a monitor keeps track of an alternative that the plan has not chosen, so that a later
    plan can still choose it.
    """
    anything = max(automaton.states, default=automaton.initial) + 1
    none: frozenset[str] = frozenset()
    sources = sorted({*automaton.states, automaton.initial, anything})
    added = (Edge(source, anything, none, none, 0) for source in sources)
    edges = (*(replace(edge, marks=0) for edge in automaton.edges), *added)
    return Automaton(automaton.initial, edges, 0)
