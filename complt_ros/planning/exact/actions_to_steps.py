"""Converts the macro-actions that the search found into the steps that the executor runs."""

from collections.abc import Sequence

import numpy as np

from complt_ros.planning.exact.macro_actions import MacroAction, MacroActions
from complt_ros.planning.steps import DriveStep


def simplified(macros: MacroActions, actions: Sequence[MacroAction]) -> tuple[MacroAction, ...]:
    """Gives each macro-action the simplest policy that has the same regions, end and cost.

    The first choice is the policy of the next macro-action, because the two then form one step. The
    second is the policy for the region in which it ends or, if that is free space, any unpinned
    policy.
    """
    number = {policy: table for table, policy in enumerate(macros.policies)}
    plain: list[MacroAction] = []
    for action in reversed(actions):
        regions = macros.regions(action)
        labels = macros.graph.region_grid.regions[regions[-1]].labels
        tables = [number[labels]] if labels in number else [] if labels else list(number.values())
        if plain and not action.errand and not macros.is_pinned(plain[-1].table):
            tables.insert(0, plain[-1].table)
        others = (
            macros.follow(f, action.start, len(action.entered), action.errand) for f in tables
        )
        same = (o for o in others if o and (o.end, o.cost) == (action.end, action.cost))
        plain.append(next((other for other in same if macros.regions(other) == regions), action))
    return tuple(reversed(plain))


def to_steps(macros: MacroActions, actions: Sequence[MacroAction]) -> tuple[DriveStep, ...]:
    """Consecutive macro-actions with the same unpinned policy form one step.

    A visit to a goal always ends a step.
    """
    runs: list[list[MacroAction]] = []
    for action in actions:
        last = runs[-1][-1] if runs else None
        if (
            last
            and last.table == action.table
            and not (last.errand or macros.is_pinned(action.table))
        ):
            runs[-1].append(action)
        else:
            runs.append([action])
    region_grid = macros.graph.region_grid
    steps = []
    for run in runs:
        regions = macros.regions(run[0])[:1] + [
            r for action in run for r in macros.regions(action)[1:]
        ]
        labels = [region_grid.regions[region].labels for region in regions]
        pinned, nodes = (macros.is_pinned(run[0].table), [n for m in run for n in macros.path(m)])
        if pinned or len(regions) == 1:
            policy, stages = labels[-1], [frozenset([region]) for region in regions]
        else:
            policy = macros.policies[run[0].table]
            stages = [macros.system.regions[macros.state_of[region]] for region in regions]
        points = region_grid.waypoints(macros.graph.cells([run[0].start, *nodes]))
        length = round(float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum()), 9)
        steps.append(
            DriveStep(
                policy,
                tuple(stages),
                tuple(labels[1:]),
                pinned,
                run[-1].errand,
                length,
                path=tuple((x, y) for x, y in points.tolist()),
            )
        )
    return tuple(steps)
