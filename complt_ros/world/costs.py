"""Minimum-violation (MV) costs on a grid, shared by the policies, the pruning and the planner."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from complt_ros.world.geometry import Floats, Mask

MOVES = ((-1, 0), (0, 1), (1, 0), (0, -1))
"""The four moves as (row, column) offsets: up, right, down, left. Ties go to the first."""

# The unit of cost is one cell's side at the top speed, so a cell at half speed costs two.
# Costs are sums of a few powers of two, so floats hold them exactly.
STEP = 1.0
GRAIN = 2.0**-6
"""The cost of a way at any angle is a multiple of this."""
VIOLATION = 2.0**22
"""The cost of entering a penalised region: one that has labels and is not neutral. It exceeds the
number of cells of the largest grid."""
TIE = 2.0**-10
"""The lowest cost of a penalised region, so that of two equally long plans the planner takes the
one that enters fewer."""
PIN = 2.0**-18
"""The cost of a pin, so that of two equal plans the planner takes the one without it."""
RISK = 16 * VIOLATION
"""The cost of entering a region in which a change of signals could break the mission."""
UNREACHABLE = 1e12


def move_cost(violates: Mask) -> Floats:
    """The MV cost of moves, given which of them enter a penalised region."""
    return np.asarray(STEP + VIOLATION * violates)


def way_cost(cells: Floats) -> Floats:
    """The cost of straight ways that take as long as this many cells at the top speed."""
    return np.asarray(np.ceil(cells / GRAIN) * GRAIN)


def region_cost(crossing_cost: float, cell_size: float) -> float:
    """The planner's cost of entering a penalised region, for a `crossing_cost` in metres."""
    return max(round(min(crossing_cost / cell_size, VIOLATION) / TIE), 1) * TIE


class CellGraph:
    """The graph of open cells. A move into a penalised cell of another `kind` is a violation."""

    def __init__(self, is_open: Mask, kind: NDArray[np.integer], penalised: Mask) -> None:
        rows, columns = np.nonzero(is_open)
        own = np.arange(len(rows), dtype=np.int32)
        padded = np.full(np.add(is_open.shape, 2), -1, np.int32)
        self.index: NDArray[np.int32] = padded[1:-1, 1:-1]
        """Each cell's node, or -1."""
        self.index[is_open] = own
        beside = np.stack([padded[rows + 1 + r, columns + 1 + c] for r, c in MOVES], axis=1)
        self.neighbours: NDArray[np.int32] = np.where(beside < 0, own[:, None], beside)
        """The node (n, 4) that each move reaches. A move into a wall stays at the same node."""
        self._kind, self._penalised = kind[is_open], penalised[is_open]
        crosses = self._kind[self.neighbours] != self._kind[:, None]
        cost_in = move_cost(crosses & self._penalised[:, None])
        starts = np.arange(0, 4 * len(own) + 1, 4, dtype=np.int32)
        self._backward = csr_matrix(
            (cost_in.ravel(), self.neighbours.flatten(), starts), shape=(len(own), len(own))
        )

    def cost_to(self, goal: Mask) -> Floats:
        """Each node's cost to the nearest goal cell, as value iteration would compute it."""
        sources = self.index[goal & (self.index >= 0)]
        if not len(sources):
            return np.full(len(self.neighbours), UNREACHABLE)
        return np.asarray(
            np.minimum(dijkstra(self._backward, indices=sources, min_only=True), UNREACHABLE)
        )

    def move_costs(self, node: int, cost: Floats) -> Floats:
        """The cost (4,) of each move from `node`, followed by the best path under `cost`."""
        reached = self.neighbours[node]
        violates = (self._kind[reached] != self._kind[node]) & self._penalised[reached]
        return np.asarray(move_cost(violates) + cost[reached])
