"""Collects a dispatcher's records and the robot's path, and gives them to a journal."""

import math
import time
from collections.abc import Callable

from complt_ros.jobs.dispatcher import Dispatcher
from complt_ros.jobs.records import Record
from complt_ros.journal.writer import Journal
from complt_ros.world.geometry import Point

_SPACING = 0.25  # metres between two recorded positions


class Recorder:
    """Give `add` to the dispatcher, and call `save` between two of its calls."""

    def __init__(self, journal: Journal, now: Callable[[], float] = time.time) -> None:
        self.journal = journal
        self._now = now
        self._records: list[tuple[float, Record]] = []
        self._point: Point = (math.inf, math.inf)
        self._saved = journal.restored

    def add(self, record: Record) -> None:
        self._records.append((self._now(), record))

    def save(self, dispatcher: Dispatcher) -> None:
        point = dispatcher.point
        snapshot = dispatcher.snapshot
        if point and dispatcher.mission and math.dist(point, self._point) >= _SPACING:
            self._point = point
            self.add(Record("position", point))
        if self._records or snapshot != self._saved:
            self.journal.write(self._records, snapshot)
            self._records = []
            self._saved = snapshot
