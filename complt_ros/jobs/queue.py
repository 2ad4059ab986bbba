"""Jobs, and the order in which they get the robot."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, get_args

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.planning.agenda import Progress, conjuncts_of

Mode = Literal["queue", "interrupt", "join", "replace"]
MODES: tuple[Mode, ...] = get_args(Mode)
"""In the order of their numbers in `ExecuteJob`."""
MOST_JOBS = 100
MOST_PREFERENCES = 10


@dataclass(frozen=True)
class Job:
    formula: Formula
    laps: int = 1
    standby: bool = False
    priority: int = 0
    preferences: tuple[tuple[Formula, float], ...] = ()
    id: int = 0
    group: int = 0
    """Jobs that are joined have the same group."""
    state: Literal["queued", "running", "interrupted"] = "queued"
    laps_done: int = 0
    stop_due: LabelSet = FREE_SPACE
    """The labels of a goal that the robot has entered, and whose stop is not done."""
    notes: tuple[str, ...] = ()
    """What its result must say, such as that a stop pose was missed."""

    @property
    def conjuncts(self) -> list[Progress]:
        """Those of its formula, and its preferences, before they have read a letter."""
        wishes = [Progress(formula, self.id, price) for formula, price in self.preferences]
        return conjuncts_of(self.formula, self.id) + wishes


class JobQueue:
    """`jobs` are those that have not ended, by id."""

    def __init__(self, jobs: Iterable[Job] = ()) -> None:
        self.jobs = {job.id: job for job in jobs}

    @property
    def running(self) -> list[Job]:
        return [job for job in self.jobs.values() if job.state == "running"]

    @property
    def in_order(self) -> list[Job]:
        """At equal priority, the job interrupted last goes before the oldest in the queue."""

        def rank(job: Job) -> tuple[bool, int, int]:
            age = job.id if job.state == "queued" else -job.group
            return job.state != "running", -job.priority, age

        return sorted(self.jobs.values(), key=rank)

    def check_room(self, mode: Mode) -> None:
        if len(self.jobs) >= MOST_JOBS and not (mode == "replace" and self.running):
            message = f"{len(self.jobs)} jobs have not ended, which is the limit"
            raise InputError(ErrorCode.BAD_OPTION, message)

    def add(self, job: Job, mode: Mode) -> None:
        """A job that may not interrupt one of higher priority is queued."""
        running = self.running
        self.jobs[job.id] = replace(job, group=job.id)
        if mode == "join" and running:
            self.join(job.id)
        elif mode != "queue" and all(other.priority <= job.priority for other in running):
            for other in running:
                self.update(other.id, state="interrupted")
            self.update(job.id, state="running")

    def join(self, number: int) -> None:
        self.update(number, state="running", group=self.running[0].group)

    def advance(self) -> None:
        """If no job runs, the next one does, with those that are joined to it."""
        if self.jobs and not self.running:
            group = self.in_order[0].group
            for job in [job for job in self.jobs.values() if job.group == group]:
                self.update(job.id, state="running")

    def update(self, number: int, **fields: object) -> None:
        self.jobs[number] = replace(self.jobs[number], **fields)  # type: ignore[arg-type]
