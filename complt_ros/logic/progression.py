"""Formula progression (Bacchus and Kabanza, 2000): what a formula still asks after each letter.

Unlike the state of an automaton, that is a formula. So it can be shown, stored, and planned for.
The journal stores the numbers of the subformulas, which makes their order a part of its format.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.formula import Formula, joined
from complt_ros.logic.labels import LabelSet, near_label, union_label
from complt_ros.logic.polarity import has_next, held_union

Dnf = frozenset[frozenset[int]]
"""A disjunction of conjunctions of numbered subformulas."""
TRUE: Dnf = frozenset([frozenset()])
FALSE: Dnf = frozenset()

_DUAL = {"&": "|", "F": "G", "U": "R", "W": "M", "X": "X", "true": "false", "label": "!"}
_DUAL |= {dual: op for op, dual in _DUAL.items()}
_WEAK, _STRONG = ("G", "W", "R"), ("F", "U", "M")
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


class _Node(NamedTuple):
    op: str
    operands: tuple[int, ...]
    name: str
    """A label. For G, U and W, that of the union of places in which the robot may stay."""


class Progression:
    """Reads letters that may hold the added labels of a mission's margins."""

    def __init__(self, formula: Formula) -> None:
        self.formula, self.has_next = formula, has_next(formula)
        self._numbers: dict[_Node, int] = {}
        self._add_once = lru_cache(maxsize=None)(self._add)
        self._root = self._add_once(formula, True)
        self._nodes = list(self._numbers)
        names = frozenset(node.name for node in self._nodes if node.name)
        self.names: LabelSet = names | {near_label(name) for name in names}
        """All that it reads of a letter."""
        self._read_once = lru_cache(maxsize=512)(self._read)

    def _add(self, formula: Formula, positive: bool) -> int:
        """The number of the formula, or of its negation, in negation normal form."""
        op, operands = formula.op, formula.operands
        if op == "!":
            return self._add_once(operands[0], not positive)
        if op == "->":
            return self._add_once(joined("|", [Formula("!", operands[:1]), operands[1]]), positive)
        if op in ("<->", "xor"):
            both = joined("&", [Formula("->", operands), Formula("->", operands[::-1])])
            return self._add_once(both, positive == (op == "<->"))
        union = held_union(formula) if positive else frozenset()
        node = _Node(
            op if positive else _DUAL[op],
            tuple(self._add_once(operand, positive) for operand in operands),
            formula.name or union_label(union),
        )
        return self._numbers.setdefault(node, len(self._numbers))

    @cached_property
    def initial(self) -> State:
        rest = self._split(self._root)
        return State(rest, self._owed(rest))

    @property
    def is_persistent(self) -> bool:
        """Whether it waits for something that must then hold for ever, as `F G a` does.

        For such a formula, `owed` can be met again and again on a word that breaks it.
        """
        has_weak: list[bool] = []
        for op, operands, _ in self._nodes:
            has_weak.append(op in _WEAK or any(has_weak[i] for i in operands))
        return any(
            has_weak[i]
            for op, operands, _ in self._nodes
            for i in (operands[-1:] if op == "U" else operands)
            if op in _STRONG
        )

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
        if number in known:
            return known[number]
        op, operands, name = self._nodes[number]
        if op == "X":
            return self._split(operands[0])
        parts = [self._step(operand, letter, known) for operand in operands]
        if parts and name in letter:
            parts[0] = TRUE
        same: Dnf = frozenset([frozenset([number])])
        if op in ("&", "G"):
            result = self._all(parts + [same] * (op == "G"))
        elif op in ("|", "F"):
            result = self._any(parts + [same] * (op == "F"))
        elif op in ("U", "W"):
            result = self._any([parts[1], self._all([parts[0], same])])
        elif op in ("R", "M"):
            result = self._all([parts[1], self._any([parts[0], same])])
        else:
            result = TRUE if self._holds(number, letter) else FALSE
        known[number] = result
        return result

    def rests(self, state: State, letter: LabelSet) -> bool:
        """Whether the formula is satisfied if the letter stays as it is for ever."""
        return any(all(self._holds(i, letter) for i in term) for term in state.rest)

    def _holds(self, number: int, letter: LabelSet) -> bool:
        op, operands, name = self._nodes[number]
        if op == "!":
            return name not in letter and near_label(name) not in letter
        if op == "true" or (op != "U" and name in letter):
            return True
        values = (self._holds(i, letter) for i in (operands[1:] if op in ("U", "R") else operands))
        return all(values) if op in ("&", "M") else any(values)

    def remainder(self, state: State) -> Formula:
        """The formula that is left, for a word that begins with the last letter read."""
        terms = sorted(map(sorted, state.rest))
        rest = joined("|", [joined("&", [self._formula(i) for i in term]) for term in terms])
        return Formula("X", (rest,)) if self.has_next and rest.labels else rest

    def _formula(self, number: int) -> Formula:
        op, operands, name = self._nodes[number]
        if op in ("label", "!"):
            label = Formula("label", name=name)
            return label if op == "label" else Formula("!", (label,))
        return Formula(op, tuple(map(self._formula, operands)))

    def _split(self, number: int) -> Dnf:
        op, operands, _ = self._nodes[number]
        if op in ("&", "|", "true", "false"):
            return (self._all if op in ("&", "true") else self._any)(map(self._split, operands))
        return frozenset([frozenset([number])])

    def _owed(self, dnf: Dnf) -> Dnf:
        return self._minimal(frozenset(i for i in t if self._nodes[i].op not in _WEAK) for t in dnf)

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


@lru_cache(maxsize=2048)
def progression_of(formula: Formula) -> Progression:
    return Progression(formula)


def holds(formula: Formula, letter: LabelSet) -> bool:
    """Whether the formula is true of this letter, repeated for ever."""
    progression = progression_of(formula)
    return progression.rests(progression.initial, letter)
