"""Finds whether being in a label helps or harms a formula, and renames labels accordingly."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet


class Occurrence(NamedTuple):
    """A label in a formula. It is `positive` under an even number of negations, and `held` if the
    robot must stay in it, as in `G a` or `a U b`."""

    label: str
    positive: bool
    held: bool


@lru_cache(maxsize=4096)
def occurrences(formula: Formula) -> frozenset[Occurrence]:
    return frozenset(_occurrences(formula, frozenset([(True, False)])))


def _occurrences(formula: Formula, roles: frozenset[tuple[bool, bool]]) -> Iterator[Occurrence]:
    if formula.op == "label":
        yield from (Occurrence(formula.name, *role) for role in roles)
    for index, operand in enumerate(formula.operands):
        inner = {role for outer in roles for role in _roles(formula.op, index, *outer)}
        yield from _occurrences(operand, frozenset(inner))


def _roles(op: str, index: int, positive: bool, held: bool) -> list[tuple[bool, bool]]:
    """Whether an operand of `op` is positive and held, given that of the whole."""
    if op in ("<->", "xor"):
        return [(True, held), (False, held)]
    if op == "!" or (op == "->" and index == 0):
        return [(not positive, held)]
    if op in ("F", "G"):
        return [(positive, (op == "G") == positive)]
    if op in ("U", "W", "R", "M"):
        return [(positive, (index == 0) == ((op in "UW") == positive))]
    return [(positive, held)]


@lru_cache(maxsize=8192)
def has_next(formula: Formula) -> bool:
    return formula.op == "X" or any(map(has_next, formula.operands))


def rename_negative(formula: Formula, names: Mapping[str, str], positive: bool = True) -> Formula:
    """The formula with new names for the negative occurrences of some labels."""
    op = formula.op
    operands = formula.operands
    if formula.labels.isdisjoint(names):
        return formula
    if op == "label":
        return formula if positive else Formula(op, name=names[formula.name])
    if op in ("<->", "xor"):
        both = Formula("&", (Formula("->", operands), Formula("->", operands[::-1])))
        return rename_negative(both if op == "<->" else Formula("!", (both,)), names, positive)
    signs = (_roles(op, index, positive, False)[0][0] for index in range(len(operands)))
    return Formula(op, tuple(map(rename_negative, operands, [names] * len(operands), signs)))


def rename_positive(formula: Formula, names: Mapping[str, str]) -> Formula:
    return rename_negative(formula, names, positive=False)


def allow_unions(formula: Formula, name_of: Callable[[LabelSet], str]) -> Formula:
    """Adds the label of a union of places wherever the robot must stay within that union.

    `G(a | b)` becomes `G(a | b | u)`, and `a U b` becomes `(a | u) U b`, where `u` is
    `name_of({a, b})`. If `u` holds only where `a` or `b` does, the meaning is the same.
    """
    op = formula.op
    operands = formula.operands
    if op in ("!", "<->", "xor"):
        return formula
    kept = operands[:1] if op == "->" else ()
    operands = (*kept, *(allow_unions(operand, name_of) for operand in operands[len(kept) :]))
    if union := held_union(formula):
        held = Formula("|", (operands[0], Formula("label", name=name_of(union))))
        operands = (held, *operands[1:])
    return Formula(op, operands, formula.name)


def held_union(formula: Formula) -> LabelSet:
    """The places, if there are several, within whose union a G, U or W keeps the robot."""
    if formula.op in ("G", "U", "W") and _alternatives(formula.operands[0]):
        union = frozenset().union(*map(_alternatives, formula.operands))
        return union if len(union) > 1 else frozenset()
    return frozenset()


def _alternatives(formula: Formula) -> LabelSet:
    """The labels of which each one alone makes the formula true."""
    if formula.op == "|":
        return frozenset().union(*map(_alternatives, formula.operands))
    return frozenset([formula.name] if formula.op == "label" else [])
