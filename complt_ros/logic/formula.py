"""The syntax tree of an LTL formula."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

WORDS = {
    **{"eventually": "F", "finally": "F", "always": "G", "globally": "G", "next": "X"},
    **{"not": "!", "and": "&", "or": "|", "xor": "xor", "implies": "->", "iff": "<->"},
    **{"until": "U", "true": "true", "false": "false"},
}
"""The operators as English words. Letter case does not matter."""

OPERATOR_RUN = re.compile(r"[FGX]+|[UWRM]")
"""A word of this form is always read as operators, even if a label has the same name."""

_PLAIN = re.compile(r"[^\W\d]\w*(-\w+)*")


def quote(label: str) -> str:
    """The label as written in a formula: in quotes, unless it is unambiguous without them."""
    is_reserved = label.casefold() in WORDS or OPERATOR_RUN.fullmatch(label)
    if _PLAIN.fullmatch(label) and not is_reserved:
        return label
    return '"' + re.sub(r'(["\\“”„])', r"\\\1", label) + '"'


@dataclass(frozen=True)
class Formula:
    """`op` is "label" (with `name`), "true", "false", or an operator in Spot's spelling.

    Unary: ! X F G. Binary: -> <-> xor U W R M. With two or more operands: & |.
    """

    op: str
    operands: tuple[Formula, ...] = ()
    name: str = ""

    @cached_property
    def labels(self) -> frozenset[str]:
        if self.op == "label":
            return frozenset([self.name])
        return frozenset().union(*(operand.labels for operand in self.operands))

    @cached_property
    def _hash(self) -> int:
        return hash((self.op, self.operands, self.name))

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[object, ...]:
        """Another process hashes text differently, so it must not get the cached hash."""
        return Formula, (self.op, self.operands, self.name)

    def to_json(self) -> object:
        """A label's name, or a list of the operator and its operands."""
        return self.name if self.op == "label" else [self.op, *(o.to_json() for o in self.operands)]

    @classmethod
    def from_json(cls, tree: Any) -> Formula:
        if isinstance(tree, str):
            return cls("label", name=tree)
        return cls(tree[0], tuple(map(cls.from_json, tree[1:])))

    def __str__(self) -> str:
        """The formula fully bracketed. Parsing this text gives the same tree."""
        return self._text

    @cached_property
    def _text(self) -> str:
        if self.op == "label":
            return quote(self.name)
        parts = [f"({o})" if self._brackets(o) else str(o) for o in self.operands]
        if len(parts) == 1:
            return f"!{parts[0]}" if self.op == "!" else f"{self.op} {parts[0]}"
        return f" {self.op} ".join(parts) or self.op

    def _brackets(self, operand: Formula) -> bool:
        """Whether the operand needs brackets. Labels do not, nor forms like `G F a`, `a & !b`."""
        if len(operand.operands) != 1:
            return bool(operand.operands)
        is_literal = operand.op == "!" and not operand.operands[0].operands
        return len(self.operands) > 1 and not (is_literal and self.op in ("&", "|"))


def joined(op: str, parts: Sequence[Formula]) -> Formula:
    """The conjunction or disjunction of any number of formulas."""
    if len(parts) > 1:
        return Formula(op, tuple(parts))
    return parts[0] if parts else Formula("true" if op == "&" else "false")


def eventually(labels: frozenset[str]) -> Formula:
    """A visit to a place with all of these labels."""
    return Formula("F", (joined("&", [Formula("label", name=name) for name in sorted(labels)]),))
