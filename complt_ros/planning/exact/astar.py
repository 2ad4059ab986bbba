"""Finds the cheapest sequence of macro-actions whose word a product DFA accepts.

A greedy pass finds a first plan. Then A* runs with a limit on the number of nodes that it expands
at each depth. The limit grows eightfold with each pass. If a pass never reaches the limit, the best
plan so far is proven to be the cheapest.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.dfa import DEAD, ProductDfa
from complt_ros.planning.exact.heuristic import Estimate
from complt_ros.planning.exact.macro_actions import MacroAction
from complt_ros.planning.exact.moves import Moves
from complt_ros.world.costs import VIOLATION

_GRACE = 100  # nodes that a pass may expand even after the soft time limit
_HURRIED = 0.85  # of the soft limit; the rest is for turning the result into a plan
_PENALTY = VIOLATION / 64  # more than any path length, and less than entering a labelled region

_Next = tuple[float, int, int, int | None, object]
"""A move's cost, the node and the state after it, its entrance if known, and the move itself."""


@dataclass(frozen=True)
class Found:
    """Macro-actions from the node `start`, and the state of the product DFA after them."""

    start: int
    actions: tuple[MacroAction, ...]
    state: int
    cost: float


@dataclass
class AStar:
    """One search problem.

    A word may end in a region if the product DFA accepts one of that region's `endings` and
    `wanted(node, state)` is true. If `closed` is set, the path must end at the node where it began.
    Entering a `penalised` region costs extra, unless it is a visit to a goal. A `hurried` search
    has a good result to beat, and ends within the soft limit. `proven` says whether the last run
    proved that nothing cheaper exists.
    """

    moves: Moves
    product: ProductDfa
    endings: Sequence[int]
    estimate: Estimate
    deadline: Deadline
    wanted: Callable[[int, int], bool] = lambda node, state: True
    closed: bool = False
    penalised: Collection[int] = ()
    hurried: bool = False
    proven: bool = False

    def run(self, starts: Sequence[int], bound: float = math.inf) -> Found | None:
        """The cheapest result found from any of the `starts`, if it costs less than `bound`."""
        best = None
        if bound == math.inf:
            best, _ = self._pass(starts, bound, None)
            if best is None:
                self.proven = True
                return None
        return self._widen(starts, best, bound)

    def improve(self, starts: Sequence[int], known: Found) -> Found | None:
        """`known`, or a cheaper result."""
        self.hurried = True
        return self._widen(starts, known, known.cost)

    def _widen(self, starts: Sequence[int], best: Found | None, bound: float) -> Found | None:
        width = 8
        while True:
            found, self.proven = self._pass(starts, best.cost if best else bound, width)
            best = found or best
            if self.proven or self._is_late(math.inf):
                return best
            width *= 8

    def _is_late(self, expanded: float) -> bool:
        if self.hurried:
            return self.deadline.past_soft_limit(_HURRIED)
        return expanded > _GRACE * self.deadline.effort and self.deadline.past_soft_limit()

    def _pass(
        self, starts: Sequence[int], bound: float, width: int | None
    ) -> tuple[Found | None, bool]:
        """One pass of A* that expands at most `width` nodes at each depth.

        If `width` is None, the pass is greedy: it has no such limit, and first expands the states
        that are nearest to acceptance. Returns the result, and whether no node was skipped.
        """
        product = self.product
        region_of = self.moves.graph.region.data
        greedy = width is None
        tick = count()
        cheapest = {(node, 0, node if self.closed else 0): 0.0 for node in starts}
        heap: list[Any] = [(0, 0.0, 0.0, next(tick), key, 0, None, key[0]) for key in cheapest]
        expanded: dict[int, int] = defaultdict(int)
        done = set()
        complete = True
        while heap:
            _, _, spent, _, key, depth, entrance, trail = heapq.heappop(heap)
            node, state, origin = key
            spent = -spent
            if spent > cheapest[key] or (greedy and key in done):
                continue
            if product.accepts[state] & self.endings[region_of[node]]:
                if (node == origin or not self.closed) and self.wanted(node, state):
                    return self._found(trail, state, spent), complete
            if depth and expanded[depth] == width:
                complete = False
                continue
            expanded[depth] += 1
            done.add(key)
            if not greedy and self._is_late(len(done)):
                return None, False
            self.deadline.check()
            for cost, end, target, at, move in self._successors(node, state, entrance):
                cost += spent
                total = cost if at is None else cost + self.estimate(target)[at]
                if total < bound and cost < cheapest.get(key := (end, target, origin), math.inf):
                    cheapest[key] = cost
                    work = product.work(target) if greedy else 0
                    entry = (work, total, -cost, next(tick), key, depth + 1, at, (trail, move))
                    heapq.heappush(heap, entry)
        return None, complete

    def _successors(self, node: int, state: int, entrance: int | None) -> Iterator[_Next]:
        moves = self.moves
        letter_of = moves.alphabet.of_region
        direct = self.product.row(state)
        beyond = None if direct[0][0] == DEAD else self.product.row(direct[0][0])
        for successor in moves.entrances.successors(node):
            row = beyond if successor.across else direct
            region = successor.region
            if row is None or (target := row[0][letter_of[region]]) == DEAD:
                continue
            errand = row[1][letter_of[region]]
            cost, end, at = successor.errand if errand else successor.plain
            if region in self.penalised and not errand:
                cost += _PENALTY
            yield cost, end, target, at, (successor, errand)
        region = moves.graph.region.data[node]
        for letter in moves.alphabet.tasks_in[letter_of[region]]:
            if (target := direct[0][letter]) not in (DEAD, state):
                task = moves.task(letter, node, direct[1][letter])
                stop = int(moves.entrances.stop_entrance[region]) if task.errand else -1
                yield task.cost, task.end, target, entrance if stop < 0 else stop, task

    def _found(self, trail: Any, state: int, cost: float) -> Found:
        taken = []
        while isinstance(trail, tuple):
            trail, move = trail
            taken.append(move)
        actions: list[MacroAction] = []
        for move in reversed(taken):
            if not isinstance(move, MacroAction):
                successor, errand = move
                node = actions[-1].end if actions else trail
                move = self.moves.macros.follow(successor.table, node, 1 + successor.across, errand)
            actions.append(move)
        return Found(trail, tuple(actions), state, cost)
