"""Finds what a conjunct forbids. On a building's map, that is forbidden to the robot's whole body.

A goal, and a place that triggers a response, are about the robot's centre.
"""

from collections.abc import Iterator
from typing import NamedTuple

from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.polarity import occurrences
from complt_ros.logic.subformulas import Subformulas


class Body(NamedTuple):
    """The robot is outside a place of `avoided` only if its whole body is.

    It is inside a place of `touched` as soon as any part of it is. These are the avoided places
    that the conjunct never asks for, such as `r` in `G((s & !r) -> (!r W !s))`.

    If the conjunct only says where the robot may be, as `G(a | b)` does, `outside` is the rest.

    To enter a place of `held` binds the robot to stay, as in `G((s & a) -> (a W !s))`. The robot
    must cross any margin at its border, so the conjunct holds for each side of that margin apart.
    """

    avoided: LabelSet = FREE_SPACE
    touched: LabelSet = FREE_SPACE
    outside: Formula | None = None
    held: LabelSet = FREE_SPACE

    @property
    def forbidden(self) -> frozenset[Formula]:
        """Each is a Boolean formula over places."""
        places = frozenset(Formula("label", name=label) for label in self.avoided)
        return places.union([self.outside] if self.outside else [])


def body_of(formula: Formula, subformulas: Subformulas, facts: LabelSet) -> Body:
    if not subformulas.is_temporal(subformulas.root):
        return Body()
    literals = set(_literals(subformulas, facts, subformulas.root, "alone"))
    avoided = frozenset(name for op, name, role in literals if (op, role) == ("!", "alone"))
    asked_for = {name for op, name, role in literals if op == "label" and role != "trigger"}
    held = frozenset(asked_for & {o.label for o in occurrences(formula) if o.positive and o.held})
    must_be_left = FREE_SPACE if subformulas.is_safety else avoided
    triggers = {name for op, name, role in literals if (op, role) == ("!", "trigger")}
    avoided -= held  # The centre cannot go straight from inside to where the body is outside.
    is_of_places = formula.op == "G" and subformulas.is_invariant and not facts
    if not is_of_places or avoided == formula.labels:
        return Body(avoided, avoided - asked_for, held=(held & triggers) - must_be_left)
    (allowed,) = formula.operands
    return Body(outside=allowed.operands[0] if allowed.op == "!" else Formula("!", (allowed,)))


def _literals(
    subformulas: Subformulas, facts: LabelSet, number: int, role: str
) -> Iterator[tuple[str, str, str]]:
    """Each place, with `label` or `!`, and its role: `alone`, `combined` with another place, or
    the `trigger` of a response."""
    op, operands, name = subformulas.nodes[number]
    if op in ("label", "!"):
        yield from [] if name in facts else [(op, name, role)]
        return
    if op not in ("&", "|"):
        for operand in operands:
            yield from _literals(subformulas, facts, operand, "alone")
        return
    parts = subformulas.flattened(number, op)
    now = [part for part in parts if not subformulas.is_temporal(part)]
    places = [part for part in now if subformulas.labels(part) - facts]
    has_goal = any(subformulas.nodes[part].op == "label" for part in places)
    if op == "|" and len(now) < len(parts):
        role = "trigger"
    elif role == "alone" and (len(places) > 1 if op == "|" else has_goal):
        role = "combined"
    for part in parts:
        yield from _literals(subformulas, facts, part, role)
