"""What the dispatcher tells the journal and the clients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from complt_ros.errors import ErrorCode
from complt_ros.jobs.queue import Job
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.planning.agenda import Progress
from complt_ros.world.geometry import Point

if TYPE_CHECKING:
    from complt_ros.mission.runner import MissionRunner


@dataclass(frozen=True)
class Record:
    """docs/missions.md lists the kinds and their data."""

    kind: str
    point: Point | None
    data: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Snapshot:
    """All that must outlast a restart."""

    jobs: tuple[Job, ...] = ()
    conjuncts: tuple[Progress, ...] = ()
    facts: LabelSet = FREE_SPACE
    action: str = ""
    """It has started, and its outcome is not known."""
    last_id: int = 0
    paused: bool = False


EMPTY = Snapshot()


@dataclass(frozen=True)
class Outcome:
    """A job that has ended. `mission` is its last one, if that was still running."""

    job: Job
    code: ErrorCode
    message: str
    conjuncts: tuple[Progress, ...]
    mission: "MissionRunner | None"

    def remark(self, said: str) -> str:
        """What is `said`, and the job's notes that it lacks."""
        return "; ".join(filter(None, [said, *(n for n in self.job.notes if n not in said)]))


def summary(conjuncts: Sequence[Progress]) -> str:
    """What a job that was cut short had done. Empty if it had done nothing."""
    parts = {
        status: [str(c.formula) for c in conjuncts if c.status == status and c.price is None]
        for status in ("done", "pending")
    }
    listed = (f"{status}: {', '.join(own)}" for status, own in parts.items() if own)
    return "; ".join(listed) if parts["done"] else ""
