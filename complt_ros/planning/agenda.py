"""What a reactive mission still has to do: the progress of each conjunct, and the facts."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from complt_ros.errors import InputError
from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.progression import TRUE, Progression, State, progression_of

if TYPE_CHECKING:
    from complt_ros.planning.steps import Step
    from complt_ros.world.geometry import Point

RULE = 0
"""The owner of a site rule's conjuncts. Any other owner is the id of a job."""


@dataclass(frozen=True)
class Progress:
    """One conjunct, or one preference. `state` is None until it has read a letter.

    A rule whose state is broken forbids the place where the robot stands. It starts afresh with
    the first letter that it allows.
    """

    formula: Formula
    owner: int
    price: float | None = None
    """For a preference: the metres that it costs if it is not met."""
    state: State | None = None
    place: LabelSet = FREE_SPACE
    """The labels of the last letter."""
    passive: bool = False
    """Its job is interrupted. A plan must not break it, and does not pursue its goals."""
    due: bool = True
    """It has not been met in this lap."""
    anchor: bool = False
    """A lap ends where this conjunct is met after all others."""
    urgent: bool = False
    answered: bool = False
    """What an urgent signal asked for has been done, and the signal is still on."""
    passed: int = 0
    """How many legs that saw a signal change have ended since it was last met."""

    @property
    def progression(self) -> Progression:
        return progression_of(self.formula)

    @property
    def is_broken(self) -> bool:
        return self.state is not None and self.state.is_broken

    @property
    def is_done(self) -> bool:
        return self.state is not None and self.state.rest == TRUE

    @property
    def owes(self) -> bool:
        return self.state is None or self.state.owes

    @property
    def status(self) -> str:
        if self.is_broken or self.is_done:
            return "done" if self.is_done else "broken"
        return "pending" if self.owes else "holding"

    @property
    def remainder(self) -> Formula:
        """What is left of the formula, for a word that begins with the last letter."""
        return self.progression.remainder(self.state) if self.state else self.formula

    def rests(self, facts: LabelSet) -> bool:
        """Whether standing still satisfies it."""
        return self.state is not None and self.progression.rests(self.state, self.place | facts)

    def recurs(self, facts: LabelSet) -> bool:
        """Whether it owes something as soon as the robot is in free space."""
        return self.state is not None and self.progression.read(self.state, facts)[0].owes

    def is_outstanding(self, facts: LabelSet) -> bool:
        """Whether standing still leaves it unmet, and it is no patrol's goal like `GF a`."""
        first, _ = self.progression.read(self.progression.initial, FREE_SPACE)
        is_patrol = first.owes and not self.progression.initial.owes
        return self.price is None and not (is_patrol or self.rests(facts))

    def is_errand(self, place: LabelSet, facts: LabelSet) -> bool:
        """Whether entering the place is a visit to one of its goals."""
        if self.is_done or not (wanted := place & goals(self.formula)):
            return False
        due = replace(self, due=True)
        return due.read(place, facts) != replace(due.read(place - wanted, facts), place=place)

    def read(self, place: LabelSet, facts: LabelSet, urgent: LabelSet = FREE_SPACE) -> Progress:
        """`urgent` names the urgent signals of the site."""
        progression, letter = self.progression, place | facts
        try:
            before = None if self.owner == RULE and self.is_broken else self.state
            state, met = progression.read(before or progression.initial, letter)
            is_asked = any(_asks(progression, held, urgent) for held in (letter, facts))
        except InputError:  # The reactive planner refuses it. In other missions the monitor judges.
            return replace(self, state=None)
        return replace(
            self,
            state=state,
            place=place,
            due=self.due and not met,
            urgent=not met and (self.urgent or (is_asked and not self.answered)),
            answered=is_asked and (self.answered or met),
            passed=0 if met else self.passed,
        )

    def reads(self, changed: LabelSet) -> bool:
        """Whether a change of these facts is a new letter for it."""
        return self.state is not None and not changed.isdisjoint(self.progression.names)


def _asks(progression: Progression, letter: LabelSet, urgent: LabelSet) -> bool:
    """Whether it is the urgent signals that make a conjunct such as `G(s -> F a)` owe something."""
    if urgent.isdisjoint(letter & progression.names) or progression.initial.owes:
        return False
    asked, calm = (progression.read(progression.initial, x)[0] for x in (letter, letter - urgent))
    return asked.owes and asked != calm


@dataclass(frozen=True)
class Agenda:
    conjuncts: tuple[Progress, ...]
    facts: LabelSet = FREE_SPACE
    """The signals and flags that are true."""
    place: LabelSet | None = None
    """The labels of the mission's last region transition, if it has had one."""
    point: Point = (0.0, 0.0)
    transitions: int = 0
    changes: int = 0
    """How often the facts that the mission depends on have changed."""
    standby: bool = False
    banned: frozenset[tuple[str, LabelSet]] = frozenset()
    """Actions that have failed, each with the labels of the place."""
    visiting: bool = False
    """The robot is in a goal, and has not finished its stop."""
    at_stop: bool = False
    acting: bool = False
    route: tuple[Step, ...] = ()
    """The rest of the running leg, if the plan is to keep it while it is safe."""

    @property
    def situation(self) -> object:
        """A plan stays right for as long as this is the same."""
        states = tuple((c.state, c.urgent) for c in self.conjuncts)
        return self.facts, self.transitions, states

    def is_broken_by(self, word: Iterable[tuple[LabelSet, LabelSet]]) -> bool:
        """Whether these letters, each a place and facts, would break a conjunct."""
        conjuncts = [c for c in self.conjuncts if c.price is None and not c.is_broken]
        for place, facts in word:
            conjuncts = [conjunct.read(place, facts) for conjunct in conjuncts]
            if any(conjunct.is_broken for conjunct in conjuncts):
                return True
        return False
