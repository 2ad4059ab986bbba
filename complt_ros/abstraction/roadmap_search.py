"""Dijkstra's algorithm on a roadmap, and the policy table that results from it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from complt_ros.abstraction.cell_search import Crossings
from complt_ros.abstraction.roadmap import Roadmap
from complt_ros.world.costs import UNREACHABLE
from complt_ros.world.geometry import Floats, Ints, ranges


@dataclass(frozen=True, eq=False)
class RouteTable:
    """A policy at any angle. `starts`, `end` and `steps` are as in a `PolicyTable`.

    The other arrays have an entry for each of `vertices`: its cost to the goal, the index of the
    next vertex, and that of the first vertex in another region or of the goal.
    """

    roadmap: Roadmap
    vertices: Ints
    distance: Floats
    onward: Ints
    last: Ints
    starts: Ints
    end: Ints
    steps: Floats

    @property
    def nbytes(self) -> int:
        own = (self.distance, self.onward, self.last, self.starts, self.end, self.steps)
        return sum(array.nbytes for array in own)

    def hop(self, node: int, region: Ints) -> tuple[int, float]:
        """Where the walk from any node ends, and its cost."""
        first, cost = self._join(node)
        last = self.last[first]
        end = int(self.roadmap.nodes[self.vertices[last]])
        return end, float(cost + self.distance[first] - self.distance[last])

    def walk(self, node: int, region: Ints) -> list[int]:
        """The nodes after `node`, up to the first in another region or to the stop pose."""
        taken = [self._join(node)[0]]
        while taken[-1] != self.last[taken[0]]:
            taken.append(self.onward[taken[-1]])
        nodes: list[int] = self.roadmap.nodes[self.vertices[taken]].tolist()
        return nodes[1:] if nodes[0] == node else nodes

    def _join(self, node: int) -> tuple[int, float]:
        """The index of the first vertex on the way from the node, and the cost to it."""
        at = self.starts.searchsorted(np.int32(node))  # Another type would copy the array.
        if at < len(self.starts) and self.starts[at] == node:
            return int(self.vertices.searchsorted(self.roadmap.vertex_of[node])), 0.0
        vertices, costs = self.roadmap.joins(node)
        is_whole = len(self.vertices) == len(self.roadmap.nodes)
        local = vertices if is_whole else self.vertices.searchsorted(vertices)
        best = (costs + self.distance[local]).argmin()
        return int(local[best]), float(costs[best])


class RoadmapSearch:
    """Searches the vertices of some regions again and again."""

    def __init__(self, roadmap: Roadmap, regions: Ints) -> None:
        self._roadmap, first = roadmap, roadmap.first_vertex
        regions = np.unique(regions)
        self._vertices = ranges(first[regions], first[regions + 1]).astype(np.int32)
        self._nodes = roadmap.nodes[self._vertices]
        self._region = roadmap.region[self._nodes]
        self._graph = self._part(roadmap.backward)
        ends = np.repeat(np.arange(len(self._nodes)), np.diff(self._graph.indptr))
        starts = self._graph.indices
        self._crossing = np.flatnonzero(self._region[starts] != self._region[ends])
        self._keys = self._key(starts[self._crossing], ends[self._crossing])
        self._crossing_cost = self._graph.data[self._crossing]

    def _part(self, whole: csr_matrix) -> csr_matrix:
        count = len(self._vertices)
        if count == whole.shape[0]:
            return whole.copy()
        first, last = whole.indptr[self._vertices], whole.indptr[self._vertices + 1]
        edges = ranges(first, last)
        local = self._vertices.searchsorted(whole.indices[edges]).clip(max=count - 1)
        kept = self._vertices[local] == whole.indices[edges]
        starts = np.append(0, np.cumsum(kept))[np.append(0, np.cumsum(last - first))]
        parts = (whole.data[edges[kept]], local[kept].astype(np.int32), starts.astype(np.int32))
        return csr_matrix(parts, shape=(count, count))

    def _key(self, starts: Ints, ends: Ints) -> Ints:
        """It sorts as the matrix's entries do."""
        return ends.astype(np.int64) * len(self._nodes) + starts

    def _local(self, nodes: Ints) -> Ints:
        return self._vertices.searchsorted(self._roadmap.vertex_of[nodes])

    def table(self, goals: Ints, allowed: Crossings, starts: Ints) -> tuple[RouteTable, Crossings]:
        """The policy to the nearest of the nodes `goals` that crosses no other borders than the
        `allowed` ones, and the crossings that it takes. `starts` are sorted border cells."""
        before, after = self._local(allowed.before), self._local(allowed.after)
        opened = self._keys.searchsorted(self._key(before, after))
        self._graph.data[self._crossing] = np.inf
        self._graph.data[self._crossing[opened]] = self._crossing_cost[opened]
        distance, onward, _ = dijkstra(
            self._graph,
            indices=np.unique(self._local(goals)),
            min_only=True,
            return_predecessors=True,
            limit=UNREACHABLE,
        )
        own = np.arange(len(onward), dtype=np.int32)
        onward = np.where(onward < 0, own, onward)
        inner = np.where(self._region[onward] == self._region, onward, own)
        while not np.array_equal(further := inner[inner], inner):
            inner = further
        last = onward[inner]
        first = self._local(starts)
        is_reached = np.isfinite(distance[first])
        starts, first = starts[is_reached], first[is_reached]
        end = self._nodes[last[first]].astype(np.int32)
        steps = distance[first] - distance[last[first]]
        table = RouteTable(
            self._roadmap, self._vertices, distance, onward, last, starts, end, steps
        )
        return table, allowed.where(onward[before] == after)
