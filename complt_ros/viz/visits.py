"""The goals that a plan visits, in order, and where."""

from typing import NamedTuple

import numpy as np

from complt_ros.logic.labels import LabelSet
from complt_ros.planning.plan import Plan
from complt_ros.world.geometry import Point


class PlannedVisit(NamedTuple):
    """`then` lists the actions and waits that follow. A visit with no labels is only for those."""

    labels: LabelSet
    at: Point
    then: list[str]


def visits_of(plan: Plan) -> list[PlannedVisit]:
    path = np.reshape(plan.path, (-1, 2))
    along = np.cumsum(np.linalg.norm(np.diff(path, axis=0, prepend=path[:1]), axis=1))
    visits = list[PlannedVisit]()
    metres = 0.0
    visited_at = -1.0
    for step in plan.prefix + plan.cycle if len(path) else ():
        metres += step.length_m
        what = step.action or (step.wait_for and f"wait for {step.wait_for}")
        if (step.errand or what) and metres != visited_at:
            x, y = path[int(along[:-1].searchsorted(metres - 1e-6))].tolist()
            visits.append(PlannedVisit(step.word[-1] if step.word else step.policy, (x, y), []))
            visited_at = metres
        if what:
            visits[-1].then.append(what)
    return visits
