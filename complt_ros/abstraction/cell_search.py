"""Breadth-first search on a rectangle of cells, and the policy table that results from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Ints, Mask
from complt_ros.world.grid.rasterization import CLOSED

NO_MOVE = len(MOVES)
_FAR = -2  # the distance of a cell that was not reached; no distance is one more than this


class Crossings(NamedTuple):
    """Moves that change region: the node before each, the node after it, and its direction."""

    before: Ints
    after: Ints
    move: Ints

    def where(self, chosen: Mask | Ints) -> "Crossings":
        return Crossings(*(column[chosen] for column in self))


@dataclass(frozen=True)
class Window:
    """A rectangle in an array that is `stride` cells wide. A node is an index into that array."""

    top: int
    left: int
    rows: int
    columns: int
    stride: int

    def local(self, nodes: Ints) -> Ints:
        skipped = nodes // self.stride * (self.stride - self.columns)
        return nodes - skipped - (self.top * self.columns + self.left)

    def nodes(self, local: Ints) -> Ints:
        skipped = local // self.columns * (self.stride - self.columns)
        return local + skipped + (self.top * self.stride + self.left)


def offsets(columns: int) -> list[int]:
    """How each move, and NO_MOVE, changes an index into an array with that many columns."""
    return [*(row * columns + column for row, column in MOVES), 0]


@dataclass(frozen=True, eq=False)
class PolicyTable:
    """A policy's `move` in each cell of a window, and where it leads from the border cells.

    From the node `starts[i]`, it enters another region, or reaches a stop pose, at the node
    `end[i]` after `steps[i]` moves.
    """

    window: Window
    move: NDArray[np.uint8]
    starts: Ints
    end: Ints
    steps: Ints

    @property
    def nbytes(self) -> int:
        return self.move.nbytes + 3 * self.end.nbytes

    def hop(self, node: int, region: Ints) -> tuple[int, float]:
        """Where the walk from any node ends, and its cost."""
        nodes = self.walk(node, region)
        return (nodes[-1] if nodes else node), len(nodes)

    def walk(self, node: int, region: Ints) -> list[int]:
        """The nodes after `node`, up to the first in another region or to the stop pose."""
        window, moves, regions = self.window, self.move.data, region.data
        far, near = offsets(window.stride), offsets(window.columns)
        local, home, nodes = window.local(node), regions[node], []  # type: ignore[arg-type]
        while regions[node] == home and (move := moves[local]) != NO_MOVE:  # type: ignore[index]
            node, local = node + far[move], local + near[move]
            nodes.append(node)
        return nodes


class CellSearch:
    """Searches one window again and again. No path may use the cells on the window's edge."""

    def __init__(self, region: NDArray[np.int32], window: Window) -> None:
        self.window, self._offsets = window, offsets(window.columns)
        own = region.reshape(-1, window.stride)[window.top :, window.left :]
        own = own[: window.rows, : window.columns].copy()
        own[0] = own[-1] = own[:, 0] = own[:, -1] = CLOSED
        count = self._count = own.size
        self._inner = slice(window.columns, count - window.columns)
        flat, cells = own.ravel(), np.arange(count, dtype=np.int32)
        is_open = flat[self._inner] != CLOSED
        self._stays = [
            is_open & (flat[self._inner] == self._beside(flat, move)) for move in range(NO_MOVE)
        ]
        edges = np.tile(cells, (NO_MOVE, 1))
        for move, stays in enumerate(self._stays):
            edges[move, self._inner] += stays * np.int32(self._offsets[move])
        self._edges = edges.T
        self._set_clock(2 * (window.rows + window.columns))

    def _set_clock(self, length: int) -> None:
        """Lays out the matrix: four edges for each cell, a chain of this length, and the root."""
        count, edges, self._clock = self._count, self._edges, length
        self._indices = np.empty(2 * 4 * count + length, np.int32)
        self._edges = self._indices[: 4 * count].reshape(count, 4)
        for move in range(NO_MOVE):  # This is faster than one copy, which goes cell by cell.
            self._edges[:, move] = edges[:, move]
        self._indices[4 * count :][: length - 1] = count + np.arange(1, length)
        chain = 4 * count + np.minimum(np.arange(length + 2), length - 1)
        self._starts = np.concatenate([np.arange(0, 4 * count, 4), chain], dtype=np.int32)

    def _beside(self, values: NDArray[np.int32], move: int) -> NDArray[np.int32]:
        shift = self._offsets[move]
        return values[self._inner.start + shift : self._inner.stop + shift]

    def toward(self, last: Crossings, others: Crossings) -> tuple[NDArray[np.int32], Crossings]:
        """The distances to the cells before the `last` crossings, if only `others` lead there.

        Also returns the crossings of both kinds that some shortest path takes.
        """
        before, after = self.window.local(others.before), self.window.local(others.after)
        back = (others.move + 2) % NO_MOVE
        self._edges[after, back] = before
        distance = self.distances(last.before)
        self._edges[after, back] = after
        taken = others.where(distance[before] == distance[after] + 1)
        return distance, Crossings(*map(np.concatenate, zip(last, taken, strict=True)))

    def distances(self, sources: Ints) -> NDArray[np.int32]:
        """Each cell's moves to the nearest source. This is several times faster than Dijkstra."""
        count, clock = self._count, self._clock
        # The root also leads into a chain of nodes, one of which ends each level of the search.
        edges = self._starts[-1] = 4 * count + clock + len(sources)
        self._indices[edges - len(sources) - 1 : edges] = np.append(
            self.window.local(sources), count
        )
        graph = csr_matrix((count + clock + 1,) * 2)
        graph.indptr, graph.indices = self._starts, self._indices[:edges]
        graph.data = np.broadcast_to(1.0, edges)
        order = breadth_first_order(graph, count + clock, return_predecessors=False)[1:]
        if order[-1] < count:  # The chain was shorter than the longest path.
            self._set_clock(8 * clock)
            return self.distances(sources)
        sizes = np.diff(np.flatnonzero(order >= count), prepend=-1)
        distance = np.full(count + clock, _FAR, np.int32)
        distance[order.astype(np.intp)] = np.repeat(np.arange(clock, dtype=np.int32), sizes)
        return distance[:count]

    def table(self, distance: NDArray[np.int32], taken: Crossings, starts: Ints) -> PolicyTable:
        """The policy that takes the first of the best moves. `starts` are nodes in the window."""
        move, nearer = np.full(self._count, NO_MOVE, np.uint8), distance[self._inner] - 1
        has_move = np.zeros(len(nearer), bool)
        for best, stays in enumerate(self._stays):  # The first best move, and each later, count 1.
            has_move |= stays & (self._beside(distance, best) == nearer)
            move[self._inner] -= has_move.view(np.uint8)
        before = self.window.local(taken.before)
        np.minimum.at(move, before, taken.move.astype(np.uint8))
        onward = np.array(self._offsets).take(move)
        onward[before[move[before] == taken.move]] = 0
        onward += np.arange(self._count)
        starts = starts[distance[self.window.local(starts)] != _FAR]
        first = self.window.local(starts)
        last = _follow(onward, first, int(distance[first].max(initial=0)))
        end = self.window.nodes(last) + np.array(offsets(self.window.stride))[move[last]]
        steps = distance[first] - distance[last] + (move[last] != NO_MOVE)
        return PolicyTable(self.window, move, starts, end.astype(np.int32), steps)


def _follow(onward: Ints, cells: Ints, moves: int) -> Ints:
    """Where `onward` leads the cells in at least this many moves. It doubles while that pays."""
    while moves > 1 and moves * (len(cells) + 500) > len(onward):
        onward, moves = onward.take(onward), (moves + 1) // 2
    for _ in range(moves):
        cells = onward.take(cells)
    return cells
