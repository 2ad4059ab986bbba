"""Plans without a map. The transition system is then a star: each label set lies beside free space.

The planner searches a small grid world that has this transition system.
"""

import functools
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.margins.choice import NO_MARGINS
from complt_ros.planning.agenda import Agenda
from complt_ros.planning.plan import Planned, PlanOptions, PlanRequest
from complt_ros.planning.process.shared_worker import shared_worker
from complt_ros.planning.steps import word_of
from complt_ros.world.model import grid_world

_KEPT_PLANS = 4096
_FIRST_KEY = 0x100  # of the characters in the grid

Word = tuple[LabelSet, ...]


class Way(NamedTuple):
    """The places that a plan enters: the `prefix` once, and then the `cycle` for ever."""

    prefix: Word
    cycle: Word

    @property
    def rank(self) -> tuple[int, int]:
        """The numbers of regions entered. Under minimum violation they count before any length."""
        return len(labelled(self.cycle)), len(labelled(self.prefix))


def labelled(word: Iterable[LabelSet]) -> Word:
    return tuple(filter(None, word))


class Star:
    """It keeps its plans, so that many missions with one formula plan only once."""

    def __init__(self, label_sets: tuple[LabelSet, ...]) -> None:
        self.label_sets = label_sets
        legend = {chr(_FIRST_KEY + i): labels for i, labels in enumerate(label_sets)}
        rows = ["#" + "#".join(legend), ".." * len(legend)]
        self.world = replace(grid_world(rows, legend), name="the environment")
        cells = {labels: (0, 2 * i + 1) for i, labels in enumerate(label_sets)}
        cells[FREE_SPACE] = (1, 0)
        grid = self.world.occupancy.grid
        self._points = {
            labels: tuple(grid.centres(cell).tolist()) for labels, cell in cells.items()
        }
        self._kept: Callable[..., Planned | NoPlanError] = functools.lru_cache(_KEPT_PLANS)(
            self._plan
        )

    def plan(self, agenda: Agenda, place: LabelSet) -> Planned:
        """Raises NoPlanError."""
        unread = tuple(conjunct.unread for conjunct in agenda.conjuncts)
        planned = self._kept(agenda, place, unread)
        if isinstance(planned, NoPlanError):
            raise NoPlanError(planned.code, planned.message)
        return planned

    def way(self, agenda: Agenda, place: LabelSet) -> Way:
        plan = self.plan(agenda, place).plan
        return Way(tuple(word_of(plan.prefix)), tuple(word_of(plan.cycle)))

    def _plan(self, agenda: Agenda, place: LabelSet, unread: object) -> Planned | NoPlanError:
        """`unread` is part of the key of a kept plan, because equal agendas may differ in it."""
        request = PlanRequest(
            agenda,
            self._points[place],
            margins=NO_MARGINS,
            is_replan=any(conjunct.has_begun for conjunct in agenda.conjuncts),
        )
        try:
            return shared_worker().plan(PlanOptions(), self.world, request)
        except NoPlanError as error:
            if error.code == ErrorCode.TIMEOUT:
                raise
            return error

    def after(self, agenda: Agenda, word: Iterable[LabelSet]) -> Agenda:
        for place in word:
            agenda = agenda.entered(place, self.world.site)
        return agenda

    def rank_after(self, agenda: Agenda, word: Word) -> tuple[int, int] | None:
        """That of the best plan after the robot has entered these places; None if there is none."""
        agenda = self.after(agenda, word)
        if any(conjunct.is_broken for conjunct in agenda.conjuncts):
            return None
        try:
            return self.way(agenda, word[-1]).rank
        except NoPlanError:
            return None


@functools.lru_cache(maxsize=16)
def star_of(label_sets: tuple[LabelSet, ...]) -> Star:
    return Star(label_sets)
