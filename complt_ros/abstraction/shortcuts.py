"""Straightens the paths of a roadmap, and keeps their regions and their speed limits."""

import math
from collections.abc import Sequence

import numpy as np

from complt_ros.abstraction.roadmap import Roadmap
from complt_ros.world.geometry import Ints, ranges

_MOST_SKIPPED = 100  # nodes that one shortcut may leave out
_AT_BORDER = 1.5  # cells from its end within which a line may enter the next region


def straightened(roadmap: Roadmap, walks: Sequence[Sequence[int]]) -> list[list[int]]:
    """The shortest path through some of each walk's nodes. Only a walk's last node may lie in
    another region than its first."""
    if not walks:
        return []
    nodes = np.concatenate([np.array(walk, int) for walk in walks])
    firsts = np.cumsum([0, *map(len, walks)])
    previous = _best_previous(roadmap, nodes, firsts)
    paths = []
    for first, after in zip(firsts[:-1].tolist(), firsts[1:].tolist(), strict=True):
        kept = [after - 1]
        while kept[-1] != first:
            kept.append(previous[kept[-1]])
        paths.append(nodes[kept[::-1]].tolist())
    _cut_last_moves(roadmap, paths)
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
    previous, spent = (own - 1).tolist(), np.where(is_new, 0.0, math.inf).tolist()
    for start, end, length in zip(starts.tolist(), ends.tolist(), lengths.tolist(), strict=True):
        if spent[start] + length < spent[end] - 1e-9:
            previous[end], spent[end] = start, spent[start] + length
    return list(previous)


def _cut_last_moves(roadmap: Roadmap, paths: list[list[int]]) -> None:
    """A roadmap crosses a border by one of the four moves. This crosses it in line, if it can."""
    region_grid, kind, region = roadmap.region_grid, roadmap.kind, roadmap.region
    crossing = [
        path
        for path in paths
        if len(path) > 2 and kind[path[-3]] == kind[path[-2]] and region[path[0]] != region[path[-1]]
    ]
    lines = np.array([(path[-3], path[-1]) for path in crossing], int).reshape(-1, 2)
    points = region_grid.waypoints(roadmap.cells(lines.ravel())).reshape(-1, 2, 2)
    # A waypoint off its cell's centre may be nearer to a wall than the centre is.
    is_centred = (points == region_grid.grid.centres(roadmap.cells(lines))).all(axis=(1, 2))
    is_clear = is_centred & roadmap.past_walls.sees(*lines.T)
    along, near = region_grid.partition.along, _AT_BORDER * region_grid.grid.resolution
    for path, (start, end), may_cut in zip(crossing, points, is_clear.tolist(), strict=True):
        faces = [region_grid.regions[region[node]].face for node in path[-2:]]
        if may_cut and along(start, end) == faces:
            before = end + (start - end) * min(near / math.dist(start, end), 1.0)
            if along(before, end) == faces:
                del path[-2]
