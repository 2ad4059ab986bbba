"""From the search's moves to the steps that the executor runs."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from complt_ros.planning.macro_actions import Move, Routes
from complt_ros.planning.plan import Step


def simplified(routes: Routes, moves: Sequence[Move]) -> tuple[Move, ...]:
    """The same moves, each by the plainest policy that makes it.

    That is the next move's, so that the two are one step; or else the policy for the region that
    it ends in; or else any that needs no pin.
    """
    number = {policy: field for field, policy in enumerate(routes.policies)}
    plain: list[Move] = []
    for move in reversed(moves):
        regions = routes.regions(move)
        labels = routes.floor.board.regions[regions[-1]].labels
        fields = [number[labels]] if labels else list(number.values())
        if plain and not move.errand and not routes.is_pinned(plain[-1].field):
            fields.insert(0, plain[-1].field)
        others = (routes.follow(f, move.start, len(move.entered), move.errand) for f in fields)
        same = (o for o in others if o and (o.end, o.cost) == (move.end, move.cost))
        plain.append(next((other for other in same if routes.regions(other) == regions), move))
    return tuple(reversed(plain))


def to_steps(
    routes: Routes, system: nx.DiGraph, moves: Sequence[Move]
) -> tuple[tuple[Step, ...], list[int]]:
    """The steps, and the nodes that they visit. A policy runs on as one step up to an errand."""
    runs: list[list[Move]] = []
    for move in moves:
        last = runs[-1][-1] if runs else None
        if last and last.field == move.field and not (last.errand or routes.is_pinned(move.field)):
            runs[-1].append(move)
        else:
            runs.append([move])
    board, steps, visited = routes.floor.board, [], []
    for run in runs:
        regions = routes.regions(run[0])[:1] + [r for move in run for r in routes.regions(move)[1:]]
        labels = [board.regions[region].labels for region in regions]
        pinned, nodes = routes.is_pinned(run[0].field), [n for m in run for n in routes.path(m)]
        if pinned or len(regions) == 1:
            policy, stages = labels[-1], [frozenset([region]) for region in regions]
        else:
            policy = routes.policies[run[0].field]
            stages = [system.nodes[routes.state_of[region]]["regions"] for region in regions]
        points = board.waypoints(routes.floor.cells[[run[0].start, *nodes]])
        length = round(float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum()), 9)
        steps.append(Step(policy, tuple(stages), tuple(labels[1:]), pinned, run[-1].errand, length))
        visited += nodes
    return tuple(steps), visited
