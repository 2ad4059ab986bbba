"""Shortens a path by chains of 2-opt moves (Lin and Kernighan, 1973). Its two ends stay fixed."""

from collections.abc import Callable, Iterable

import numpy as np

from complt_ros.world.geometry import Floats

_NEIGHBOURS = 8
_DEPTH = 16
_LEAST_GAIN = 0.01


class LinKernighan:
    """`costs` must be symmetric. A shorter path is taken only if it `is_allowed`."""

    def __init__(self, costs: Floats, is_allowed: Callable[[list[int]], bool]) -> None:
        self._costs: list[list[float]] = costs.tolist()
        self._nearest = np.argsort(costs, axis=1, kind="stable").tolist()
        self._is_allowed = is_allowed

    def improved(self, path: list[int], changed: Iterable[int]) -> list[int]:
        """Tries chains that begin at the `changed` nodes, and at those that a chain changes."""
        todo = dict.fromkeys(changed)
        nodes = frozenset(path)
        while todo:
            node = todo.popitem()[0]
            at = path.index(node)
            for other in path[max(at - 1, 0) : at] + path[at + 1 : at + 2]:
                if found := self._chain(path, nodes, other, node):
                    path = found[0]
                    todo.update(dict.fromkeys(found[1]))
                    break
        return path

    def _chain(
        self, path: list[int], nodes: frozenset[int], fixed: int, free: int
    ) -> tuple[list[int], list[int]] | None:
        """Removes the edge between two nodes. Then it joins the free one to a near node, which
        frees one of that node's neighbours, and so on. Gives the path and the nodes involved."""
        costs = self._costs
        path = list(path)
        involved = [fixed, free]
        gain = costs[fixed][free]
        last = len(path) - 1
        for _ in range(_DEPTH):
            here = path.index(free)
            row = costs[free]
            side = -1 if here and path[here - 1] == fixed else 1
            best = -np.inf
            chosen = -1
            tried = 0
            for near in self._nearest[free]:
                if row[near] >= gain or tried == _NEIGHBOURS:
                    break
                if near in involved or near not in nodes:
                    continue
                at = path.index(near)
                tried = tried + 1
                if 0 <= at + side <= last and at + side != here:
                    if (won := costs[near][path[at + side]] - row[near]) > best:
                        best, chosen = won, at
            if chosen < 0:
                return None
            gain = gain + best
            free = path[chosen + side]
            involved += (path[chosen], free)
            low, high = sorted((here + (side > 0), chosen + (side > 0)))
            path[low:high] = path[low:high][::-1]
            if gain - costs[fixed][free] > _LEAST_GAIN:
                return (path, involved) if self._is_allowed(path) else None
        return None
