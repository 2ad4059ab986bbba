"""Converts the macro-actions that the search found into the steps that the executor runs."""

from collections.abc import Sequence

import numpy as np

from complt_ros.abstraction.smoothing import Walk, routes
from complt_ros.planning.exact.macro_actions import MacroAction, MacroActions
from complt_ros.planning.steps import DriveStep
from complt_ros.world.geometry import Floats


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


def to_steps(
    macros: MacroActions, legs: Sequence[Sequence[MacroAction]]
) -> list[tuple[DriveStep, ...]]:
    """The steps of each leg. Consecutive macro-actions with one unpinned policy form one step.

    Only the last macro-action of a leg may be a visit to a goal.
    """
    runs = [_runs(macros, leg) for leg in legs]
    paths = iter(_paths(macros, [run for own in runs for run in own]))
    return [tuple(_step(macros, run, next(paths)) for run in own) for own in runs]


def _runs(macros: MacroActions, leg: Sequence[MacroAction]) -> list[list[MacroAction]]:
    runs: list[list[MacroAction]] = []
    for action in leg:
        last = runs[-1][-1] if runs else None
        goes_on = last and last.table == action.table
        if last and goes_on and not (macros.needs_pin(last) or macros.needs_pin(action)):
            runs[-1].append(action)
        else:
            runs.append([action])
    return runs


def _paths(macros: MacroActions, runs: list[list[MacroAction]]) -> list[Floats]:
    """All runs are smoothed in one call, because each call takes some milliseconds."""
    graph = macros.graph
    if not graph.is_any_angle:
        nodes = (
            [run[0].start, *(n for action in run for n in macros.path(action))] for run in runs
        )
        return [graph.region_grid.waypoints(graph.cells(own)) for own in nodes]
    walks: list[Walk] = []
    spans = []
    for run in runs:
        if walks and (end := walks[-1].nodes[-1]) != run[0].start:  # A walk bridges the gap.
            walks[-1] = walks[-1]._replace(visit=True)
            walks.append(Walk([end, run[0].start], visit=True))
        first = len(walks)
        walks += _walks(macros, run)
        spans.append(slice(first, len(walks)))
    found = routes(graph.roadmap, walks)
    return [_joined(found[span]) for span in spans]


def _walks(macros: MacroActions, run: list[MacroAction]) -> list[Walk]:
    *passing, last = [walk for action in run for walk in macros.walks(action)] or [[run[0].start]]
    return [*(Walk(nodes, visit=False) for nodes in passing), Walk(last, visit=run[-1].errand)]


def _joined(parts: list[Floats]) -> Floats:
    return np.concatenate([parts[0], *(part[1:] for part in parts[1:])])


def _step(macros: MacroActions, run: list[MacroAction], points: Floats) -> DriveStep:
    entered = [region for action in run for region in macros.regions(action)[1:]]
    regions = [macros.regions(run[0])[0], *entered]
    labels = [macros.graph.region_grid.regions[region].labels for region in regions]
    pinned = macros.needs_pin(run[0])
    if pinned or not entered:
        policy = labels[-1]
        stages = [frozenset([region]) for region in regions]
    else:
        policy = macros.policies[run[0].table]
        stages = [macros.system.regions[macros.state_of[region]] for region in regions]
    return DriveStep(
        policy,
        tuple(stages),
        tuple(labels[1:]),
        pinned,
        run[-1].errand,
        round(float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum()), 9),
        path=tuple((x, y) for x, y in points.tolist()),
    )
