"""Turns walks on a roadmap into short routes, with the same regions in the same order.

First it leaves out the nodes that a straight line can skip. Then it moves the other points off
their cells' centres, towards the corners that they lead round.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from complt_ros.abstraction.roadmap import Roadmap
from complt_ros.world.geometry import Floats, Ints, Mask, ranges

_MOST_SKIPPED = 100  # nodes that one straight line may leave out
_STRIDES = (1.5, 1.0, 0.5, 0.25)  # cells by which each round may move a point
_CUTS = (2.0, 1.4, 0.9, 0.5)  # cells before and after a corner from which it may be cut
_SHARP = 0.5  # radians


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

    faces = _faces(roadmap, nodes)
    kept = _tighten(roadmap, points, faces, is_fixed, is_needed)
    line, index = _with_corners_cut(roadmap, points[kept], faces[kept], is_fixed[kept])
    bounds = index[kept.searchsorted(own[ends])].tolist()
    return [line[first : last + 1] for first, last in pairwise(bounds)]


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
    best = middle.copy()
    is_in_line = np.linalg.norm(in_line - middle, axis=1) < 1e-9
    left = np.flatnonzero(~is_in_line)
    for aim in (in_line, (before + middle) / 2, (after + middle) / 2):
        if not len(left):
            break
        way = aim[left] - middle[left]
        share = (stride / np.linalg.norm(way, axis=1).clip(1e-9)).clip(max=1.0)
        tried = middle[left] + share[:, None] * way
        line = np.stack([before[left], tried, after[left]], axis=1)
        is_clear = _are_clear(roadmap, line, faces[left])
        best[left[is_clear]] = tried[is_clear]
        if aim is in_line:
            is_in_line[left[is_clear & (share == 1.0)]] = True
        left = left[~is_clear]
    return best, is_in_line


def _with_corners_cut(
    roadmap: Roadmap, points: Floats, faces: Ints, is_fixed: Mask
) -> tuple[Floats, Ints]:
    """The line with two points in place of each sharp corner, and the old points' new indices.

    The shortest way round a wall's corner is an arc, which one point cannot follow.
    """
    back, onward = points[:-2] - points[1:-1], points[2:] - points[1:-1]
    ways = np.stack([back, onward], axis=1)
    lengths = np.linalg.norm(ways, axis=2, keepdims=True).clip(1e-9)
    is_sharp = (ways / lengths).prod(axis=1).sum(axis=1) > -math.cos(_SHARP)
    left = np.flatnonzero(is_sharp & ~is_fixed[1:-1])
    pairs = np.repeat(points[:, None], 2, axis=1)
    is_cut = np.zeros(len(points), bool)
    for stride in roadmap.region_grid.grid.resolution * np.array(_CUTS):
        if not len(left):
            break
        tried = pairs[left + 1] + ways[left] * (stride / lengths[left]).clip(max=0.4)
        line = np.concatenate([points[left, None], tried, points[left + 2, None]], axis=1)
        is_clear = _are_clear(roadmap, line, faces[left[:, None] + (0, 1, 1, 2)])
        pairs[left[is_clear] + 1] = tried[is_clear]
        is_cut[left[is_clear] + 1] = True
        left = left[~is_clear]
    is_used = np.column_stack([np.ones(len(points), bool), is_cut])
    return pairs[is_used], np.cumsum(1 + is_cut) - 1 - is_cut


def _are_clear(roadmap: Roadmap, points: Floats, faces: Ints) -> Mask:
    """For lines (n, m, 2) through m points each."""
    lines = np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 2)
    own = np.stack([faces[:, :-1], faces[:, 1:]], axis=2).reshape(-1, 2)
    is_clear = roadmap.region_grid.clear_lines.are_clear(lines, own)
    return np.asarray(is_clear.reshape(-1, points.shape[1] - 1).all(axis=1))
