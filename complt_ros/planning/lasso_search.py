"""Plans that never end: the shortest steady lap, and then the shortest way into it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from complt_ros.logic.labels import LabelSet
from complt_ros.planning.accepting_scc import recurrence
from complt_ros.planning.actions_to_steps import simplified
from complt_ros.planning.astar import Found, Search
from complt_ros.planning.conjunct import Alphabet, Part
from complt_ros.planning.deadline import Clock
from complt_ros.planning.dfa import Joint, in_turn, lap, lead_in
from complt_ros.planning.entrance_graph import Places
from complt_ros.planning.heuristic import Estimator
from complt_ros.planning.macro_actions import MV_CROSSING, TIE, Move

Moves = tuple[Move, ...]

_SHORT_PREFIX = 16
"""The most states for which a prefix pays tolls. The bounds ignore tolls, so proofs take longer."""


@dataclass(frozen=True)
class Lasso:
    """`cycle` is the first lap. `cost` is that of a lap once the robot's cells repeat."""

    prefix: Moves
    cycle: Moves
    cost: float


class Patrol:
    """The search for a lasso from the node `start`."""

    def __init__(
        self,
        places: Places,
        parts: Sequence[Part],
        alphabet: Alphabet,
        start: int,
        owed: Sequence[LabelSet],
        clock: Clock,
    ) -> None:
        self._places, self._routes, self._floor = places, places.routes, places.routes.floor
        self._parts, self._alphabet, self._start, self._clock = parts, alphabet, start, clock
        self._owed = owed
        self._best: Lasso | None = None
        self.proven = True

    def plan(self) -> Lasso | None:
        alphabet, clock = self._alphabet, self._clock
        region = int(self._floor.region[self._start])
        recurrent = recurrence(self._parts, alphabet, self._routes.borders, region)
        if not recurrent.regions:
            return None
        pairs = zip(self._parts, recurrent.states, strict=True)
        joint = Joint([lap(part, states, alphabet, clock) for part, states in pairs])
        estimator = Estimator(joint, self._places, alphabet, clock)
        for root, origins in self._roots(joint, recurrent.regions).items():
            if self._best and clock.impatient:
                self.proven = False
                break
            endings = [int(region == root) for region in range(len(alphabet.of_region))]
            estimate = estimator.toward(endings)
            self._laps(Search(self._places, alphabet, joint, endings, estimate, clock), origins)
        return self._best

    def _roots(self, joint: Joint, recurrent: frozenset[int]) -> dict[int, list[int]]:
        """Regions of which every lap enters one, with the nodes at which a move can end there."""
        anchors = self._routes.anchors(self._start)
        origins: dict[int, list[int]] = {}
        for node, region in zip(
            anchors.tolist(), self._floor.region[anchors].tolist(), strict=True
        ):
            if region in recurrent and self._floor.labelled[region]:
                origins.setdefault(region, []).append(node)
        choices = [origins]
        for machine in joint.machines:
            for letters in machine.landmarks(self._alphabet.letters)[0]:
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
            bound = (self._best.cost // MV_CROSSING + 1) * MV_CROSSING
        found = search.run(origins, bound)
        lasso = found and self._consider(found)
        if found is None or (lasso and lasso.cost <= found.cost):
            self.proven &= search.proven
            return
        if lasso:
            bound = min(bound, lasso.cost)
        elif self._owed:  # no other lap would make them possible, and trying all takes long
            return
        unreachable: set[tuple[int, int]] = set()
        search = replace(search, closed=True, wanted=lambda *end: end not in unreachable)
        while (found := search.run(origins, bound)) and not self._consider(found):
            unreachable.add((found.start, found.state))
        self.proven &= search.proven

    def _consider(self, found: Found) -> Lasso | None:
        """The lap with its prefix, if it has one. Keeps the best so far."""
        steady = self._settle((), simplified(self._routes, found.moves), found.start)
        if steady is None:
            return None
        moves = self._settled(steady.cycle)
        word = [self._word(move) for move in moves]
        cycles = [sum(word[i:] + word[:i], []) for i in range(len(moves))]
        alphabet, clock = self._alphabet, self._clock
        here = alphabet.of_region[self._floor.region[self._start]]
        machines = [lead_in(part, cycles, here, alphabet, clock) for part in self._parts]
        owed = [in_turn(self._owed, len(cycles), alphabet)] if self._owed else []
        joint = Joint([*machines, *owed])
        endings = [0] * len(alphabet.of_region)
        for i, move in enumerate(moves):
            endings[self._floor.region[move.start]] |= 1 << i
        estimate = Estimator(joint, self._places, alphabet, clock).toward(endings)
        search = Search(self._places, alphabet, joint, endings, estimate, clock)
        if len(joint.states) <= _SHORT_PREFIX:
            search.tolled = self._unrequested(moves)

        def on_lap(node: int, state: int) -> bool:
            return any(
                m.start == node and joint.accepts[state] >> i & 1 for i, m in enumerate(moves)
            )

        # From the nearest cell of a region, the robot may settle into a longer lap. If so, the
        # prefix goes on to a cell of the lap itself.
        lassos: list[Lasso] = []
        while prefix := search.run([self._start]):
            self.proven &= search.proven
            node = prefix.moves[-1].end if prefix.moves else self._start
            accepted = joint.accepts[prefix.state] & endings[self._floor.region[node]]
            for i in range(len(moves)):
                if accepted >> i & 1:
                    lasso = self._settle(prefix.moves, moves[i:] + moves[:i], node)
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
        passed = [self._routes.regions(move)[-1] for move in lasso.prefix if not move.errand]
        unrequested = sum(map(self._unrequested(lasso.cycle).__contains__, passed))
        way_in = sum(move.cost for move in lasso.prefix)
        return lasso.cost // MV_CROSSING, unrequested, lasso.cost, way_in

    def _unrequested(self, cycle: Moves) -> set[int]:
        """For MV, the labelled regions that are not on the lap."""
        labelled = (self._routes.entry_cost == MV_CROSSING).nonzero()[0].tolist()
        return set(labelled) - {self._routes.regions(move)[-1] for move in cycle}

    def _word(self, move: Move) -> list[int]:
        return [self._alphabet.of_region[region] for region in self._routes.regions(move)[1:]]

    def _repeat(self, moves: Moves, node: int) -> tuple[list[Moves], int] | None:
        """Laps of the moves from the node until a cell repeats, and the first that recurs."""
        laps: list[Moves] = []
        begun: dict[int, int] = {}
        while begun.setdefault(node, len(laps)) == len(laps):
            taken = []
            for move in moves:
                again = self._routes.follow(move.field, node, len(move.entered), move.errand)
                if again is None or self._word(again) != self._word(move):
                    return None
                taken.append(again)
                node = again.end
            laps.append(tuple(taken))
        return laps, begun[node]

    def _settled(self, moves: Moves) -> Moves:
        """The lap as the robot drives it in the long run."""
        repeated = self._repeat(moves, moves[0].start)
        assert repeated is not None
        return repeated[0][repeated[1]]

    def _settle(self, prefix: Moves, moves: Moves, node: int) -> Lasso | None:
        """The lasso that comes of repeating the moves from the node.

        A policy may lead into either of two equivalent regions. Laps that differ in this way from
        the later ones join the prefix.
        """
        repeated = self._repeat(moves, node)
        if repeated is None:
            return None
        laps, first = repeated
        regions = [[self._routes.regions(move) for move in taken] for taken in laps]
        cost = sum(move.cost for taken in laps[first:] for move in taken)
        if any(other != regions[first] for other in regions[first:]):
            return Lasso(sum(laps[:first], prefix), sum(laps[first:], ()), cost)
        cost /= len(laps) - first
        while first and regions[first - 1] == regions[first]:
            first -= 1
        return Lasso(sum(laps[:first], prefix), laps[first], cost)
