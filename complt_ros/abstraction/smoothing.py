"""Turns walks on a roadmap into short routes, with the same regions in the same order.

First it leaves out the nodes that a straight line can skip. Then it moves the other points off
their cells' centres, towards the corners that they lead round.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from complt_ros.abstraction.roadmap import Roadmap
from complt_ros.world.geometry import Floats, Ints, Mask, ranges

_MOST_SKIPPED = 100  # nodes that one straight line may leave out
_STRIDES = (1.5, 1.0, 0.5, 0.25)  # cells by which each round may move a point


class Walk(NamedTuple):
    """Only the last of the `nodes` may lie in another region than the first.

    The end of a walk that is not a `visit` may move a little, to shorten the way on.
    """

    nodes: list[int]
    visit: bool


def routes(roadmap: Roadmap, walks: Sequence[Walk]) -> list[Floats]:
    """The map points of each walk. Each walk must begin where the one before it ends."""
    if not walks:
        return []
    paths = _with_shortcuts(roadmap, [walk.nodes for walk in walks])
    nodes = np.array([paths[0][0], *(node for path in paths for node in path[1:])])
    ends = np.cumsum([0, *(len(path) - 1 for path in paths)])
    is_visit = np.zeros(len(nodes), bool)
    is_visit[ends] = [True, *(walk.visit for walk in walks[:-1]), True]
    points = roadmap.region_grid.waypoints(roadmap.cells(nodes))

    # A visit to a stop pose gets that point, between two points at its cell that may move.
    at_stop = _at_stops(roadmap, nodes, points, is_visit)
    has_before = at_stop & (np.arange(len(nodes)) > 0)
    has_after = at_stop & (np.arange(len(nodes)) < len(nodes) - 1)
    copies = 1 + has_before + has_after
    own = np.cumsum(copies) - 1 - has_after
    stops = [roadmap.region_grid.regions[r].stop for r in roadmap.region[nodes[at_stop]]]
    points = np.repeat(points, copies, axis=0)
    points[own[at_stop]] = np.reshape(stops, (-1, 2))
    nodes = np.repeat(nodes, copies)
    is_fixed = roadmap.is_beside_speed_limit(nodes)
    is_fixed[own[is_visit]] = True
    is_needed = np.diff(roadmap.region[nodes], prepend=-1) != 0
    is_needed[own[ends]] = True

    kept = _tighten(roadmap, points, _faces(roadmap, nodes), is_fixed, is_needed)
    bounds = kept.searchsorted(own[ends]).tolist()
    return [points[kept[first : last + 1]] for first, last in zip(bounds, bounds[1:], strict=False)]


def _with_shortcuts(roadmap: Roadmap, walks: list[list[int]]) -> list[list[int]]:
    """The shortest path through some of each walk's nodes."""
    nodes = np.concatenate(walks)
    firsts = np.cumsum([0, *map(len, walks)])
    previous = _best_previous(roadmap, nodes, firsts)
    paths = []
    for first, after in zip(firsts[:-1].tolist(), firsts[1:].tolist(), strict=True):
        kept = [after - 1]
        while kept[-1] != first:
            kept.append(previous[kept[-1]])
        paths.append(nodes[kept[::-1]].tolist())
    return paths


def _best_previous(roadmap: Roadmap, nodes: Ints, firsts: Ints) -> list[int]:
    """For each index into `nodes`, the one before it on the shortest path from its walk's start."""
    own = np.arange(len(nodes))
    is_new = np.diff(roadmap.kind[nodes], prepend=-1) != 0
    is_new[firsts[:-1]] = True
    lowest = np.maximum(np.maximum.accumulate(np.where(is_new, own, 0)), own - _MOST_SKIPPED)
    starts, ends = ranges(lowest, own), np.repeat(own, own - lowest)
    is_clear = roadmap.sight.sees(nodes[starts], nodes[ends])
    starts, ends = starts[is_clear], ends[is_clear]
    lengths = roadmap.sight.lengths(nodes[starts], nodes[ends])
    previous: list[int] = (own - 1).tolist()
    spent = np.where(is_new, 0.0, math.inf).tolist()
    for start, end, length in zip(starts.tolist(), ends.tolist(), lengths.tolist(), strict=True):
        if spent[start] + length < spent[end] - 1e-9:
            previous[end] = start
            spent[end] = spent[start] + length
    return previous


def _faces(roadmap: Roadmap, nodes: Ints) -> Ints:
    regions = roadmap.region_grid.regions
    return np.array([regions[region].face for region in roadmap.region[nodes].tolist()], int)


def _at_stops(roadmap: Roadmap, nodes: Ints, points: Floats, is_visit: Mask) -> Mask:
    """The visits at the cell of a stop pose that the robot can reach from there."""
    found = np.flatnonzero(is_visit & np.isin(nodes, roadmap.stops))
    stops = [roadmap.region_grid.regions[region].stop for region in roadmap.region[nodes[found]]]
    lines = np.stack([points[found], np.reshape(stops, (-1, 2))], axis=1)
    faces = np.tile(_faces(roadmap, nodes[found])[:, None], 2)
    at_stop = np.zeros(len(nodes), bool)
    at_stop[found] = roadmap.region_grid.clear_lines.are_clear(lines, faces)
    return at_stop


def _tighten(
    roadmap: Roadmap, points: Floats, faces: Ints, is_fixed: Mask, is_needed: Mask
) -> Ints:
    """Moves the `points`, and returns the indices of those that are still needed."""
    kept = np.arange(len(points))
    for stride in roadmap.region_grid.grid.resolution * np.array(_STRIDES):
        for first in (1, 2):  # Two neighbours never move at once.
            at = np.arange(first, len(kept) - 1, 2)
            at = at[~is_fixed[kept[at]]]
            triples = kept[at[:, None] + (-1, 0, 1)]
            moved, is_in_line = _moved(roadmap, points[triples], faces[triples], stride)
            points[kept[at]] = moved
            kept = np.delete(kept, at[is_in_line & ~is_needed[kept[at]]])
    return kept


def _moved(roadmap: Roadmap, triples: Floats, faces: Ints, stride: float) -> tuple[Floats, Mask]:
    """A better place for the middle of each three points, and whether that is in line.

    It moves towards the line between the other two if it can, and else towards one of them.
    """
    before, middle, after = triples.transpose(1, 0, 2)
    one, other = (np.linalg.norm(end - middle, axis=1, keepdims=True) for end in (before, after))
    in_line = before + (after - before) * one / (one + other).clip(1e-9)
    best, is_in_line = middle.copy(), np.linalg.norm(in_line - middle, axis=1) < 1e-9
    left = np.flatnonzero(~is_in_line)
    for aim in (in_line, (before + middle) / 2, (after + middle) / 2):
        way = aim[left] - middle[left]
        share = (stride / np.linalg.norm(way, axis=1).clip(1e-9)).clip(max=1.0)
        tried = middle[left] + share[:, None] * way
        lines = np.stack([before[left], tried, after[left], tried], axis=1).reshape(-1, 2, 2)
        own = faces[left][:, [0, 1, 2, 1]].reshape(-1, 2)
        is_clear = roadmap.region_grid.clear_lines.are_clear(lines, own).reshape(-1, 2).all(axis=1)
        best[left[is_clear]] = tried[is_clear]
        if aim is in_line:
            is_in_line[left[is_clear & (share == 1.0)]] = True
        left = left[~is_clear]
    return best, is_in_line
