"""Writes a state of progression as a formula of plain LTL, which Spot can translate."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from complt_ros.logic.body import Body
from complt_ros.logic.formula import Formula, joined
from complt_ros.logic.labels import LabelSet, touching_label, union_label
from complt_ros.logic.polarity import allow_unions, rename_negative, rename_positive
from complt_ros.logic.progression import Dnf, Progression, State
from complt_ros.logic.subformulas import AWAY, VISITING, Subformulas


@dataclass(frozen=True)
class Wording:
    """How a formula is written for one plan.

    `near` gives the name of the grown shape that stands for a label under a negation. With
    `has_unions`, the unions of places have labels of their own. With `at_each_visit`, an action
    that answers a visit must come before that visit ends. The body is kept out of the places
    that are `forbidden`. `touched` gives the name of the shape that stands for a plain label.
    """

    near: Mapping[str, str] = field(default_factory=dict)
    has_unions: bool = False
    at_each_visit: bool = False
    forbidden: frozenset[Formula] = frozenset()
    touched: Mapping[str, str] = field(default_factory=dict)

    def for_body(self, body: Body) -> list["Wording"]:
        """The wordings of one conjunct, which must all hold."""
        names = {p.name: touching_label(p.name) for p in body.forbidden & self.forbidden if p.name}
        touched = {label: names[label] for label in body.touched & names.keys()}
        near = {**self.near, **names}
        held = {label: near[label] for label in body.held & near.keys()}
        inner = {label: name for label, name in near.items() if label not in held}
        outer = [replace(self, near=near, touched=touched | held)] if held else []
        return [replace(self, near=inner, touched=touched), *outer]

    def of(self, formula: Formula) -> Formula:
        """For a formula in which no action answers a visit."""
        with_unions = allow_unions(formula, union_label) if self.has_unions else formula
        return rename_positive(rename_negative(with_unions, self.near), self.touched)


def remainder(progression: Progression, state: State | None, wording: Wording) -> Formula:
    """What is left, for a word that begins with the last letter read. Without a state, all."""
    body = progression.body
    parts = [_remainder(progression, state, own) for own in wording.for_body(body)]
    if body.outside in wording.forbidden:
        parts.append(
            Formula("G", (_not(Formula("label", name=touching_label(str(body.outside)))),))
        )
    return joined("&", parts)


def _remainder(progression: Progression, state: State | None, wording: Wording) -> Formula:
    subformulas = progression.subformulas
    terms = _simplified(subformulas, state.rest) if state else []
    if not subformulas.triggers:
        is_whole = terms == _simplified(subformulas, progression.initial.rest) if state else True
        if state is None or (is_whole and not progression.has_next):
            return wording.of(progression.formula)
    write = _Writer(subformulas, wording).write
    if state is None:
        return write(subformulas.root)
    rest = joined("|", [joined("&", list(map(write, term))) for term in terms])
    return Formula("X", (rest,)) if progression.has_next and rest.labels else rest


def _simplified(subformulas: Subformulas, dnf: Dnf) -> list[list[int]]:
    """After `a`, `F(a & F b)` leaves `F b | F(a & F b)`. This gives `F b`, which is the same."""
    implied = {term: frozenset().union(*map(subformulas.implied, term)) for term in dnf}
    closed = {term - others: term | others for term, others in implied.items()}
    weakest = (
        term
        for term, holding in closed.items()
        if not any(other != term and other <= holding for other in closed)
    )
    return sorted(map(sorted, weakest))


@dataclass(frozen=True)
class _Writer:
    subformulas: Subformulas
    wording: Wording

    def write(self, number: int) -> Formula:
        op, operands, name = self.subformulas.nodes[number]
        if op == "label":
            return Formula(op, name=self.wording.touched.get(name, name))
        if op == "!":
            return _not(self._near(name))
        if triggers := self.subformulas.triggers.get(number):
            now = self.write(operands[0])
            return joined("&", [now, *map(self._later_visits, triggers)])
        if op in (AWAY, VISITING):
            return self._later_visits(number)
        parts = list(map(self.write, operands))
        if name and self.wording.has_unions:
            parts[0] = joined("|", [parts[0], Formula("label", name=name)])
        places = self.subformulas.visited_places.get(number)
        if places and self.wording.at_each_visit:
            return self._before_leaving(places, parts[0])
        return Formula(op, tuple(parts))

    def _near(self, label: str) -> Formula:
        return Formula("label", name=self.wording.near.get(label, label))

    def _later_visits(self, trigger: int) -> Formula:
        """The response is due in each letter in which the trigger becomes true."""
        no_trigger, response = map(self.write, self.subformulas.nodes[trigger].operands)
        if not self.subformulas.answers_visit(trigger):
            return Formula("G", (joined("|", [no_trigger, response]),))
        begins = joined("&", [_not(no_trigger), response])
        return Formula("G", (Formula("->", (no_trigger, Formula("W", (no_trigger, begins)))),))

    def _before_leaving(self, places: LabelSet, goal: Formula) -> Formula:
        inside = joined("|", [self._near(label) for label in sorted(places)])
        stays = Formula("->", (inside, Formula("U", (inside, goal))))
        return joined("&", [stays, Formula("F", (goal,))])


def _not(formula: Formula) -> Formula:
    return Formula("!", (formula,))
