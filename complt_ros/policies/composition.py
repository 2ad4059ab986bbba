"""Boolean composition of extended value functions."""

import functools
from collections.abc import Iterable

import numpy as np

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.policies.primitives import Values
from complt_ros.world.costs import UNREACHABLE
from complt_ros.world.geometry import Floats


def conjunction(operands: Iterable[Floats]) -> Floats:
    return functools.reduce(np.minimum, operands)


def disjunction(operands: Iterable[Floats]) -> Floats:
    return functools.reduce(np.maximum, operands)


def negation(operand: Floats, values: Values) -> Floats:
    return values.top + values.bottom - operand


def compose(values: Values, task: Formula) -> Floats:
    """Q(s, g, a) of a task made of labels, AND, OR and NOT, as an array (goals, moves)."""
    try:
        return _compose(values, task)
    except KeyError as error:
        message = f"the policies have no primitive for the label {error}"
        raise InputError(ErrorCode.BAD_WEIGHTS, message) from error


def _compose(values: Values, task: Formula) -> Floats:
    if task.op == "label":
        return values.primitives[task.name]
    if task.op in ("true", "false"):
        return values.top if task.op == "true" else values.bottom
    if task.op == "!":
        return negation(_compose(values, task.operands[0]), values)
    if task.op not in ("&", "|"):
        message = f"a task takes only AND, OR and NOT, but `{task}` has {task.op}"
        raise InputError(ErrorCode.BAD_FORMULA, message)
    # Hundreds of labels may share the same two arrays, so combine each array only once.
    distinct = {id(q): q for q in [_compose(values, operand) for operand in task.operands]}
    return (conjunction if task.op == "&" else disjunction)(distinct.values())


def best_moves(values: Values, task: Formula) -> list[int]:
    """The moves with the highest value for any goal; none if no goal can be reached."""
    composed = compose(values, task)
    by_move = composed.max(axis=0).tolist() if len(composed) else []
    best = max(by_move, default=-UNREACHABLE)
    return [move for move, value in enumerate(by_move) if value == best > -UNREACHABLE]


def best_move(values: Values, task: Formula) -> int | None:
    """The first of the best moves."""
    return next(iter(best_moves(values, task)), None)


def task_for(labels: LabelSet, label_sets: Iterable[LabelSet]) -> Formula:
    """The task that accepts `labels` and no other of the label sets."""
    extras = sorted(
        (other - labels for other in label_sets if other > labels),
        key=lambda extra: (len(extra), sorted(extra)),
    )
    excluded: set[str] = set()
    for extra in extras:
        if labels == FREE_SPACE:
            excluded |= extra
        elif excluded.isdisjoint(extra):
            excluded.add(min(extra))
    parts = _labels(labels)
    if excluded:
        parts.append(Formula("!", (_joined("|", _labels(excluded)),)))
    return _joined("&", parts) if parts else Formula("true")


def _labels(names: Iterable[str]) -> list[Formula]:
    return [Formula("label", name=name) for name in sorted(names)]


def _joined(op: str, parts: list[Formula]) -> Formula:
    return parts[0] if len(parts) == 1 else Formula(op, tuple(parts))
