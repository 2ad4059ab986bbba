"""What the planner is asked for, and what it answers."""

import math
from dataclasses import dataclass

from complt_ros.abstraction import Pruning
from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet
from complt_ros.logic.ltl_monitor import States
from complt_ros.world.geometry import Point

HOPS_NOTICE = "pruning by hops is unsound: it keeps policies that the robot may not follow"


@dataclass(frozen=True)
class PlanOptions:
    pins: bool = True
    crossing_cost: float = math.inf
    pruning: Pruning = "mv"
    time_limit: float = 10.0


@dataclass(frozen=True)
class PlanRequest:
    """Asks for a plan of `formula` from the map point `start`.

    To replan, give the monitor's `states`, which have already read the labels at the start.
    The plan first visits `remaining_goals` in order: the goals that are left in the current lap.
    """

    formula: Formula
    start: Point
    states: States | None = None
    remaining_goals: tuple[LabelSet, ...] = ()


@dataclass(frozen=True)
class Step:
    """One composed policy, run until the robot has entered the last of its stages.

    `stages[0]` holds the regions in which the step may begin, and `stages[i]` those that the robot
    may enter i-th; `word[i - 1]` is their label set. A pinned step has one region in each stage,
    takes the last as its only goal and keeps out of all regions that no stage names. An unpinned
    step may end before its policy's goal. `errand` says that the step ends in one of the
    formula's goals, where the region's stop pose and dwell time apply.
    """

    policy: LabelSet
    stages: tuple[frozenset[int], ...]
    word: tuple[LabelSet, ...]
    pinned: bool = False
    errand: bool = False
    length_m: float = 0.0

    @property
    def allowed(self) -> frozenset[int]:
        return frozenset().union(*self.stages)


@dataclass(frozen=True)
class Plan:
    """A policy sequence: `prefix` once, then `cycle`, if there is one, for ever.

    `formula` is the formula as it was understood. `length_m` and `path` cover the prefix and one
    lap. `message` says what the steps do not: that no move is needed, for example.
    """

    formula: str
    prefix: tuple[Step, ...]
    cycle: tuple[Step, ...] = ()
    length_m: float = 0.0
    path: tuple[Point, ...] = ()
    proven_shortest: bool = True
    message: str = ""
    planning_ms: float = 0.0


def timeout(limit: float) -> NoPlanError:
    message = f"no plan was found within the time limit of {limit:g} s"
    return NoPlanError(ErrorCode.TIMEOUT, message)
