"""What a mission still has to do: the progress of each conjunct, and the facts."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from complt_ros.errors import InputError
from complt_ros.logic.conjuncts import goals, split_conjuncts
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.progression import TRUE, Progression, State, progression_of
from complt_ros.logic.subformulas import NO_FACTS, FactNames
from complt_ros.planning.steps import Step
from complt_ros.world.site import Site

RULE = 0
"""The owner of a site rule's conjuncts. A positive owner is the id of a job."""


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
    """The labels of the last letter that `state` has read."""
    passive: bool = False
    """Its job is interrupted. A plan must not break it, and does not pursue its goals."""
    due: bool = True
    """It has not been met in this lap."""
    urgent: bool = False
    answered: bool = False
    """What an urgent signal asked for has been done, and the signal is still on."""
    passed: int = 0
    """How often a signal has led the robot to another goal since this one was last met."""
    unread: tuple[LabelSet, ...] = field(default=(), compare=False)
    """The places since its state became too large to follow. Its automaton reads them."""
    fact_names: FactNames = field(default=NO_FACTS, compare=False)

    def on(self, site: Site) -> Progress:
        """The same conjunct, which knows which of its names are facts of this site."""
        facts = self.formula.labels & site.facts
        names = FactNames(facts, facts - site.signal_names - site.flags)
        return self if names == self.fact_names else replace(self, fact_names=names)

    @property
    def progression(self) -> Progression:
        return progression_of(self.formula, self.fact_names)

    @property
    def has_begun(self) -> bool:
        return self.state is not None or bool(self.unread)

    @property
    def last_place(self) -> LabelSet:
        return self.unread[-1] if self.unread else self.place

    @property
    def is_broken(self) -> bool:
        return self.state is not None and self.state.is_broken

    @property
    def is_done(self) -> bool:
        return self.state is not None and self.state.rest == TRUE

    @property
    def is_active(self) -> bool:
        """Whether a plan must satisfy it."""
        return self.price is None and not self.passive

    @property
    def is_about_places_only(self) -> bool:
        """Whether it only says in which places the robot may be, as `G !a` does."""
        return not self.fact_names.facts and self.progression.subformulas.is_invariant

    @property
    def owes(self) -> bool:
        return self.state is None or self.state.owes

    @property
    def status(self) -> str:
        if self.is_broken or self.is_done:
            return "done" if self.is_done else "broken"
        return "pending" if self.owes else "holding"

    @property
    def is_followed(self) -> bool:
        """Whether `state` has read all letters, of which there is at least one."""
        return self.state is not None and not self.unread

    def rests(self, facts: LabelSet) -> bool:
        """Whether standing still satisfies it."""
        if self.state is None or self.unread:
            return False
        return self.progression.rests(self.state, self.place | facts)

    @property
    def is_patrol_goal(self) -> bool:
        """Whether it asks for something again and again without a cause, as `GF a` does."""
        initial = self.progression.initial
        return self.progression.read(initial, FREE_SPACE)[0].owes and not initial.owes

    def is_outstanding(self, facts: LabelSet) -> bool:
        """Whether standing still leaves it unmet, and it is no patrol's goal."""
        is_required = self.price is None and self.is_followed
        return is_required and not (self.is_patrol_goal or self.rests(facts))

    def is_errand(self, place: LabelSet, facts: LabelSet) -> bool:
        """Whether entering the place is a visit to one of its goals."""
        if self.is_done or not (wanted := place & goals(self.formula)):
            return False
        due = replace(self, due=True)
        return due.read(place, facts) != replace(due.read(place - wanted, facts), place=place)

    def read(self, place: LabelSet, facts: LabelSet, urgent: LabelSet = FREE_SPACE) -> Progress:
        """`urgent` names the urgent signals of the site."""
        if self.unread:
            return replace(self, unread=(*self.unread, place))
        progression = self.progression
        letter = place | facts
        before = None if self.owner == RULE and self.is_broken else self.state
        try:
            state, met = progression.read(before or progression.initial, letter)
            is_asked = _asks(progression, letter, urgent) or _asks(progression, facts, urgent)
        except InputError:
            return replace(self, unread=(place,))
        return replace(
            self,
            state=state,
            place=place,
            due=self.due and not met,
            urgent=not met and (self.urgent or (is_asked and not self.answered)),
            answered=is_asked and (self.answered or met),
            passed=0 if met else self.passed,
        )

    def starting_in(self, place: LabelSet, facts: LabelSet, site: Site) -> Progress:
        """It has read the place, as its last letter."""
        is_there = self.has_begun and self.last_place == place
        return self if is_there else self.read(place, facts, site.urgent)

    def reads(self, changed: LabelSet) -> bool:
        """Whether a change of these facts is a new letter for it."""
        return self.has_begun and not changed.isdisjoint(self.fact_names.facts)


def _asks(progression: Progression, letter: LabelSet, urgent: LabelSet) -> bool:
    """Whether it is the urgent signals that make a conjunct such as `G(s -> F a)` owe something."""
    if not urgent or urgent.isdisjoint(letter & progression.names) or progression.initial.owes:
        return False
    asked, _ = progression.read(progression.initial, letter)
    calm, _ = progression.read(progression.initial, letter - urgent)
    return asked.owes and asked != calm


def conjuncts_of(formula: Formula, owner: int) -> list[Progress]:
    return [Progress(part, owner) for part in split_conjuncts(formula)]


def rules_of(site: Site, known: Iterable[Progress]) -> list[Progress]:
    """The conjuncts of the site's rules. Those that are `known` keep their progress."""
    kept = {conjunct.formula: conjunct for conjunct in known if conjunct.owner == RULE}
    parts = dict.fromkeys(part for rule in site.rules for part in split_conjuncts(rule))
    return [kept.get(part) or Progress(part, RULE) for part in parts]


@dataclass(frozen=True)
class Agenda:
    """The conjuncts of the running jobs, of those that they interrupted, and of the rules."""

    conjuncts: tuple[Progress, ...]
    facts: LabelSet = FREE_SPACE
    """The signals and flags that are true."""
    banned: frozenset[tuple[str, LabelSet]] = frozenset()
    """Actions that have failed, each with the labels of the place."""
    standby: bool = False

    def only(self, conjuncts: Iterable[Progress]) -> Agenda:
        return replace(self, conjuncts=tuple(conjuncts))

    def starting_in(self, place: LabelSet, site: Site) -> Agenda:
        return self.only(c.starting_in(place, self.facts, site) for c in self.conjuncts)

    def entered(self, place: LabelSet, site: Site) -> Agenda:
        return self.only(
            c if c.is_done else c.read(place, self.facts, site.urgent) for c in self.conjuncts
        )

    def after(self, steps: Iterable[Step], site: Site) -> Agenda:
        """The agenda if these steps succeed, and nothing else happens."""
        agenda = self
        for step in steps:
            for place in step.word:
                agenda = agenda.entered(place, site)
            if step.action:
                facts = site.action(step.action).applied_to(agenda.facts)
                agenda = agenda._with(facts | {step.action}, site)._with(facts, site)
            elif step.wait_for:
                agenda = agenda._with(agenda.facts ^ {step.signal}, site)
        return agenda

    def _with(self, facts: LabelSet, site: Site) -> Agenda:
        changed = facts ^ self.facts
        conjuncts = (
            c.read(c.last_place, facts, site.urgent) if c.reads(changed) else c
            for c in self.conjuncts
        )
        return replace(self, conjuncts=tuple(conjuncts), facts=facts)

    def unbroken_part(self, steps: Iterable[Step], site: Site) -> list[Step]:
        """The steps before the first one that would break a conjunct which names a fact."""
        agenda = self.only(
            replace(c, owner=-1)  # so that a broken rule does not start afresh
            for c in self.conjuncts
            if c.fact_names.facts and c.price is None and not (c.is_broken or c.is_done)
        )
        kept = []
        for step in steps:
            agenda = agenda.after([step], site)
            if any(conjunct.is_broken for conjunct in agenda.conjuncts):
                break
            kept.append(step)
        return kept
