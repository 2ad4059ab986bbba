"""Finds infinite plans (lassos): first the shortest lap, then the shortest prefix to that lap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from complt_ros.logic.labels import LabelSet
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.accepting_scc import recurrence
from complt_ros.planning.exact.astar import AStar, Found
from complt_ros.planning.exact.dfa import ProductDfa, cycle_dfa, joining_dfa, sequence_dfa
from complt_ros.planning.exact.heuristic import Heuristic
from complt_ros.planning.exact.moves import Actions, Moves, is_task
from complt_ros.planning.product.conjunct import Conjunct
from complt_ros.planning.tours import goal_order
from complt_ros.world.costs import TIE, VIOLATION

_SHORT_PREFIX = 16
"""The prefix search penalises unrequested regions only if its product has at most this many states.

The heuristic ignores these penalties, so with them it takes longer to prove a prefix the shortest.
"""


@dataclass(frozen=True)
class Lasso:
    """A prefix and a lap. `cycle` is the first lap, and `cost` is that of a steady-state lap.

    The steady state is reached when the robot's path over the cells repeats.
    """

    prefix: Actions
    cycle: Actions
    cost: float


class LassoSearch:
    """The search for a lasso from the node `start`."""

    def __init__(
        self,
        moves: Moves,
        conjuncts: Sequence[Conjunct],
        start: int,
        remaining_goals: Sequence[LabelSet],
        deadline: Deadline,
    ) -> None:
        self._moves = moves
        self._macros = moves.macros
        self._graph = moves.graph
        self._alphabet = moves.alphabet
        self._conjuncts = conjuncts
        self._start = start
        self._deadline = deadline
        self._remaining_goals = remaining_goals
        self._best: Lasso | None = None
        self.proven = True

    def plan(self) -> Lasso | None:
        alphabet = self._alphabet
        deadline = self._deadline
        region = int(self._graph.region[self._start])
        recurrent = recurrence(self._conjuncts, alphabet, self._macros.borders, region)
        if not recurrent.regions:
            return None
        pairs = zip(self._conjuncts, recurrent.states, strict=True)
        product = ProductDfa(
            [cycle_dfa(conjunct, states, alphabet, deadline) for conjunct, states in pairs]
        )
        roots = self._roots(product, recurrent.regions)
        guided = self._tour(product, roots)
        is_toured = self._best is not None
        if is_toured and not goal_order.is_provable(guided, deadline):
            self.proven = False
            return self._best
        heuristic = Heuristic(product, self._moves, deadline)
        for root, origins in roots.items():
            if self._best and deadline.past_soft_limit():
                self.proven = False
                break
            endings = self._ending_in(root)
            estimate = heuristic.toward(endings)
            search = AStar(self._moves, product, endings, estimate, deadline)
            self._laps(replace(search, hurried=is_toured), origins)
        return self._best

    def _ending_in(self, root: int) -> list[int]:
        return [int(region == root) for region in range(len(self._alphabet.of_region))]

    def _tour(self, product: ProductDfa, roots: dict[int, list[int]]) -> ProductDfa | None:
        """If the lap has many goals, tries them in the order of a tour through the first root."""
        if not roots:
            return None
        (root, origins), *_ = roots.items()
        moves = self._moves
        deadline = self._deadline
        endings = self._ending_in(root)
        guided = goal_order.guided(product, moves, origins[0], endings, deadline)
        if guided:
            estimate = Heuristic(guided, moves, deadline).toward(endings)
            search = AStar(moves, guided, endings, estimate, deadline)
            if found := search.run(origins):
                self._consider(found)
        return guided

    def _roots(self, product: ProductDfa, recurrent: frozenset[int]) -> dict[int, list[int]]:
        """A set of regions such that every lap is in at least one of them.

        Each region maps to its nodes at which a macro-action can end.
        """
        letter = self._alphabet.of_region
        tasks_in = self._alphabet.tasks_in
        anchors = self._macros.anchors(self._start)
        if tasks_in[letter[self._graph.region[self._start]]]:
            anchors = np.union1d(anchors, [self._start])
        origins: dict[int, list[int]] = {}
        for node, region in zip(
            anchors.tolist(), self._graph.region[anchors].tolist(), strict=True
        ):
            if region in recurrent and (self._graph.labelled[region] or tasks_in[letter[region]]):
                origins.setdefault(region, []).append(node)
        choices = [origins]
        for dfa in product.dfas:
            for letters in dfa.landmarks(self._alphabet)[0]:
                if 0 not in (places := self._alphabet.places_of(letters)):
                    choices.append(
                        {r: nodes for r, nodes in origins.items() if letter[r] in places}
                    )
        return min(choices, key=lambda roots: sum(map(len, roots.values())))

    def _laps(self, search: AStar, origins: list[int]) -> None:
        """Looks for a better lap through one region."""
        # First let the lap end anywhere in the region. This is fast, and often proves the best lap.
        bound = self._best.cost + TIE / 2 if self._best else math.inf
        if self._best and self._rank(self._best)[1]:
            bound = (self._best.cost // VIOLATION + 1) * VIOLATION
        found = search.run(origins, bound)
        lasso = found and self._consider(found)
        if found is None or (lasso and lasso.cost <= found.cost):
            self.proven &= search.proven
            return
        if lasso:
            bound = min(bound, lasso.cost)
        elif self._remaining_goals:
            # No other lap would make the remaining goals reachable, and trying all laps is slow.
            return
        unreachable: set[tuple[int, int]] = set()
        search = replace(search, closed=True, wanted=lambda *end: end not in unreachable)
        while (found := search.run(origins, bound)) and not self._consider(found):
            unreachable.add((found.start, found.state))
        self.proven &= search.proven

    def _consider(self, found: Found) -> Lasso | None:
        """Finds a prefix for the lap and returns the lasso, or None. Updates the best lasso."""
        steady = self._settle((), self._moves.simplified(found.actions), found.start)
        if steady is None:
            return None
        actions = self._settled(steady.cycle)
        word = [self._moves.word(action) for action in actions]
        alphabet = self._alphabet
        deadline = self._deadline
        here = alphabet.of_region[self._graph.region[self._start]]
        dfas = [
            joining_dfa(conjunct, word, here, alphabet, deadline) for conjunct in self._conjuncts
        ]
        remaining_goals = (
            [sequence_dfa(self._remaining_goals, len(word), alphabet)]
            if self._remaining_goals
            else []
        )
        product = ProductDfa([*dfas, *remaining_goals])
        endings = [0] * len(alphabet.of_region)
        for i in self._starts_of(actions):
            endings[self._graph.region[actions[i].start]] |= 1 << i
        estimate = Heuristic(product, self._moves, deadline).toward(endings)
        search = AStar(self._moves, product, endings, estimate, deadline)
        if len(product.states) <= _SHORT_PREFIX:
            search.penalised = self._unrequested(actions)

        def on_lap(node: int, state: int) -> bool:
            return any(
                m.start == node and product.accepts[state] >> i & 1 for i, m in enumerate(actions)
            )

        # If the robot joins the lap at the nearest cell of a region, its steady-state lap may be
        # longer. In that case, search again for a prefix that ends at a cell of the lap itself.
        lassos: list[Lasso] = []
        while prefix := search.run([self._start]):
            self.proven &= search.proven
            node = prefix.actions[-1].end if prefix.actions else self._start
            accepted = product.accepts[prefix.state] & endings[self._graph.region[node]]
            for i in range(len(actions)):
                if accepted >> i & 1:
                    lasso = self._settle(prefix.actions, actions[i:] + actions[:i], node)
                    lassos += [lasso] if lasso else []
            if search.wanted is on_lap or any(lasso.cost <= steady.cost for lasso in lassos):
                break
            search = replace(search, wanted=on_lap)
        if not lassos:
            return None
        lasso = min(lassos, key=self._rank)
        if self._best is None or self._rank(lasso) < self._rank(self._best):
            self._best = lasso
        return lasso

    def _starts_of(self, lap: Actions) -> Sequence[int]:
        """The macro-actions that may start the lap: none in a neutral region that it only passes.

        Such a region would be the cheapest to reach, however far it is out of the way.
        """
        neutral = self._graph.region_grid.neutral
        starts = [
            i
            for i, action in enumerate(lap)
            if lap[i - 1].errand
            or is_task(action)
            or self._graph.region[action.start] not in neutral
        ]
        return starts or range(len(lap))

    def _rank(self, lasso: Lasso) -> tuple[float, ...]:
        """The sort key of a lasso: first the cost of the lap, then that of the prefix.

        With MV costs, fewer unrequested regions in the prefix count for more than a shorter lap.
        """
        passed = [
            self._macros.regions(action)[-1]
            for action, following in zip(
                lasso.prefix, (lasso.prefix + lasso.cycle)[1:], strict=False
            )
            if not (action.errand or is_task(action) or is_task(following))
        ]
        unrequested = sum(map(self._unrequested(lasso.cycle).__contains__, passed))
        way_in = sum(action.cost for action in lasso.prefix)
        return lasso.cost // VIOLATION, unrequested, lasso.cost, way_in

    def _unrequested(self, cycle: Actions) -> set[int]:
        """The penalised regions that are not on the lap. Empty unless the costs are MV."""
        penalised = (self._macros.entry_cost == VIOLATION).nonzero()[0].tolist()
        return set(penalised) - {self._macros.regions(action)[-1] for action in cycle}

    def _repeat(self, actions: Actions, node: int) -> tuple[list[Actions], int] | None:
        """Repeats the macro-actions from `node` until a lap starts where an earlier one did.

        Returns the laps and the index of that earlier lap, or None if a lap cannot be followed or
        produces another word.
        """
        laps: list[Actions] = []
        begun: dict[int, int] = {}
        while begun.setdefault(node, len(laps)) == len(laps):
            taken = []
            for action in actions:
                again = self._moves.again(action, node)
                if again is None:
                    return None
                taken.append(again)
                node = again.end
            laps.append(tuple(taken))
        return laps, begun[node]

    def _settled(self, actions: Actions) -> Actions:
        """The lap as the robot drives it in the steady state."""
        repeated = self._repeat(actions, actions[0].start)
        assert repeated is not None
        return repeated[0][repeated[1]]

    def _settle(self, prefix: Actions, actions: Actions, node: int) -> Lasso | None:
        """The lasso that results from repeating the macro-actions from `node`.

        A policy may lead into either of two equivalent regions. Early laps that visit other regions
        than the later laps become part of the prefix.
        """
        repeated = self._repeat(actions, node)
        if repeated is None:
            return None
        laps, first = repeated
        regions = [[self._macros.regions(action) for action in taken] for taken in laps]
        cost = sum(action.cost for taken in laps[first:] for action in taken)
        if any(other != regions[first] for other in regions[first:]):
            return Lasso(sum(laps[:first], prefix), sum(laps[first:], ()), cost)
        cost /= len(laps) - first
        while first and regions[first - 1] == regions[first]:
            first -= 1
        return Lasso(sum(laps[:first], prefix), laps[first], cost)
