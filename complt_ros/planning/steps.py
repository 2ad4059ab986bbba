"""The steps of a plan. A step is a drive, an action or a wait."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.world.geometry import Point


class Step:
    """Each of these can be read from a step of any kind, and is empty where it does not apply."""

    policy: LabelSet = FREE_SPACE
    word: tuple[LabelSet, ...] = ()
    pinned: bool = False
    errand: bool = False
    length_m: float = 0.0
    estimated_s: float = 0.0
    action: str = ""
    wait_for: str = ""
    signal: str = ""


@dataclass(frozen=True)
class DriveStep(Step):
    """One composed policy, run until the robot has entered the last of its stages.

    `stages[0]` holds the regions in which the step may begin. `stages[i]` holds those that may be
    the i-th region that the robot enters, and `word[i - 1]` is their label set.

    A pinned step has one region in each stage. The last one is its only goal, and it enters no
    region outside its stages. An unpinned step may end before its policy's goal.

    `errand` marks a step that ends in a goal of the formula. After such a step, the robot drives to
    the region's stop pose and waits for its dwell time.

    `path` leads from the step's start to its end.
    """

    policy: LabelSet = FREE_SPACE
    stages: tuple[frozenset[int], ...] = ()
    word: tuple[LabelSet, ...] = ()
    pinned: bool = False
    errand: bool = False
    length_m: float = 0.0
    estimated_s: float = 0.0
    path: tuple[Point, ...] = ()

    @property
    def allowed(self) -> frozenset[int]:
        return frozenset().union(*self.stages)


@dataclass(frozen=True)
class ActionStep(Step):
    """An action, in a region with the labels `policy`."""

    policy: LabelSet = FREE_SPACE
    action: str = ""
    estimated_s: float = 0.0


@dataclass(frozen=True)
class WaitStep(Step):
    """A wait in a region with the labels `policy`. No plan knows how long it takes.

    `wait_for` is the `signal` as written in a formula, with `!` before it if it is to turn off.
    """

    policy: LabelSet = FREE_SPACE
    wait_for: str = ""
    signal: str = ""


class Route(NamedTuple):
    """`prefix` once, and then `cycle`, if there is one, for ever."""

    prefix: tuple[Step, ...] = ()
    cycle: tuple[Step, ...] = ()

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.prefix + self.cycle


class Visit(NamedTuple):
    """A goal of a lap: to enter a place, or to do an action there."""

    place: LabelSet
    action: str = ""


def visits_in(steps: Iterable[Step]) -> list[Visit]:
    return [
        Visit(step.policy, step.action) if step.action else Visit(step.word[-1])
        for step in steps
        if step.action or (step.errand and step.word)
    ]


def first_leg(steps: Sequence[Step]) -> tuple[Step, ...]:
    """The drives up to the first visit to a goal, action or wait."""
    leg: list[Step] = []
    for step in steps:
        if not isinstance(step, DriveStep):
            break
        leg.append(step)
        if step.errand and step.word:
            break
    return tuple(leg)


def word_of(steps: Iterable[Step]) -> list[LabelSet]:
    return [labels for step in steps for labels in step.word]


def path_of(steps: Iterable[Step], start: Point) -> tuple[Point, ...]:
    """It begins at `start` only if no drive has a path."""
    drives = [step for step in steps if isinstance(step, DriveStep) and step.path]
    first = drives[0].path[0] if drives else start
    return (first, *(point for step in drives for point in step.path[1:]))
