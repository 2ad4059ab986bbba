"""Reads a job as a user gives it."""

import math
from collections.abc import Iterable

from complt_ros.errors import ErrorCode, InputError
from complt_ros.jobs.queue import MOST_PREFERENCES, Job
from complt_ros.logic.formula import Formula
from complt_ros.logic.parser import parse
from complt_ros.world.model import World


def read_job(world: World, formula: str, preferences: Iterable[tuple[str, float]] = ()) -> Job:
    preferences = list(preferences)
    if len(preferences) > MOST_PREFERENCES:
        message = f"{len(preferences)} preferences are over the limit of {MOST_PREFERENCES}"
        raise InputError(ErrorCode.BAD_OPTION, message)
    for _, metres in preferences:
        if not isinstance(metres, int | float) or not 0 <= metres < math.inf:
            message = f"the price of a preference must be 0 or more metres, not {metres!r}"
            raise InputError(ErrorCode.BAD_OPTION, message)
    parsed = _parse(world, formula, True)
    priced = tuple((_parse(world, text, False), float(metres)) for text, metres in preferences)
    return Job(parsed, preferences=priced)


def _parse(world: World, text: str, split: bool) -> Formula:
    world.site.check(formula := parse(text, world.names), split)
    return formula
