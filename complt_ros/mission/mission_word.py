"""Tells the monitor a mission's word, letter by letter, and where its laps start and end."""

from collections.abc import Callable

from complt_ros.execution.messages import RegionTransition
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.mission.monitor import LapMark, Letter
from complt_ros.mission.route_cursor import RouteCursor


class MissionWord:
    def __init__(self, mission_id: str, flags: LabelSet, publish: Callable[[Letter], None]) -> None:
        self._mission_id = mission_id
        self._publish = publish
        self.place = FREE_SPACE
        """The labels of the last region transition."""
        self.transitions = 0
        self.letters = 0
        """The marks of the laps count too."""
        self.is_in_lap = False
        self.laps = 0
        """Those that have ended, whether or not the monitor has accepted them yet."""
        self._marked = 0
        self._flags = flags
        self._facts = FREE_SPACE
        self._region: int | None = None
        self._lap_start = FREE_SPACE
        """The labels and the flags with which the lap began."""
        self._lap_region: int | None = None

    def enter(self, transition: RegionTransition, facts: LabelSet) -> None:
        self.place = transition.labels
        self._region = transition.region
        self.transitions += 1
        self.add(facts)

    def add(self, facts: LabelSet, mark: LapMark = LapMark.NONE) -> None:
        self._facts = facts
        self._publish(Letter(self._mission_id, self.letters, self.transitions, facts, mark))
        self.letters += 1

    def begin_plan(self, resumes_lap: bool, is_same_map: bool) -> None:
        if not is_same_map:  # Its regions have other numbers.
            self._region = self._lap_region = None
        self.is_in_lap = resumes_lap
        self._marked = 0

    def mark_laps(self, cursor: RouteCursor, may_finish: bool) -> bool:
        """Whether a lap has begun. The last lap ends only if the plan `may_finish`, so that it
        has all letters up to the end of its last stop. A lap counts only if it ends as it began."""
        due = cursor.boundaries - (cursor.is_finished and not may_finish)
        if not self.transitions or self._marked >= due:
            return False
        self._marked += 1
        here = self.place | (self._facts & self._flags)
        regions = {self._region, self._lap_region} - {None}
        can_repeat = self.is_in_lap and here == self._lap_start and len(regions) < 2
        self.laps += can_repeat
        self.add(self._facts, LapMark.END if can_repeat else LapMark.START)
        self._lap_start = here
        self._lap_region = self._region
        self.is_in_lap = not cursor.is_finished
        return True
