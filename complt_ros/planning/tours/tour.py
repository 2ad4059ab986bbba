"""Solves a travelling salesman problem with precedence, by iterated local search.

Each round changes the tour in one of two ways, and then applies the Lin-Kernighan heuristic. It
either swaps two stretches, or removes some nearby goals and inserts them where they cost least
(ruin and recreate; Schrimpf et al., 2000). Simulated annealing decides whether the result is kept.
The rounds are counted and seeded, so the result is always the same unless time runs out.
"""

import itertools
import math
import random
from dataclasses import dataclass

import numpy as np

from complt_ros.planning.deadline import Deadline
from complt_ros.planning.tours.lin_kernighan import LinKernighan
from complt_ros.world.costs import UNREACHABLE, VIOLATION
from complt_ros.world.geometry import Floats, Ints, Mask

_FREE = (2, 5, 200)
_BOUND = (12, 7, 280)
"""Runs, rounds per goal, and the most rounds. If many goals have an order, most swaps and 2-opt
moves are not allowed. They are then left out, which makes the rounds much cheaper."""
_SWAPS = 0.9  # the share of the rounds
_MOST_REMOVED = 12
_HOT, _COLD = 0.5, 0.1  # temperatures, as shares of the mean length between two goals
_SHARE = 0.65  # of the soft time limit


@dataclass(frozen=True)
class TourProblem:
    """Visit one place of each goal. `before[i, j]` says that goal i must come before goal j.

    `costs` has a row and a column for each place. Its last row is from the start, and its last
    column is to the end.
    """

    costs: Floats
    goal_of: Ints
    before: Mask


def shortest_tour(problem: TourProblem, deadline: Deadline) -> list[int] | None:
    """The places of a short tour, in order. None if every tour that was tried is impossible."""
    solver = _Solver(problem)
    runs, per_goal, most = _FREE if solver.is_free else _BOUND
    rounds = min(per_goal * len(problem.before), most)
    best = min((solver.anneal(rounds, deadline) for _ in range(runs)), key=solver.cost)
    return best[1:-1] if solver.cost(best) < UNREACHABLE else None


class _Solver:
    """A tour is a list of places, between two more numbers for the start and the end."""

    def __init__(self, problem: TourProblem) -> None:
        self._rng = random.Random(0)
        count = len(problem.goal_of)
        self._ends = [count, count + 1]
        self._goal_of = problem.goal_of.tolist()
        self._costs = np.minimum(np.pad(problem.costs, (0, 1), mode="edge"), UNREACHABLE)
        self._arriving = self._costs.T.copy()
        self._rows: list[list[float]] = self._costs.tolist()
        self._nearest = np.argsort(self._costs[:-2, :-2], axis=1, kind="stable").tolist()
        self._goals = range(len(problem.before))
        self._places = [np.flatnonzero(problem.goal_of == goal).tolist() for goal in self._goals]
        self._before = np.pad(problem.before[np.ix_(self._goal_of, self._goal_of)], (0, 2))
        self._after = self._before.T.copy()
        self._is_bound = (self._before | self._after).any(axis=0).tolist()
        self.is_free = 2 * sum(self._is_bound) < count
        self._tied = [np.flatnonzero(row).tolist() for row in problem.before | problem.before.T]
        # The part of a cost that is paid on arrival is the same in every order.
        plain = self._costs[:-1, :-1].copy()
        np.fill_diagonal(plain, UNREACHABLE)
        plain[:, :-1] -= plain[:, :-1].min(axis=0) // VIOLATION * VIOLATION
        symmetric = np.full(self._costs.shape, UNREACHABLE)
        symmetric[:count, :count] = (plain + plain.T)[:-1, :-1] / 2
        symmetric[count, :count] = symmetric[:count, count] = plain[-1, :-1]
        symmetric[-1, :count] = symmetric[:count, -1] = plain[:-1, -1] - plain[:-1, -1].min()
        self._local_search = LinKernighan(symmetric, self._is_allowed)

    def cost(self, tour: list[int]) -> float:
        rows = self._rows
        return sum([rows[a][b] for a, b in itertools.pairwise(tour)])

    def _is_allowed(self, tour: list[int]) -> bool:
        bound = [place for place in tour if self._is_bound[place]]
        return not bound or not np.triu(self._after.take(bound, 0).take(bound, 1)).any()

    def anneal(self, rounds: int, deadline: Deadline) -> list[int]:
        rng = self._rng
        first = self._recreated(self._ends, list(self._goals))
        best = tour = min(first, self._local_search.improved(first, first), key=self.cost)
        least = cost = self.cost(tour)
        edge = cost % VIOLATION / len(tour)
        for done in range(rounds):
            if deadline.past_soft_limit(_SHARE):
                break
            temperature = edge * _HOT * (_COLD / _HOT) ** (done / rounds)
            other = self._swapped(tour) if self.is_free and rng.random() < _SWAPS else None
            other = other or self._recreated(*self._ruined(tour))
            if self.is_free:
                new_edges = set(itertools.pairwise(other)).difference(itertools.pairwise(tour))
                other = self._local_search.improved(other, itertools.chain(*sorted(new_edges)))
            if (new_cost := self.cost(other)) < cost - temperature * math.log(1 - rng.random()):
                tour, cost = other, new_cost
                best, least = (tour, cost) if cost < least else (best, least)
        return best

    def _swapped(self, tour: list[int]) -> list[int] | None:
        """The tour with two adjacent stretches swapped, if precedence allows that."""
        if len(tour) < 4:
            return None
        i, j, k = sorted(self._rng.sample(range(1, len(tour)), 3))
        swapped = tour[:i] + tour[j:k] + tour[i:j] + tour[k:]
        return swapped if self._is_allowed(swapped) else None

    def _ruined(self, tour: list[int]) -> tuple[list[int], list[int]]:
        """The tour without a few stretches near one place, and the goals that they visited."""
        rng = self._rng
        kept = tour[1:-1]
        wanted = rng.randint(2, _MOST_REMOVED)
        removed = list[int]()
        for place in self._nearest[rng.choice(kept)]:
            if len(removed) >= wanted:
                break
            if place in kept:
                length = rng.randint(1, wanted - len(removed))
                first = max(kept.index(place) - rng.randrange(length), 0)
                removed += [self._goal_of[place] for place in kept[first : first + length]]
                del kept[first : first + length]
        # A goal can move further if those that it has an order with move too.
        tied = {other for goal in removed[: wanted // 2] for other in self._tied[goal][:2]}
        removed += [self._goal_of[place] for place in kept if self._goal_of[place] in tied]
        return [tour[0], *(p for p in kept if self._goal_of[p] not in tied), tour[-1]], removed

    def _recreated(self, kept: list[int], goals: list[int]) -> list[int]:
        """The tour with the goals inserted in random order, each where it costs least."""
        size = len(kept)
        rows = self._rows
        tour = np.empty(size + len(goals), np.intp)
        edges = np.empty(size + len(goals))
        tour[:size] = kept
        edges[: size - 1] = self._costs[tour[: size - 1], tour[1:size]]
        todo = self._rng.sample(goals, len(goals))
        while todo:
            goal = todo.pop()
            least = math.inf
            chosen = 0
            at = 0
            own = self._places[goal]
            low, high = self._positions(own[0], tour[:size])
            # If a goal that it has an order with is missing too, leave that one a good position.
            onward: Floats | float = 0.0
            if partners := [other for other in self._tied[goal][:2] if other in todo]:
                todo.append(todo.pop(todo.index(partners[0])))
                partner = self._places[partners[0]][0]
                onward = self._detours(partner, tour, edges, 0, size - 1)
                way = -1 if self._before[own[0], partner] else 1
                onward = np.minimum.accumulate(onward[::way])[::way][low:high]
            for place in own:
                extra = self._detours(place, tour, edges, low, high) + onward
                if extra[i := int(extra.argmin())] < least:
                    least, chosen, at = extra[i], place, low + i
            tour[at + 2 : size + 1] = tour[at + 1 : size]
            edges[at + 2 : size] = edges[at + 1 : size - 1]
            edges[at], edges[at + 1] = rows[tour[at]][chosen], rows[chosen][tour[at + 2]]
            tour[at + 1] = chosen
            size = size + 1
        return list(tour.tolist())

    def _detours(self, place: int, tour: Ints, edges: Floats, low: int, high: int) -> Floats:
        """What a visit to the place adds to each edge in a range."""
        arriving = self._arriving[place].take(tour[low:high]) - edges[low:high]
        return arriving + self._costs[place].take(tour[low + 1 : high + 1])

    def _positions(self, place: int, tour: Ints) -> tuple[int, int]:
        """The range of the tour's edges in which precedence allows the place."""
        if not self._is_bound[place]:
            return 0, len(tour) - 1
        earlier, later = (own[place].take(tour).tobytes() for own in (self._after, self._before))
        return max(earlier.rfind(1), 0), later.find(1) % len(tour)
