"""Follows one formula on the star: reads each place that the robot enters, and names its goals."""

from typing import Literal

from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.ltl_monitor import LtlMonitor
from complt_ros.planning.agenda import Agenda, conjuncts_of
from complt_ros.planning.star import Star, Way, Word, labelled, star_of

Status = Literal["running", "satisfied", "violated", "no_plan"]
Goals = dict[LabelSet, list[LabelSet]]

_FEW_CHOICES = 6  # of the first goal. The second needs a plan for each pair, so more get none.


class StarMission:
    """The robot is to reach any key of `goals`, and then any of the goals under that key.

    It may cross the `passable` label sets, and no others. `way` is what is left of the plan.
    """

    def __init__(self, label_sets: tuple[LabelSet, ...], formula: Formula) -> None:
        self.label_sets = label_sets
        self.agenda = Agenda(tuple(conjuncts_of(formula, owner=1)))
        self.status: Status = "running"
        self.message = ""
        self.laps = 0
        self.way = Way((), ())
        self.goals: Goals = {FREE_SPACE: []}
        self.passable: list[LabelSet] = []
        self._monitor: LtlMonitor | None = None
        self._names = formula.labels
        self._is_in_lap = False

    def enter(self, place: LabelSet) -> None:
        if self.status in ("violated", "no_plan"):
            return
        # Where two regions overlap, the place may be no label set of the environment.
        is_known = not place or place in self.label_sets
        star = star_of(self.label_sets if is_known else (*self.label_sets, place))
        self.goals, self.passable, self.message = {FREE_SPACE: []}, [], ""
        try:
            self.status = self._read(star, place)
        except NoPlanError as error:
            self.status = "violated" if error.code == ErrorCode.START_VIOLATES else "no_plan"
            self.message = error.message
        if self.status == "satisfied" and is_known:
            self.goals = {place: []}

    def _read(self, star: Star, place: LabelSet) -> Status:
        monitor = self._monitor or LtlMonitor(star.plan(self.agenda, place).requirements)
        self._monitor = monitor
        monitor.read(place)
        self.agenda = star.after(self.agenda, [place])
        if monitor.violated:
            return "violated"
        if not monitor.unsatisfied:
            return "satisfied"
        if not (self.way.cycle and self._patrol_goes_on(monitor, place)):
            self.way, self._is_in_lap = star.way(self.agenda, place), False
            self._begin_lap_if_due()
        goals = self._lap_goals(monitor) if self.way.cycle else self._finite_goals(star, place)
        if goals and place not in goals:
            self.goals = goals
        self.passable = self._harmless_parts(star, place)
        return "running"

    def _patrol_goes_on(self, monitor: LtlMonitor, place: LabelSet) -> bool:
        """It keeps the order of its lap for as long as that satisfies the formula."""
        if monitor.reads_alike(self.way.prefix[0], place):
            self.way = self.way._replace(prefix=self.way.prefix[1:])
            self._begin_lap_if_due()
        leaving = _leaving(place) if self.way.prefix[0] else ()
        return monitor.accepts(leaving + self.way.prefix, self.way.cycle)

    def _begin_lap_if_due(self) -> None:
        if self.way.cycle and not self.way.prefix:
            self.laps += self._is_in_lap
            self.way, self._is_in_lap = Way(self.way.cycle, self.way.cycle), True

    def _lap_goals(self, monitor: LtlMonitor) -> Goals:
        first, second = (
            [goal for goal in self.label_sets if monitor.reads_alike(goal, planned)]
            for planned in labelled(self.way.prefix + 2 * self.way.cycle)[:2]
        )
        return {goal: [other for other in second if other != goal] for goal in first}

    def _finite_goals(self, star: Star, place: LabelSet) -> Goals:
        """The first two goals of all plans that enter the fewest regions.

        On the star, the learned values are the costs of reaching them. So the OR of these goals
        takes the plan that is cheapest from where the robot is.
        """

        # Label sets that differ only in labels which the formula does not name share their plans.
        first = {goal & self._names: goal for goal in reversed(self.label_sets)}
        alike = {goal: first[goal & self._names] for goal in self.label_sets}

        def best_after(word: Word, last: LabelSet) -> list[LabelSet]:
            word += _leaving(last)
            ranks = {own: star.rank_after(self.agenda, (*word, own)) for own in {*alike.values()}}
            best = min(filter(None, ranks.values()), default=None)
            return [goal for goal in self.label_sets if best and ranks[alike[goal]] == best]

        _, left = self.way.rank
        goals: Goals = {goal: [] for goal in best_after((), place)} if left else {}
        looks_further = left > 1 and len({alike[goal] for goal in goals}) <= _FEW_CHOICES
        for goal in goals if looks_further else ():
            onward = best_after((*_leaving(place), alike[goal]), goal)
            goals[goal] = [other for other in onward if other != goal]
        return goals

    def _harmless_parts(self, star: Star, place: LabelSet) -> list[LabelSet]:
        """The way into `a & b`, or out of it, may have to cross `a`."""
        parts = (s for s in self.label_sets if any(s < whole for whole in (place, *self.goals)))
        ranks = ((part, star.rank_after(self.agenda, (part,))) for part in parts)
        return [p for p, rank in ranks if rank and (self.way.cycle or rank <= self.way.rank)]


def _leaving(place: LabelSet) -> Word:
    return (FREE_SPACE,) if place else ()
