"""Formula progression (Bacchus and Kabanza, 2000): what a formula still asks after each letter.

Unlike the state of an automaton, that is a formula. So it can be shown, stored, and planned for.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.body import body_of
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet, near_label, touching_label
from complt_ros.logic.polarity import has_next
from complt_ros.logic.subformulas import AWAY, NO_FACTS, VISITING, WEAK, FactNames, Subformulas

Dnf = frozenset[frozenset[int]]
"""A disjunction of conjunctions of numbered subformulas."""
TRUE: Dnf = frozenset([frozenset()])
FALSE: Dnf = frozenset()

_MOST_TERMS = 200


class State(NamedTuple):
    """`rest` must hold from the next letter on. `owed` is the part of it that must come to an end.

    A word that never ends satisfies the formula if `owed` is met again and again. This is the
    breakpoint construction of Miyano and Hayashi.
    """

    rest: Dnf
    owed: Dnf

    @property
    def is_broken(self) -> bool:
        return not self.rest

    @property
    def owes(self) -> bool:
        return self.owed not in (TRUE, FALSE)


BROKEN = State(FALSE, FALSE)


class Progression:
    """Reads letters that may hold the added labels of a mission's margins."""

    def __init__(self, formula: Formula, facts: FactNames = NO_FACTS) -> None:
        self.formula = formula
        self.has_next = has_next(formula)
        self.subformulas = Subformulas(formula, facts)
        self._nodes = self.subformulas.nodes
        names = frozenset(node.name for node in self._nodes if node.name)
        self.body = body_of(formula, self.subformulas, facts.facts)
        self.names: LabelSet = names.union(map(near_label, names), map(touching_label, names))
        """All that it reads of a letter."""
        self._read_once = lru_cache(maxsize=512)(self._read)

    @cached_property
    def initial(self) -> State:
        rest = self._split(self.subformulas.root)
        return State(rest, self._owed(rest))

    def read(self, state: State, letter: LabelSet) -> tuple[State, bool]:
        """The next state, and whether the letter meets what was owed, or nothing is owed."""
        return self._read_once(state, letter & self.names)

    def _read(self, state: State, letter: LabelSet) -> tuple[State, bool]:
        known: dict[int, Dnf] = {}

        def progress(dnf: Dnf) -> Dnf:
            return self._any(self._all(self._step(i, letter, known) for i in term) for term in dnf)

        if not (rest := progress(state.rest)):
            return BROKEN, False
        left = self._owed(progress(state.owed))
        after = State(rest, self._owed(rest) if left in (TRUE, FALSE) else left)
        return after, not after.owes or (state.owes and left == TRUE)

    def _step(self, number: int, letter: LabelSet, known: dict[int, Dnf]) -> Dnf:
        if number not in known:
            known[number] = self._new_step(number, letter, known)
        return known[number]

    def _new_step(self, number: int, letter: LabelSet, known: dict[int, Dnf]) -> Dnf:
        op, operands, name = self._nodes[number]
        if op == "X":
            return self._split(operands[0])
        if triggers := self.subformulas.triggers.get(number):
            return self._all(self._step(trigger, letter, known) for trigger in triggers)
        if op in (AWAY, VISITING):
            return self._step_of_trigger(number, letter, known)
        parts = [self._step(operand, letter, known) for operand in operands]
        if parts and name in letter:
            parts[0] = TRUE
        same = _only(number)
        if op in ("&", "G"):
            return self._all([*parts, same] if op == "G" else parts)
        if op in ("|", "F"):
            return self._any([*parts, same] if op == "F" else parts)
        if op in ("U", "W"):
            return self._any([parts[1], self._all([parts[0], same])])
        if op in ("R", "M"):
            return self._all([parts[1], self._any([parts[0], same])])
        return TRUE if self._holds(number, letter) else FALSE

    def _step_of_trigger(self, number: int, letter: LabelSet, known: dict[int, Dnf]) -> Dnf:
        op, (no_trigger, response), _ = self._nodes[number]
        away, visiting = self.subformulas.states_of_trigger(number)
        if self._holds(no_trigger, letter):
            return _only(away)
        if op == VISITING:
            return _only(number)
        return self._all([self._step(response, letter, known), _only(visiting)])

    def rests(self, state: State, letter: LabelSet) -> bool:
        """Whether the formula is satisfied if the letter stays as it is for ever."""
        return any(all(self._holds(i, letter) for i in term) for term in state.rest)

    def _holds(self, number: int, letter: LabelSet) -> bool:
        op, operands, name = self._nodes[number]
        touches = touching_label(name) in letter
        if op == "!":
            is_inside = name in letter or (
                near_label(name) in letter and name not in self.body.held
            )
            return not (is_inside or (touches and name in self.body.avoided))
        if op == "label" and touches and name in self.body.touched:
            return True
        if op in ("true", VISITING) or (op != "U" and name in letter):
            return True
        values = (self._holds(i, letter) for i in (operands[1:] if op in ("U", "R") else operands))
        return all(values) if op in ("&", "M") else any(values)

    def _split(self, number: int) -> Dnf:
        op, operands, _ = self._nodes[number]
        if op in ("&", "|", "true", "false"):
            return (self._all if op in ("&", "true") else self._any)(map(self._split, operands))
        return _only(number)

    def _owed(self, dnf: Dnf) -> Dnf:
        return self._minimal(frozenset(i for i in t if self._nodes[i].op not in WEAK) for t in dnf)

    def _any(self, parts: Iterable[Dnf]) -> Dnf:
        return self._minimal(term for part in parts for term in part)

    def _all(self, parts: Iterable[Dnf]) -> Dnf:
        return reduce(lambda a, b: self._minimal(x | y for x in a for y in b), parts, TRUE)

    def _minimal(self, terms: Iterable[frozenset[int]]) -> Dnf:
        kept: list[frozenset[int]] = []
        for term in sorted(set(terms), key=len):
            if not any(other <= term for other in kept):
                kept.append(term)
            if len(kept) > _MOST_TERMS:
                cause = f"it has more than {_MOST_TERMS} alternatives at once"
                message = f"`{self.formula!s:.200}` is too large to follow: {cause}"
                raise InputError(ErrorCode.BAD_FORMULA, message)
        return frozenset(kept)


def _only(number: int) -> Dnf:
    return frozenset([frozenset([number])])


@lru_cache(maxsize=4096)
def progression_of(formula: Formula, facts: FactNames = NO_FACTS) -> Progression:
    return Progression(formula, facts)


def holds(formula: Formula, letter: LabelSet) -> bool:
    """Whether the formula is true of this letter, repeated for ever."""
    progression = progression_of(formula)
    return progression.rests(progression.initial, letter)
