"""A best-first search over routes, actions and waits, with a beam on the conjuncts that are due.

The order of preference is: fewer waits, less left to do at the first wait, less risk, less cost.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any, NamedTuple

from complt_ros.logic.formula import quote
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.reactive.product import EVERY_PLACE, Outcome, Product, Situation
from complt_ros.planning.reactive.routes import Route, Routes
from complt_ros.planning.risk.risk_check import RiskCheck
from complt_ros.world.costs import STEP

BEAM = 20  # orders of goals that are followed, summed over the numbers of goals that are left
_FEW = 4  # goals; with more, only the cheapest way into each region is followed
_NO_REST = (0, 0, 0.0)


class Move(NamedTuple):
    """A route, an action or a wait. `to_stop` says that it includes the way to the stop pose."""

    end: int
    after: Situation
    route: Route | None = None
    action: str = ""
    wait_for: str = ""
    to_stop: bool = False


@dataclass(frozen=True)
class Goal:
    """To meet the `due` conjuncts, with the `anchor` last. Without `due`, to park."""

    due: int | None = None
    anchor: int = 0
    may_wait: bool = True
    free: int = 0
    """The places that cost nothing to enter."""
    beam: int = BEAM


class _Label(NamedTuple):
    """A way to a node. The fields before `move` are its rank."""

    waits: int
    left: int
    risk: int
    cost: float
    lateness: int
    """Minus the number of goals and actions before the first wait."""
    rest: tuple[int, int, float]
    """After a second wait with many goals left, any way will do, because it is planned again. The
    waits and the cost then stop counting, and these lead: the goals left, the waits, the cost."""
    tick: int
    move: Move
    before: Any
    due: int
    order: object
    """What was due after the last progress, and where. The beam limits how many there are."""
    done: int = 0
    only_stops: bool = False
    """The routes from the node before have already gone on through this one."""
    next_is: str = ""
    """It may be "end" or "wait". Few of the waits are ever needed, so they are listed only then."""


class Search:
    """`is_exact` stays true while the beam has dropped nothing."""

    def __init__(
        self, product: Product, routes: Routes, risks: RiskCheck, standby: bool, deadline: Deadline
    ) -> None:
        self._product, self._routes, self._risks = product, routes, risks
        self._standby, self._deadline, self._macros = standby, deadline, routes.entrances.macros
        self._region_of, self._tick = self._macros.graph.region.data, count()
        self._to_stop = cache(self._macros.errand_steps)
        resolution = self._macros.graph.region_grid.grid.resolution
        wishes = [(i, c) for i, c in enumerate(product.conjuncts) if c.price and not c.passive]
        self._prices = [(i, (c.price or 0.0) / resolution) for i, c in wishes]
        self.wishes = sum(1 << i for i, _ in wishes)
        self._free = 0
        for conjunct in product.conjuncts[product.required :]:
            self._free |= product.places_with(conjunct.progression.names)
        self.is_exact = True

    def run(self, start: Move, goal: Goal) -> list[Move] | None:
        """The beam is widened if it finds nothing, unless the goal may not wait."""
        due = self._due(goal, goal.due or 0, Outcome(start.after, 0))
        is_small = due.bit_count() <= _FEW
        width = max(1, goal.beam // (1 if is_small else due.bit_count()))
        self.is_exact &= is_small
        heap, dropped = (
            [_Label(0, 0, 0, 0.0, 0, _NO_REST, 0, start, None, due, None)],
            list[_Label](),
        )
        seen, orders = set(), defaultdict[object, set[object]](set)
        while heap or (dropped and goal.may_wait):
            if not heap:
                heap, dropped, width = sorted(dropped), [], 4 * width
            if (label := heapq.heappop(heap)).next_is == "end":
                self.is_exact &= not dropped
                return _moves_of(label)
            if label.next_is == "wait":
                for successor in self._wait(label, goal):
                    heapq.heappush(heap, successor)
                continue
            where = label.move.end if is_small else self._region_of[label.move.end]
            if (key := (where, label.move.after, label.due, label.only_stops)) in seen:
                continue
            admitted = orders[label.waits, label.due.bit_count()]
            # What follows a wait is planned again when the wait is over.
            most = width if is_small or not label.waits else 1 + width // 8
            if label.order not in admitted and len(admitted) >= most and not _is_greedy(label):
                dropped.append(label)
                continue
            admitted.add(label.order)
            seen.add(key)
            self._deadline.check()
            for successor in self._expand(label, goal):
                heapq.heappush(heap, successor)
        self.is_exact &= not dropped
        return None

    def _due(self, goal: Goal, due: int, outcome: Outcome) -> int:
        if goal.due is None:
            return self._product.owing_outside(outcome.after) & (self._product.active | self.wishes)
        left = due & ~outcome.met
        return left | due & goal.anchor if left & ~goal.anchor & ~self.wishes else left

    def _expand(self, label: _Label, goal: Goal) -> Iterator[_Label]:
        product, (node, situation, *_) = self._product, label.move
        region = self._region_of[node]
        place, exposure = product.place_of[region], self._risks.exposure(region, situation) or 0
        if product.rests_at(situation, place) if goal.due is None else not label.due & ~self.wishes:
            unmet = product.restless(situation, place) if goal.due is None else label.due
            price = sum(p for i, p in self._prices if unmet >> i & 1 or not situation.states[i])
            risk = label.risk + 2 * exposure * self._standby
            yield label._replace(risk=risk, cost=label.cost + price, next_is="end")
            if goal.due is not None:
                return
        for name, outcome in product.actions_at(situation, place):
            move = Move(node, outcome.after, action=name, to_stop=True)
            yield from self._in_place(label, goal, move, outcome)
        if goal.may_wait and product.helpful:
            yield _waiting(label)
        if not label.only_stops:
            yield from self._drive(label, goal, place, to_wait=False)

    def _wait(self, label: _Label, goal: Goal) -> Iterator[_Label]:
        """Each wait here, and the ways to the places where the robot could only wait."""
        product, (node, situation, *_) = self._product, label.move
        place = product.place_of[region := self._region_of[node]]
        if not label.only_stops:
            for there in self._drive(label, goal, place, to_wait=True):
                yield there._replace(next_is="wait")
        to_stop = bool(product.goal_places >> place & 1)
        label = label._replace(
            risk=label.risk + (self._risks.exposure(region, situation) or 0),
            lateness=label.lateness - (to_stop and label.only_stops),
        )
        for name, value in product.helpful:
            if (name in situation.facts) != value:
                if outcome := product.change(situation, place, situation.facts ^ {name}):
                    signal = "!" * (not value) + quote(name)
                    move = Move(node, outcome.after, wait_for=signal, to_stop=to_stop)
                    yield from self._in_place(label, goal, move, outcome)

    def _in_place(
        self, label: _Label, goal: Goal, move: Move, outcome: Outcome
    ) -> Iterator[_Label]:
        region, cost = self._region_of[move.end], STEP
        if (risk := self._risks.exposure(region, outcome.after)) is None:
            return
        if move.to_stop and (stop := self._macros.stops.get(region, move.end)) != move.end:
            move, cost = move._replace(end=stop), cost + self._to_stop(move.end)
        yield self._next(label, move, cost, risk, self._due(goal, label.due, outcome), False)

    def _drive(self, label: _Label, goal: Goal, here: int, to_wait: bool) -> Iterator[_Label]:
        product, (node, situation, *_) = self._product, label.move
        changing, useful, busy = product.targets(situation)
        changing |= self._risks.exposed_places
        kept = ~(changing | busy) if to_wait else changing | busy
        outside = product.enter(situation, 0) if here and not to_wait else None
        leaving_is_a_goal = outside and label.due & outside.met
        targets, exits = (changing | useful) & kept, EVERY_PLACE if leaving_is_a_goal else kept
        for route in self._routes.leaving(node, changing, self._free | goal.free):
            place = product.place_of[route.regions[-1]]
            if not (exits if here and len(route.regions) == 1 else targets) >> place & 1:
                continue
            if not (followed := self.follow(situation, route.regions)):
                continue
            (outcomes, risk), due, last = followed, label.due, route.hops[-1]
            for outcome in outcomes if goal.due is not None else outcomes[-1:]:
                due = self._due(goal, due, outcome)
            cost, end, _ = last.errand if outcome.is_errand else last.plain
            move = Move(end, outcome.after, route, to_stop=outcome.is_errand)
            cost += route.cost - last.plain[0]
            yield self._next(label, move, cost, risk, due, not changing >> place & 1)

    def follow(
        self, situation: Situation, regions: tuple[int, ...]
    ) -> tuple[list[Outcome], int] | None:
        """The outcome of entering each region, and the risk. None if the way is not allowed."""
        outcomes, total, product = [], 0, self._product
        for region in regions:
            outcome = product.enter(situation, product.place_of[region])
            if outcome is None or (risk := self._risks.exposure(region, outcome.after)) is None:
                return None
            outcomes.append(outcome)
            situation, total = outcome.after, total + risk
        return outcomes, total

    def _next(
        self, label: _Label, move: Move, cost: float, risk: int, due: int, only_stops: bool
    ) -> _Label:
        rest = _NO_REST
        if _is_greedy(label):
            rest, cost = (due.bit_count(), label.rest[1], label.rest[2] + cost), 0.0
        return _Label(
            label.waits,
            label.left,
            label.risk + risk,
            label.cost + cost,
            label.lateness,
            rest,
            next(self._tick),
            move,
            label,
            due,
            (due, self._region_of[move.end]) if due != label.due else label.order,
            label.done + move.to_stop,
            only_stops,
        )


def _is_greedy(label: _Label) -> bool:
    return label.waits > 1 and label.left > _FEW


def _waiting(label: _Label) -> _Label:
    """Of equal plans, the best one waits after the most goals and actions."""
    if _is_greedy(label):
        goals, waits, cost = label.rest
        return label._replace(rest=(goals, waits + 1, cost), next_is="wait")
    if not label.waits:
        label = label._replace(left=label.due.bit_count(), lateness=-label.done)
    return label._replace(waits=label.waits + 1, next_is="wait")


def _moves_of(label: _Label) -> list[Move]:
    moves = []
    while label.before is not None:
        moves.append(label.move)
        label = label.before
    return moves[::-1]
