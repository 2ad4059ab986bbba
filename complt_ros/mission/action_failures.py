"""The actions that have failed in a mission, and where."""

from collections import Counter

from complt_ros.logic.labels import LabelSet
from complt_ros.mission.events_and_commands import ActionEnded
from complt_ros.world.site import Site


class ActionFailures:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._tries: Counter[tuple[str, LabelSet]] = Counter()
        self.last = ""
        """In words."""

    def add(self, ended: ActionEnded, place: LabelSet) -> None:
        self._tries[ended.action, place] += 1
        self.last = f"the action {ended.action} failed: {ended.message}"

    def forget(self) -> None:
        self._tries.clear()

    @property
    def banned(self) -> frozenset[tuple[str, LabelSet]]:
        """The actions that have had their last try, each with its place."""
        tries = self._tries.items()
        return frozenset(key for key, count in tries if count > self._site.action(key[0]).retries)
