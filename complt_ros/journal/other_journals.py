"""Finds the journal of a world file that has been moved, renamed or copied."""

import json
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from complt_ros.journal.database import UNREADABLE, connect, locked, snapshot_of, state_of
from complt_ros.logic.labels import LabelSet


class OtherJournal(NamedTuple):
    path: Path
    world: str
    open_jobs: int
    is_of_same_site: bool


def other_journals(own: Path, world: str, names: LabelSet) -> Iterator[OtherJournal]:
    """Those of the same robot. `names` are the labels and facts of the world file `world`.

    A site is the same if it still has most of its names. A journal that has no list of them gives
    the names of its jobs, and else that of its world file.
    """
    for path in sorted(own.parent.glob("*.db"), key=lambda path: -path.stat().st_mtime_ns):
        if path == own or not world:
            continue
        with suppress(*UNREADABLE), closing(connect(path)) as database:
            snapshot = snapshot_of(database)
            file = json.loads(state_of(database, "world"))
            known = frozenset(json.loads(state_of(database, "names") or "[]"))
            known = known or snapshot.facts.union(*(job.formula.labels for job in snapshot.jobs))
            is_same = 2 * len(known & names) > len(known)
            is_same |= not known and Path(file).name == Path(world).name
            if file:
                yield OtherJournal(path, file, len(snapshot.jobs), is_same)


def take_over_moved(own: Path, others: list[OtherJournal]) -> OtherJournal | None:
    """Renames to `own` the newest journal of this site whose world file is gone."""
    for other in others:
        if other.is_of_same_site and not Path(other.world).exists():
            with locked(other.path):
                other.path.rename(own)
                with suppress(FileNotFoundError):
                    other.path.with_suffix(".complete").rename(own.with_suffix(".complete"))
            return other
    return None
