"""Finds the cheapest moves whose word a product of machines accepts.

A greedy pass finds a plan. A* then runs with a limit on the nodes that it expands at each depth,
eight times wider each time. A pass that the limit never touches has proved its plan the cheapest.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from complt_ros.planning.conjunct import Alphabet
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.dfa import DEAD, ProductDfa
from complt_ros.planning.entrance_graph import EntranceGraph
from complt_ros.planning.heuristic import Estimate
from complt_ros.planning.macro_actions import MacroAction
from complt_ros.world.costs import VIOLATION

_GRACE = 100  # nodes that a pass may expand however late it is
_PENALTY = VIOLATION / 64  # more than any length, and less than one more labelled region


@dataclass(frozen=True)
class Found:
    """Moves from the node `start`, and the state in which they leave the machines."""

    start: int
    actions: tuple[MacroAction, ...]
    state: int
    cost: float


@dataclass
class Search:
    """A word may end in a region if the machines accept one of that region's `endings`.

    `wanted(node, state)` narrows this. A `closed` word must end on the node where it began.
    Entering a `penalised` region costs extra, except as an errand.
    `proven` says whether the last run ruled out anything cheaper.
    """

    entrances: EntranceGraph
    alphabet: Alphabet
    product: ProductDfa
    endings: Sequence[int]
    estimate: Estimate
    deadline: Deadline
    wanted: Callable[[int, int], bool] = lambda node, state: True
    closed: bool = False
    penalised: Collection[int] = ()
    proven: bool = False

    def run(self, starts: Sequence[int], bound: float = math.inf) -> Found | None:
        """The best moves that it finds from any of the starts, for less than `bound`."""
        best, width = None, 8
        if bound == math.inf:
            best, _ = self._pass(starts, bound, None)
            if best is None:
                self.proven = True
                return None
        while True:
            found, self.proven = self._pass(starts, best.cost if best else bound, width)
            best = found or best
            if self.proven or self.deadline.past_soft_limit:
                return best
            width *= 8

    def _pass(
        self, starts: Sequence[int], bound: float, width: int | None
    ) -> tuple[Found | None, bool]:
        """A* of the given width, or with none, a complete search that puts progress first."""
        product, estimate, letter_of = self.product, self.estimate, self.alphabet.of_region
        region_of, greedy, tick = (self.entrances.macros.graph.region.data, width is None, count())
        cheapest = {(node, 0, node if self.closed else 0): 0.0 for node in starts}
        heap: list[Any] = [(0, 0.0, 0.0, next(tick), key, 0, key[0]) for key in cheapest]
        expanded: dict[int, int] = defaultdict(int)
        done, complete, penalised = set(), True, self.penalised
        while heap:
            _, _, spent, _, key, depth, trail = heapq.heappop(heap)
            (node, state, origin), spent = key, -spent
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
            if not greedy and len(done) > _GRACE and self.deadline.past_soft_limit:
                return None, False
            self.deadline.check()
            direct = product.row(state)
            beyond = None if direct[0][0] == DEAD else product.row(direct[0][0])
            for successor in self.entrances.successors(node):
                _, across, region, plain, with_stop = successor
                row = beyond if across else direct
                if row is None or (target := row[0][letter_of[region]]) == DEAD:
                    continue
                errand = row[1][letter_of[region]]
                cost, end, entrance = with_stop if errand else plain
                cost += spent + _PENALTY if region in penalised and not errand else spent
                total = cost + estimate(target)[entrance]
                if total < bound and cost < cheapest.get(key := (end, target, origin), math.inf):
                    cheapest[key] = cost
                    work = product.work(target) if greedy else 0
                    entry = (
                        work,
                        total,
                        -cost,
                        next(tick),
                        key,
                        depth + 1,
                        (trail, successor, errand),
                    )
                    heapq.heappush(heap, entry)
        return None, complete

    def _found(self, trail: Any, state: int, cost: float) -> Found:
        taken = []
        while isinstance(trail, tuple):
            trail, successor, errand = trail
            taken.append((successor, errand))
        node, actions = trail, []
        for successor, errand in reversed(taken):
            action = self.entrances.macros.follow(
                successor.table, node, 1 + successor.across, errand
            )
            assert action is not None
            actions.append(action)
            node = action.end
        return Found(trail, tuple(actions), state, cost)
