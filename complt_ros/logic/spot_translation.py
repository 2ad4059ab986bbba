"""Translates LTL to automata with Spot. Labels become p0, p1, ..., so Spot cannot misread them."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import spot

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.automata import Automaton, Edge
from complt_ros.logic.formula import Formula

_POLISHED = 6
"""Spot optimises the automaton only up to this many labels, as that takes exponential time."""

_Edge = tuple[int, tuple[int, ...], tuple[int, ...], int, int]
"""Source, required and forbidden propositions, marks, target."""


@lru_cache(maxsize=2048)
def translate(formula: Formula) -> Automaton:
    """An automaton with no dead states. The same formula always gives the same automaton."""
    numbers: dict[str, int] = {}
    text = _spell(formula, numbers)
    try:
        edges, marks = _translate(text, len(numbers) <= _POLISHED)
    except RuntimeError as error:  # more eventualities than Spot has marks for
        cause = str(error).partition("\n")[0]
        if "bad_alloc" in cause:
            raise MemoryError from error
        message = f"`{formula}` is too large to translate: {cause}"
        raise InputError(ErrorCode.BAD_FORMULA, message) from error
    name = list(numbers).__getitem__
    return Automaton(
        0,
        tuple(
            Edge(source, target, frozenset(map(name, yes)), frozenset(map(name, no)), seen)
            for source, yes, no, seen, target in edges
        ),
        marks,
    )


def _spell(formula: Formula, numbers: dict[str, int]) -> str:
    """The formula for Spot, with its labels numbered in order of appearance."""
    if formula.op == "label":
        return f"p{numbers.setdefault(formula.name, len(numbers))}"
    parts = [f"({_spell(operand, numbers)})" for operand in formula.operands]
    if len(parts) == 1:
        return formula.op + parts[0]
    return f" {formula.op} ".join(parts) or formula.op


@lru_cache(maxsize=256)
def _translate(text: str, polish: bool) -> tuple[tuple[_Edge, ...], int]:
    # Use a new BDD dictionary, so that earlier formulas cannot change the variable order.
    translator = spot.translator(spot.make_bdd_dict())
    translator.set_type(spot.postprocessor.GeneralizedBuchi)
    translator.set_pref(spot.postprocessor.Deterministic if polish else spot.postprocessor.Any)
    translator.set_level(spot.postprocessor.High if polish else spot.postprocessor.Low)
    automaton = spot.scc_filter(translator.run(spot.formula(text)), True)
    if automaton.is_empty():
        return (), 0
    leaving: dict[int, list[_Edge]] = {}
    for edge in automaton.edges():
        marks = sum(1 << mark for mark in edge.acc.sets())
        for yes, no in _cubes(spot.bdd_to_formula(edge.cond, automaton.get_dict())):
            leaving.setdefault(edge.src, []).append((edge.src, yes, no, marks, edge.dst))
    return _renumbered(leaving, automaton.get_init_state_number()), automaton.num_sets()


def _cubes(condition: Any) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    for cube in condition if condition.kind() == spot.op_Or else [condition]:
        literals = list(cube) if cube.kind() == spot.op_And else [cube]
        yes = [literal for literal in literals if literal.kind() == spot.op_ap]
        no = [literal[0] for literal in literals if literal.kind() == spot.op_Not]
        yield _numbers(yes), _numbers(no)


def _numbers(propositions: list[Any]) -> tuple[int, ...]:
    return tuple(sorted(int(proposition.ap_name()[1:]) for proposition in propositions))


def _renumbered(leaving: Mapping[int, list[_Edge]], initial: int) -> tuple[_Edge, ...]:
    """The edges, with the states numbered breadth first from 0."""
    number = {initial: 0}
    order = [initial]
    edges = []
    for state in order:
        for _, yes, no, marks, target in sorted(leaving[state]):
            if target not in number:
                number[target] = len(order)
                order.append(target)
            edges.append((number[state], yes, no, marks, number[target]))
    return tuple(edges)
