"""Splits a formula into parts that must all hold, and finds the labels that it asks to reach."""

from functools import lru_cache

from complt_ros.logic.formula import Formula, joined

_DUAL = {"F": "G", "G": "F", "X": "X", "&": "|", "|": "&"}


@lru_cache(maxsize=8192)
def split_conjuncts(formula: Formula) -> tuple[Formula, ...]:
    """Formulas whose conjunction is `formula`. Separate translation keeps the automata small."""
    return tuple(dict.fromkeys(_split(formula)))


def _split(formula: Formula) -> list[Formula]:
    op = formula.op
    operands = formula.operands
    if op == "&":
        return [part for operand in operands for part in _split(operand)]
    parts = [formula]
    if op == "X":
        parts = [Formula(op, (part,)) for part in _split(operands[0])]
    elif op == "G":
        parts = [Formula(op, (p,)) for part in _split(operands[0]) for p in _recurring(part)]
    elif op in ("F", "U"):  # F(a & F b & F c) equals F(a & F b) & F(a & F c)
        now, later = _now_and_later(operands[-1])
        parts = [Formula(op, (*operands[:-1], joined("&", [*now, part]))) for part in later]
    elif op == "->":
        parts = [Formula(op, (operands[0], part)) for part in _split(operands[1])]
    elif op == "!":
        inner = operands[0]
        if inner.op == "!":
            return _split(inner.operands[0])
        if inner.op in _DUAL:
            negated = tuple(Formula("!", (operand,)) for operand in inner.operands)
            parts = _split(Formula(_DUAL[inner.op], negated))
    return parts if len(parts) > 1 else [formula]


def _recurring(formula: Formula) -> list[Formula]:
    """Split the operand of a G. Inside G, F(a & F b) is equivalent to F a & F b."""
    if formula.op != "F":
        return [formula]
    now, later = _now_and_later(formula.operands[0])
    first = [Formula("F", (joined("&", now),))] if now else []
    return first + [part for eventual in later for part in _recurring(eventual)]


def _now_and_later(formula: Formula) -> tuple[list[Formula], list[Formula]]:
    parts = _split(formula)
    return [part for part in parts if part.op != "F"], [part for part in parts if part.op == "F"]


@lru_cache(maxsize=8192)
def goals(formula: Formula, positive: bool = True, awaited: bool = False) -> frozenset[str]:
    """The labels that the robot must reach: `b` and `c` in `(a U b) & G(d -> F c) & G !e`."""
    op = formula.op
    operands = formula.operands
    if op == "label":
        return frozenset([formula.name] if positive and awaited else [])
    if op in ("<->", "xor"):
        roles = [(operand, sign, awaited) for operand in operands for sign in (True, False)]
    elif op in ("!", "->"):
        roles = [(o, positive == (i > 0), awaited) for i, o in enumerate(operands)]
    elif op in ("U", "W", "R", "M"):
        held, ending = operands if op in "UW" else operands[::-1]
        strong = (op in "UM") == positive
        if not positive:  # !(a U b) is !a R !b, in which the two swap roles
            held, ending = ending, held
        roles = [(held, positive, False), (ending, positive, awaited or strong)]
    else:
        waits = op == "X" or op == ("F" if positive else "G")
        roles = [(operand, positive, awaited or waits) for operand in operands]
    return frozenset().union(*(goals(*role) for role in roles))
