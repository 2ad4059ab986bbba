"""Runs that the Python API does not offer: a job that joins another, and a robot with a camera."""

import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from complt_ros import ErrorCode, Result
from complt_ros.jobs.queue import Job
from complt_ros.jobs.records import Outcome
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.process.shared_worker import shared_worker
from complt_ros.standalone.script import Script, SignalChange
from complt_ros.standalone.simulation import Simulation

_Moment = tuple[int, bool]
"""A tick, and whether the change of a signal in the next tick has been made."""


class Hang(BaseException):
    """The mission loop runs, and no tick passes. The product must not catch this."""


@contextmanager
def cpu_limit(seconds: float) -> Iterator[None]:
    """A limit of ticks does not end a loop in which no tick passes."""

    def interrupt(*_: object) -> None:
        raise Hang(f"it was still running after {seconds:g} s of CPU time")

    before = signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def plan_on(pose_error: float = 0.0, is_wheeled: bool = False) -> Callable:
    return partial(shared_worker().plan, PlanOptions(pose_error=pose_error, must_brake=is_wheeled))


def script(changes: Iterable[tuple[str, bool, int]], ticks: int) -> Script:
    return Script([SignalChange(*change) for change in changes], ticks)


@dataclass(frozen=True)
class Ended:
    """`job` is 0 or 1. It ran from the entry `first` of the trace to the entry `last`."""

    job: int
    code: ErrorCode
    message: str
    first: int
    last: int


def run_joined(
    simulated: Simulation,
    jobs: tuple[Job, Job],
    planner: Callable,
    given: Script,
    join_after: int = 0,
) -> tuple[Result, list[Ended]]:
    """The second job joins so many commands after the first plan, if the first job still runs.

    The result holds the trace of both. The ends are in the order of their time.
    """
    dispatcher, step = simulated.dispatcher, simulated.step
    change_ticks = {change.tick for change in given.changes}
    joined_at: dict[int, _Moment] = {}
    ended: list[tuple[Outcome, _Moment]] = []

    def now() -> _Moment:
        coming = {change.tick for change in given.changes}
        return given.tick, given.tick + 1 in change_ticks - coming

    class TimedOutcomes(deque):
        def append(self, outcome: Outcome) -> None:
            ended.append((outcome, now()))
            super().append(outcome)

    def step_to_the_end(planner: Callable) -> None:
        commands = 0
        while dispatcher.queue.jobs:
            if simulated.plans:
                if commands == join_after:
                    joined_at[dispatcher.submit(jobs[1], "join")] = now()
                commands += 1
            step(planner)

    dispatcher.outcomes = TimedOutcomes()
    simulated.step = step_to_the_end
    result = simulated.run_job(jobs[0], planner, given)

    def index(moment: _Moment) -> int:
        return sum(entry.tick <= moment[0] for entry in result.trace) - 1 + moment[1]

    return result, [
        Ended(
            int(outcome.job.id in joined_at),
            outcome.code,
            outcome.message,
            index(joined_at.get(outcome.job.id, (0, False))),
            index(moment),
        )
        for outcome, moment in ended
    ]
