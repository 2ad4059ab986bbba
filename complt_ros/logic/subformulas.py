"""The numbered subformulas of a formula in negation normal form.

The journal stores these numbers, which makes their order a part of its format.

In `G(trigger -> response)`, a response with an action answers a visit if the trigger needs a place.
The trigger then counts only in the letter in which it becomes true. For that, each trigger has two
more nodes, which say whether it held in the last letter.
"""

from functools import cache, cached_property
from typing import NamedTuple

from complt_ros.logic.formula import Formula, joined
from complt_ros.logic.labels import FREE_SPACE, LabelSet, union_label
from complt_ros.logic.polarity import held_union

AWAY = "away"
VISITING = "visiting"
"""The two nodes of a trigger. Their operands are the negated trigger and the response."""
WEAK = ("G", "W", "R", AWAY, VISITING)

_STRONG = ("F", "U", "M")
_DUAL = {"&": "|", "F": "G", "U": "R", "W": "M", "X": "X", "true": "false", "label": "!"}
_DUAL |= {dual: op for op, dual in _DUAL.items()}


class FactNames(NamedTuple):
    """The names of a formula that are no places, and those of them that are actions."""

    facts: LabelSet = FREE_SPACE
    actions: LabelSet = FREE_SPACE


NO_FACTS = FactNames()


class Node(NamedTuple):
    op: str
    operands: tuple[int, ...]
    name: str = ""
    """A label. For G, U and W, that of the union of places in which the robot may stay."""


class Subformulas:
    def __init__(self, formula: Formula, facts: FactNames) -> None:
        self._facts = facts
        self.nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}
        self._add_once = cache(self._add)
        self.labels = cache(self._labels)
        self.is_temporal = cache(self._has_temporal_operator)
        self.implied = cache(self._implied)
        self.root = self._add_once(formula, True)
        self.triggers: dict[int, list[int]] = {}
        """For each G whose response answers a visit, the AWAY node of each trigger."""
        # Every G gets its nodes, so that the numbers do not depend on which names are actions.
        for number, node in enumerate(list(self.nodes)):
            if node.op == "G" and (triggers := self._add_triggers(node.operands[0])):
                if any(map(self.answers_visit, triggers)):
                    self.triggers[number] = triggers

    def _add(self, formula: Formula, positive: bool) -> int:
        """The number of the formula, or of its negation."""
        op = formula.op
        operands = formula.operands
        if op == "!":
            return self._add_once(operands[0], not positive)
        if op == "->":
            return self._add_once(joined("|", [Formula("!", operands[:1]), operands[1]]), positive)
        if op in ("<->", "xor"):
            both = joined("&", [Formula("->", operands), Formula("->", operands[::-1])])
            return self._add_once(both, positive == (op == "<->"))
        union = held_union(formula) if positive else FREE_SPACE
        numbers = tuple(self._add_once(operand, positive) for operand in operands)
        name = formula.name or union_label(union)
        return self._number(Node(op if positive else _DUAL[op], numbers, name))

    def _number(self, node: Node) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]

    def _add_triggers(self, body: int) -> list[int]:
        parts = self.flattened(body, "|")
        later = [part for part in parts if self.is_temporal(part)]
        now = [part for part in parts if part not in later]
        if not (now and later):
            return []
        response = self._either(later)
        triggers = []
        for no_trigger in self.flattened(self._either(now), "&"):
            triggers.append(self._number(Node(AWAY, (no_trigger, response))))
            self._number(Node(VISITING, (no_trigger, response)))
        return triggers

    def _either(self, parts: list[int]) -> int:
        return parts[0] if len(parts) == 1 else self._number(Node("|", tuple(parts)))

    def flattened(self, number: int, op: str) -> list[int]:
        node = self.nodes[number]
        if node.op != op:
            return [number]
        return [part for operand in node.operands for part in self.flattened(operand, op)]

    def _has_temporal_operator(self, number: int) -> bool:
        op, operands, _ = self.nodes[number]
        return op in ("X", *WEAK, *_STRONG) or any(map(self.is_temporal, operands))

    def _labels(self, number: int) -> LabelSet:
        op, operands, name = self.nodes[number]
        if op in ("label", "!"):
            return frozenset([name])
        return FREE_SPACE.union(*map(self.labels, operands))

    def _implied(self, number: int) -> frozenset[int]:
        """The other F nodes that hold wherever this node does, by its form alone."""
        op, operands, _ = self.nodes[number]
        if op not in ("&", "F", "G"):
            return frozenset()
        own = frozenset(operand for operand in operands if self.nodes[operand].op == "F")
        return own.union(*map(self.implied, operands))

    def answers_visit(self, trigger: int) -> bool:
        """Whether the response has an action, and the trigger cannot hold in free space."""
        no_trigger, response = self.nodes[trigger].operands
        has_action = not self.labels(response).isdisjoint(self._facts.actions)
        return has_action and self._holds_in_free_space(no_trigger)

    def _holds_in_free_space(self, number: int) -> bool:
        op, operands, name = self.nodes[number]
        if op in ("&", "|"):
            return (all if op == "&" else any)(map(self._holds_in_free_space, operands))
        return op == "true" or (op == "!" and name not in self._facts.facts)

    def states_of_trigger(self, trigger: int) -> tuple[int, int]:
        """The node for a last letter without the trigger, and that for one with it."""
        operands = self.nodes[trigger].operands
        away = self._numbers[Node(AWAY, operands)]
        return away, self._numbers[Node(VISITING, operands)] if self.answers_visit(away) else away

    @cached_property
    def visited_places(self) -> dict[int, LabelSet]:
        """For each response such as `F(a & photo)`, the places that its trigger names too."""
        found: dict[int, LabelSet] = {}
        for triggers in self.triggers.values():
            for trigger in filter(self.answers_visit, triggers):
                no_trigger, response = self.nodes[trigger].operands
                places = (self.labels(no_trigger) & self.labels(response)) - self._facts.facts
                if places and self.nodes[response].op == "F":
                    found[response] = found.get(response, FREE_SPACE) | places
        return found

    @cached_property
    def is_finite(self) -> bool:
        """Whether it asks for nothing more once it has been met."""
        return not any(node.op in WEAK for node in self.nodes)

    @cached_property
    def is_safety(self) -> bool:
        """Whether it waits for nothing."""
        return not any(node.op in _STRONG for node in self.nodes)

    @cached_property
    def is_liveness(self) -> bool:
        """Whether, by its form, no letter can break it, as with `F a` and `G(s -> F a)`."""
        found: list[bool] = []
        for op, operands, _ in self.nodes:
            combine = all if op in ("&", "G") else any
            found.append(
                op == "F" or (op in ("&", "G", "|") and combine(found[i] for i in operands))
            )
        return found[self.root]

    @property
    def is_invariant(self) -> bool:
        """Whether it only says which letters are allowed, as `G !a` does."""
        op, operands, _ = self.nodes[self.root]
        return op == "G" and not self.is_temporal(operands[0])

    @cached_property
    def is_persistent(self) -> bool:
        """Whether it waits for something that must then hold for ever, as `F G a` does."""
        has_weak: list[bool] = []
        for op, operands, _ in self.nodes:
            has_weak.append(op in WEAK or any(has_weak[i] for i in operands))
        return any(
            has_weak[i]
            for op, operands, _ in self.nodes
            for i in (operands[-1:] if op == "U" else operands)
            if op in _STRONG
        )
