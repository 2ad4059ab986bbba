"""One search problem as data: the automata of an agenda, with the signals held at their values.

Most rules then vanish, or forbid a place. What is left of flags, actions and waits becomes part
of the automata.
"""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.alternatives import MOST_ALTERNATIVES, alternatives
from complt_ros.logic.automata import Automaton
from complt_ros.logic.conjuncts import goals, split_conjuncts
from complt_ros.logic.constants import TRUE_FORMULA, with_values
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.ltl_monitor import Requirement
from complt_ros.logic.polarity import has_next
from complt_ros.logic.progression import State
from complt_ros.logic.remainder import Wording, remainder
from complt_ros.logic.spot_translation import translate
from complt_ros.planning.agenda import RULE, Agenda, Progress
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.product.alphabet import TaskRules
from complt_ros.planning.product.conjunct import Conjunct
from complt_ros.planning.product.lifting import condition, counting_regions, lifted
from complt_ros.planning.product.tasks import Task, helpful_tasks
from complt_ros.world.site import Site


class Role(Enum):
    """What a plan must do for a conjunct."""

    SATISFY = auto()
    KEEP = auto()
    """Do not break it."""
    MEET = auto()
    """Do what it asks for now, such as one visit."""


@dataclass(frozen=True)
class Part:
    progress: Progress
    role: Role

    @classmethod
    def of(cls, progress: Progress) -> "Part":
        return cls(progress, Role.KEEP if progress.passive else Role.SATISFY)

    @property
    def starts_afresh(self) -> bool:
        return self.progress.owner == RULE and self.progress.is_broken

    def formula(self, wording: Wording) -> Formula:
        """What is left, for a word that begins with the last letter that its state has read."""
        progress = self.progress
        state = None if self.starts_afresh else progress.state
        if progress.unread and progress.fact_names.facts:
            cause = "write it as a conjunction of formulas that each name less"
            message = f"`{progress.formula!s:.200}` is too large to follow: {cause}"
            raise InputError(ErrorCode.BAD_FORMULA, message)
        if state and self.role == Role.MEET:
            state = State(state.owed, state.owed)
        return remainder(progress.progression, state, wording)

    def automaton(self, formula: Formula) -> Automaton:
        """That of a part of its `formula`, for a word that begins with the last letter."""
        progress = self.progress
        automaton = translate(formula)
        if progress.unread:
            earlier = progress.unread[:-1]
            automaton = automaton.after((progress.place, *earlier) if progress.state else earlier)
        if self.role == Role.KEEP:
            automaton = automaton.safety_part
        return automaton.eventually if self.starts_afresh else automaton

    def alternatives(self, formula: Formula) -> list[tuple[Formula, ...]]:
        return [(formula,)] if self.starts_afresh else alternatives(formula)


def required_parts(agenda: Agenda) -> list[Part]:
    return [Part.of(c) for c in agenda.conjuncts if c.price is None and not c.is_done]


def requirements_of(agenda: Agenda, wording: Wording) -> tuple[Requirement, ...]:
    """What the monitor checks, from the start's letter on. These automata read the facts."""
    found = []
    for part in required_parts(agenda):
        choices = part.alternatives(part.formula(wording))
        automata = tuple(tuple(map(part.automaton, formulas)) for formulas in choices)
        counts_regions = part.progress.progression.has_next
        found.append(Requirement(part.progress.owner, automata, counts_regions))
    return tuple(found)


@dataclass(frozen=True)
class Setting:
    """Where the problems of one request are posed. `places` has the labels of each region."""

    site: Site
    places: Sequence[LabelSet]
    wording: Wording


class Problem:
    """The parts hold if all conjuncts of one of the `alternatives` accept.

    The robot starts in a region with the labels `start`, and may wait for the signals `awaitable`.
    A problem that is not `simplified` keeps each conjunct whole, to say why there is no plan.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        agenda: Agenda,
        start: LabelSet,
        setting: Setting,
        deadline: Deadline,
        awaitable: Collection[str] = (),
        simplified: bool = True,
    ) -> None:
        self.start = start
        self._facts = agenda.facts
        self._setting = setting
        self._deadline = deadline
        self._simplified = simplified
        site = setting.site
        formulas = [part.formula(setting.wording) for part in parts]
        held = self._values(site.signal_names.difference(awaitable))
        whens = {a.name: with_values(setting.wording.of(a.when), held) for a in site.actions}
        with_signals = [with_values(formula, held) for formula in formulas]
        self._tasks = helpful_tasks(with_signals, whens, site, agenda.facts, awaitable)
        changing = (task.on | task.off | {task.marker} for task in self._tasks)
        self._constants = self._values(site.facts.difference(*changing))
        conditions = [self._condition(t, whens[t.marker]) for t in self._tasks if t.action]
        names = site.names_for(c.formula for c in agenda.conjuncts) if agenda.banned else FREE_SPACE
        self.rules = TaskRules(self._tasks, conditions, agenda.banned, names)
        choices = [self._choices(*pair) for pair in zip(parts, formulas, strict=True)]
        if math.prod(map(len, choices)) > MOST_ALTERNATIVES:
            pairs = zip(parts, formulas, strict=True)
            choices = [self._choices(*pair, may_choose=False) for pair in pairs]
        self.alternatives: list[list[Conjunct]] = [
            list(itertools.chain(*chosen)) or [Conjunct.added(translate(TRUE_FORMULA), start)]
            for chosen in itertools.product(*choices)
        ]

    @property
    def awaited(self) -> LabelSet:
        """The signals for which a wait may help."""
        return frozenset().union(*(task.on | task.off for task in self._tasks if not task.action))

    def _values(self, names: LabelSet) -> dict[str, bool]:
        return {name: name in self._facts for name in names}

    def _condition(self, task: Task, when: Formula) -> Conjunct:
        names = self._setting.site.facts
        automaton = condition(task, when, names, self._facts, self._tasks)
        places = goals(Formula("F", (when,))) - names
        return replace(Conjunct.added(automaton, self.start), goals=places)

    def _choices(
        self, part: Part, formula: Formula, may_choose: bool = True
    ) -> list[list[Conjunct]]:
        folded = with_values(formula, self._constants)
        if folded == TRUE_FORMULA:
            return [[]]
        # A goal that needs another value of a signal is not broken: it only has to wait.
        if self._simplified and part.role != Role.KEEP and not part.starts_afresh:
            formula = folded
        choices = part.alternatives(formula)
        if len(choices) > 1 and not may_choose:
            choices = [split_conjuncts(formula)]
        return [[self._conjunct(part, own) for own in formulas] for formulas in choices]

    def _conjunct(self, part: Part, formula: Formula) -> Conjunct:
        self._deadline.report("translating the formula")
        progress = part.progress
        names = self._setting.site.facts
        automaton = lifted(part.automaton(formula), names, self._facts, self._tasks)
        states = automaton.read([automaton.initial], self.start) & automaton.states
        if self._tasks and has_next(formula):
            automaton = counting_regions(automaton, self._setting.places)
        is_changed = progress.has_begun or progress.progression.subformulas.triggers
        body = progress.progression.body
        is_of_body = body.held or body.forbidden & self._setting.wording.forbidden
        given = progress.formula if is_changed or is_of_body else None
        if part.starts_afresh:
            formula = Formula("F", (formula,))
        wanted = goals(formula) - names
        must_hold = part.role != Role.KEEP
        return Conjunct(formula, automaton, wanted, states, progress.owner, given, must_hold)


def with_each_visit_answered(setting: Setting, parts: Sequence[Part]) -> Setting | None:
    """The setting in which an action comes before its visit ends. None if no part has such one."""
    if not any(part.progress.progression.subformulas.visited_places for part in parts):
        return None
    return replace(setting, wording=replace(setting.wording, at_each_visit=True))
