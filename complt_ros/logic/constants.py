"""Puts constant values into a formula, and removes the parts that they decide."""

from collections.abc import Mapping

from complt_ros.logic.formula import Formula, joined

TRUE_FORMULA = Formula("true")
FALSE_FORMULA = Formula("false")


def with_values(formula: Formula, values: Mapping[str, bool]) -> Formula:
    """The formula for words in which these names always have these values."""
    if formula.labels.isdisjoint(values):
        return formula
    if formula.op == "label":
        return TRUE_FORMULA if values[formula.name] else FALSE_FORMULA
    operands = [with_values(operand, values) for operand in formula.operands]
    if not any(map(_is_constant, operands)):
        return Formula(formula.op, tuple(operands))
    if formula.op in ("&", "|"):
        return _junction(formula.op, operands)
    if len(operands) == 1:
        return _negated(operands[0]) if formula.op == "!" else operands[0]
    return _binary(formula.op, *operands)


def _is_constant(formula: Formula) -> bool:
    return formula.op in ("true", "false")


def _negated(formula: Formula) -> Formula:
    if _is_constant(formula):
        return FALSE_FORMULA if formula == TRUE_FORMULA else TRUE_FORMULA
    return Formula("!", (formula,))


def _junction(op: str, operands: list[Formula]) -> Formula:
    deciding = FALSE_FORMULA if op == "&" else TRUE_FORMULA
    if deciding in operands:
        return deciding
    return joined(op, [operand for operand in operands if not _is_constant(operand)])


def _binary(op: str, left: Formula, right: Formula) -> Formula:
    """At least one operand is a constant."""
    if op == "->":
        return _junction("|", [_negated(left), right])
    if op in ("<->", "xor"):
        constant, other = (left, right) if _is_constant(left) else (right, left)
        return other if (constant == TRUE_FORMULA) == (op == "<->") else _negated(other)
    if op in ("R", "M"):
        dual = "U" if op == "R" else "W"
        return _negated(_binary(dual, _negated(left), _negated(right)))
    if right == TRUE_FORMULA or left == FALSE_FORMULA:
        return right
    if left == TRUE_FORMULA:
        return TRUE_FORMULA if op == "W" else _temporal("F", right)
    return _temporal("G", left) if op == "W" else FALSE_FORMULA


def _temporal(op: str, operand: Formula) -> Formula:
    return operand if _is_constant(operand) else Formula(op, (operand,))
