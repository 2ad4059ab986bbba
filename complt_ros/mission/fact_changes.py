"""The changes of signals and flags during a mission, and how they have changed its route."""

from collections.abc import Iterable

from complt_ros.planning.plan import RunningPlan
from complt_ros.planning.steps import Route, first_leg, word_of

_MOST_TURNS = 2  # after which the robot goes on to its next goal, for as long as that is safe


class FactChanges:
    def __init__(self) -> None:
        self.count = 0
        """All that there have been."""
        self._unplanned: list[tuple[str, bool]] = []
        self._asked = 0
        """How many of those the newest request knows."""
        self._turns = 0
        """How often they have changed the way to the next goal."""
        self._has_diverted = False

    @property
    def need_plan(self) -> bool:
        return bool(self._unplanned)

    def add(self, changes: Iterable[tuple[str, bool]]) -> None:
        self._unplanned += changes
        self.count += 1

    def ask_about(self, rest: Route) -> RunningPlan:
        """For a new request."""
        self._asked = len(self._unplanned)
        return RunningPlan(rest, frozenset(self._unplanned), self._turns >= _MOST_TURNS)

    def take_answer(self, old: Route, new: Route | None) -> None:
        """Without a `new` route, the old one is kept."""
        if new is not None and self._asked:
            self._has_diverted = True
            self._turns += word_of(first_leg(old.steps)) != word_of(first_leg(new.steps))
        del self._unplanned[: self._asked]
        self._asked = 0

    def reach_goal(self) -> bool:
        """Whether a change has caused the plan that led there."""
        has_diverted, self._has_diverted = self._has_diverted, False
        self._turns = 0
        return has_diverted
