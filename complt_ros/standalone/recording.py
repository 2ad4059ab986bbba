"""What a simulated robot has truly done: its path, its letters and its laps."""

from collections.abc import Iterator
from typing import NamedTuple

from complt_ros.execution.region_tracker import FaceTracker
from complt_ros.logic.labels import LabelSet
from complt_ros.standalone.script import TraceEntry
from complt_ros.world.geometry import Point
from complt_ros.world.grid.label_partition import LabelPartition


class _Entry(NamedTuple):
    tick: int
    seconds: float
    point: int
    """An index into the path."""
    facts: LabelSet


class LapStart(NamedTuple):
    """An index into the path, and one into the trace."""

    point: int
    entry: int


class Recording:
    """The labels are those that are drawn, without margins."""

    def __init__(self, partition: LabelPartition) -> None:
        self._partition = partition
        self.path: list[Point] = []
        self._entries: list[_Entry] = []

    def add(self, tick: int, seconds: float, facts: LabelSet) -> None:
        """One entry of the trace, at the end of the path."""
        self._entries.append(_Entry(tick, round(seconds, 6), len(self.path) - 1, facts))

    @property
    def now(self) -> LapStart:
        return LapStart(len(self.path) - 1, len(self._entries) - 1)

    def forget(self) -> None:
        self._entries.clear()
        del self.path[:-1]

    def _entered(self, partition: LabelPartition | None = None) -> Iterator[list[LabelSet]]:
        """For each point of the path, the places entered on the way to it."""
        partition = partition or self._partition
        tracker = FaceTracker(partition, partition.at(self.path[0]), self.path[0], margin=0.0)
        yield [partition.labels[tracker.face]]
        for point in self.path[1:]:
            yield [partition.labels[face] for face in tracker.update(point)]

    def word(self) -> tuple[LabelSet, ...]:
        return tuple(place for places in self._entered() for place in places)

    def _places(self, entered: list[list[LabelSet]]) -> list[LabelSet]:
        places: list[LabelSet] = []
        for own in entered:
            places.append(own[-1] if own else places[-1])
        return places

    def trace(self) -> tuple[TraceEntry, ...]:
        places = self._places(list(self._entered()))
        return tuple(
            TraceEntry(tick, self.path[point], places[point] | facts, seconds)
            for tick, seconds, point, facts in self._entries
        )

    def letters(
        self, first_entry: int, final: LabelSet, actions: LabelSet, partition: LabelPartition | None
    ) -> Iterator[tuple[LabelSet, bool]]:
        """Each whole letter from this entry to the end of the path, and whether it is a move.

        `final` are the facts at the end. A `partition` takes the place of the one that is drawn.
        """
        entered = list(self._entered(partition))
        places = self._places(entered)
        *_, at, facts = self._entries[first_entry]
        facts -= actions
        yield places[at] | facts, True
        last = _Entry(0, 0.0, len(self.path) - 1, final)
        for entry in (*self._entries[first_entry + 1 :], last):
            if facts & actions:  # The letter of an action is followed by one without it.
                facts -= actions
                yield places[at] | facts, False
            for own in entered[at + 1 : entry.point + 1]:
                yield from ((place | entry.facts, True) for place in own)
            if entry.facts != facts:
                yield places[entry.point] | entry.facts, False
            *_, at, facts = entry
