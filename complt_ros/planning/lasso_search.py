"""Plans that never end: the shortest steady lap, and then the shortest way into it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from complt_ros.logic.labels import LabelSet
from complt_ros.planning.accepting_scc import recurrence
from complt_ros.planning.actions_to_steps import simplified
from complt_ros.planning.astar import Found, Search
from complt_ros.planning.conjunct import Alphabet, Conjunct
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.dfa import ProductDfa, cycle_dfa, prefix_dfa, sequence_dfa
from complt_ros.planning.entrance_graph import EntranceGraph
from complt_ros.planning.heuristic import Heuristic
from complt_ros.planning.macro_actions import MacroAction
from complt_ros.world.costs import TIE, VIOLATION

Actions = tuple[MacroAction, ...]

_SHORT_PREFIX = 16
"""The most states for which a prefix pays tolls. The bounds ignore tolls, so proofs take longer."""


@dataclass(frozen=True)
class Lasso:
    """`cycle` is the first lap. `cost` is that of a lap once the robot's cells repeat."""

    prefix: Actions
    cycle: Actions
    cost: float


class LassoSearch:
    """The search for a lasso from the node `start`."""

    def __init__(
        self,
        entrances: EntranceGraph,
        conjuncts: Sequence[Conjunct],
        alphabet: Alphabet,
        start: int,
        remaining_goals: Sequence[LabelSet],
        deadline: Deadline,
    ) -> None:
        self._entrances, self._macros, self._graph = (
            entrances,
            entrances.macros,
            entrances.macros.graph,
        )
        self._conjuncts, self._alphabet, self._start, self._deadline = (
            conjuncts,
            alphabet,
            start,
            deadline,
        )
        self._remaining_goals = remaining_goals
        self._best: Lasso | None = None
        self.proven = True

    def plan(self) -> Lasso | None:
        alphabet, deadline = self._alphabet, self._deadline
        region = int(self._graph.region[self._start])
        recurrent = recurrence(self._conjuncts, alphabet, self._macros.borders, region)
        if not recurrent.regions:
            return None
        pairs = zip(self._conjuncts, recurrent.states, strict=True)
        product = ProductDfa(
            [cycle_dfa(conjunct, states, alphabet, deadline) for conjunct, states in pairs]
        )
        heuristic = Heuristic(product, self._entrances, alphabet, deadline)
        for root, origins in self._roots(product, recurrent.regions).items():
            if self._best and deadline.past_soft_limit:
                self.proven = False
                break
            endings = [int(region == root) for region in range(len(alphabet.of_region))]
            estimate = heuristic.toward(endings)
            self._laps(
                Search(self._entrances, alphabet, product, endings, estimate, deadline), origins
            )
        return self._best

    def _roots(self, product: ProductDfa, recurrent: frozenset[int]) -> dict[int, list[int]]:
        """Regions of which every lap enters one, with the nodes at which a move can end there."""
        anchors = self._macros.anchors(self._start)
        origins: dict[int, list[int]] = {}
        for node, region in zip(
            anchors.tolist(), self._graph.region[anchors].tolist(), strict=True
        ):
            if region in recurrent and self._graph.labelled[region]:
                origins.setdefault(region, []).append(node)
        choices = [origins]
        for dfa in product.dfas:
            for letters in dfa.landmarks(self._alphabet.letters)[0]:
                if 0 not in letters:
                    letter = self._alphabet.of_region
                    choices.append(
                        {r: nodes for r, nodes in origins.items() if letter[r] in letters}
                    )
        return min(choices, key=lambda roots: sum(map(len, roots.values())))

    def _laps(self, search: Search, origins: list[int]) -> None:
        """Looks for a better lap through one region."""
        # Letting a lap end anywhere in the region is quick, and often proves the answer.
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
        elif (
            self._remaining_goals
        ):  # no other lap would make them possible, and trying all takes long
            return
        unreachable: set[tuple[int, int]] = set()
        search = replace(search, closed=True, wanted=lambda *end: end not in unreachable)
        while (found := search.run(origins, bound)) and not self._consider(found):
            unreachable.add((found.start, found.state))
        self.proven &= search.proven

    def _consider(self, found: Found) -> Lasso | None:
        """The lap with its prefix, if it has one. Keeps the best so far."""
        steady = self._settle((), simplified(self._macros, found.actions), found.start)
        if steady is None:
            return None
        actions = self._settled(steady.cycle)
        word = [self._word(action) for action in actions]
        cycles = [sum(word[i:] + word[:i], []) for i in range(len(actions))]
        alphabet, deadline = self._alphabet, self._deadline
        here = alphabet.of_region[self._graph.region[self._start]]
        dfas = [
            prefix_dfa(conjunct, cycles, here, alphabet, deadline) for conjunct in self._conjuncts
        ]
        remaining_goals = (
            [sequence_dfa(self._remaining_goals, len(cycles), alphabet)]
            if self._remaining_goals
            else []
        )
        product = ProductDfa([*dfas, *remaining_goals])
        endings = [0] * len(alphabet.of_region)
        for i, action in enumerate(actions):
            endings[self._graph.region[action.start]] |= 1 << i
        estimate = Heuristic(product, self._entrances, alphabet, deadline).toward(endings)
        search = Search(self._entrances, alphabet, product, endings, estimate, deadline)
        if len(product.states) <= _SHORT_PREFIX:
            search.penalised = self._unrequested(actions)

        def on_lap(node: int, state: int) -> bool:
            return any(
                m.start == node and product.accepts[state] >> i & 1 for i, m in enumerate(actions)
            )

        # From the nearest cell of a region, the robot may settle into a longer lap. If so, the
        # prefix goes on to a cell of the lap itself.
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

    def _rank(self, lasso: Lasso) -> tuple[float, ...]:
        """The lap, then the prefix. For MV, no saving in metres is worth an unrequested region."""
        passed = [self._macros.regions(action)[-1] for action in lasso.prefix if not action.errand]
        unrequested = sum(map(self._unrequested(lasso.cycle).__contains__, passed))
        way_in = sum(action.cost for action in lasso.prefix)
        return lasso.cost // VIOLATION, unrequested, lasso.cost, way_in

    def _unrequested(self, cycle: Actions) -> set[int]:
        """For MV, the labelled regions that are not on the lap."""
        labelled = (self._macros.entry_cost == VIOLATION).nonzero()[0].tolist()
        return set(labelled) - {self._macros.regions(action)[-1] for action in cycle}

    def _word(self, action: MacroAction) -> list[int]:
        return [self._alphabet.of_region[region] for region in self._macros.regions(action)[1:]]

    def _repeat(self, actions: Actions, node: int) -> tuple[list[Actions], int] | None:
        """Laps of the moves from the node until a cell repeats, and the first that recurs."""
        laps: list[Actions] = []
        begun: dict[int, int] = {}
        while begun.setdefault(node, len(laps)) == len(laps):
            taken = []
            for action in actions:
                again = self._macros.follow(action.table, node, len(action.entered), action.errand)
                if again is None or self._word(again) != self._word(action):
                    return None
                taken.append(again)
                node = again.end
            laps.append(tuple(taken))
        return laps, begun[node]

    def _settled(self, actions: Actions) -> Actions:
        """The lap as the robot drives it in the long run."""
        repeated = self._repeat(actions, actions[0].start)
        assert repeated is not None
        return repeated[0][repeated[1]]

    def _settle(self, prefix: Actions, actions: Actions, node: int) -> Lasso | None:
        """The lasso that comes of repeating the moves from the node.

        A policy may lead into either of two equivalent regions. Laps that differ in this way from
        the later ones join the prefix.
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
