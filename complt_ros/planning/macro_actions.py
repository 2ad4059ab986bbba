"""The moves open to the planner: the policies that pruning kept, and the pinned ones."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from complt_ros.abstraction.policy_graph import Floor
from complt_ros.abstraction.transition_system import states_of
from complt_ros.planning.plan import PlanOptions
from complt_ros.world.geometry import Ints, Mask

# Costs count cells. They are sums of few powers of two, so that floats hold them exactly.
MV_CROSSING = 2.0**22
TIE = 2.0**-10
"""The least that a labelled region costs, so that the fewest are entered at equal length."""
PIN = 2.0**-18
"""What a pin costs, so that an unpinned move wins at equal cost."""


@dataclass(frozen=True)
class Move:
    """A field followed from the node `start` into the next region, or across a free one.

    `entered` holds the first node of each region entered. After an errand the robot goes on to
    the region's stop. `cost` leaves out the price of a pin.
    """

    field: int
    start: int
    entered: tuple[int, ...]
    errand: bool
    end: int
    cost: float


class Routes:
    """Fields are numbered: first one for each of `policies`, then one for each pinned region."""

    def __init__(self, floor: Floor, system: nx.DiGraph, options: PlanOptions) -> None:
        self.floor, self.pins = floor, options.pins
        cells = min(options.crossing_cost / floor.board.grid.resolution, MV_CROSSING)
        self.entry_cost = max(round(cells / TIE), 1) * TIE * floor.labelled
        """What entering each region costs, beyond the steps."""
        self.policies = floor.board.label_sets
        targets = [region for region, others in enumerate(floor.adjacent) if others]
        self.pin_to = {region: len(self.policies) + i for i, region in enumerate(targets)}
        count = len(self.policies) + len(targets)
        self.usable: Mask = np.zeros((count, len(floor.adjacent)), bool)
        """Whether each field may be followed from each region."""
        self._end, self.steps = np.zeros((2, count, len(floor.doors)), np.int32)
        self._moves = []
        for i in range(count):
            if self.is_pinned(i):
                field, sources = floor.pin(targets[i - len(self.policies)])
                self.usable[i, sources] = self.pins
            else:
                field = floor.policy(self.policies[i])[0]
            self._end[i], self.steps[i] = field.end, field.steps
            self._moves.append(field.move)
        self._errand_move, self.errand_steps = floor.errands()

        self.state_of = states_of(system)
        number = {policy: i for i, policy in enumerate(self.policies)}
        self._claims: dict[tuple[int, int], int] = {}
        for start, end, policies in system.edges(data="policies"):
            fields = [number[policy] for policy in policies]
            self.usable[np.ix_(fields, list(system.nodes[start]["regions"]))] = True
            if options.pruning == "hops":
                self._claims.update({(field, start): end for field in fields})
        for unpinned, region in np.argwhere(
            self.usable[: len(number)] & bool(self._claims)
        ).tolist():
            for door in np.flatnonzero(floor.region[floor.doors] == region).tolist():
                followed = self._believed(unpinned, int(floor.doors[door]))
                self._end[unpinned, door] = self._end[followed, door]
                self.steps[unpinned, door] = self.steps[followed, door]
        state = self.state_of
        kept = [self.pins or system.has_edge(state[u], state[v]) for u, v in floor.borders.tolist()]
        self.borders: Ints = floor.borders[np.array(kept, bool)]
        """The pairs of regions between which some move leads."""

    def is_pinned(self, field: int) -> bool:
        return field >= len(self.policies)

    def leaving(self, nodes: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """Every move from the nodes: its field, the region it crosses or -1, last entry, steps."""
        floor = self.floor
        field, at = np.nonzero(self.usable[:, floor.region[nodes]])
        door = floor.door_of[nodes[at]]
        end, steps = self._end[field, door], self.steps[field, door]
        for i in np.flatnonzero(door < 0).tolist():
            end[i], steps[i] = self._hop(int(field[i]), int(nodes[at[i]]))
        via = floor.region[end]
        on = ~floor.labelled[via] & self.usable[field, via]
        # A pin is the shortest way into free space. Without pins, any policy may end there.
        ends = ~on | (not self.pins)
        onward = field[on], floor.door_of[end[on]]
        return (
            np.concatenate([field[ends], field[on]]),
            np.concatenate([np.full(ends.sum(), -1), via[on]]),
            np.concatenate([end[ends], self._end[onward]]),
            np.concatenate([steps[ends], steps[on] + self.steps[onward]]),
        )

    def anchors(self, start: int) -> Ints:
        """Every node at which some sequence of moves from `start` may end."""
        reached = np.zeros(len(self.floor.region), bool)
        fresh = np.array([start, *self.floor.stops.values()])
        reached[fresh[1:]] = True
        while len(fresh):
            ends = self.leaving(fresh)[2]
            fresh = np.unique(ends[~reached[ends]])
            reached[fresh] = True
        return np.flatnonzero(reached)

    def follow(self, field: int, start: int, regions: int, errand: bool) -> Move | None:
        """The move that enters so many regions, if the field may be followed that far."""
        node, entered, cost = start, [], 0.0
        for _ in range(regions):
            if not self.usable[field, self.floor.region[node]]:
                return None
            node, steps = self._hop(field, node)
            entered.append(node)
            cost += steps + float(self.entry_cost[self.floor.region[node]])
        if errand:
            cost += int(self.errand_steps[node])
            node = self.floor.stops.get(int(self.floor.region[node]), node)
        return Move(field, start, tuple(entered), errand, node, cost)

    def regions(self, move: Move) -> list[int]:
        """The region in which the move starts, and those that it enters."""
        return [int(self.floor.region[node]) for node in (move.start, *move.entered)]

    def path(self, move: Move) -> list[int]:
        """The nodes that the move visits after its start."""
        nodes = [move.start]
        for _ in move.entered:
            nodes += self._walk(self._believed(move.field, nodes[-1]), nodes[-1])
        while nodes[-1] != move.end:
            nodes.append(int(self.floor.neighbours[nodes[-1], self._errand_move[nodes[-1]]]))
        return nodes[1:]

    def _hop(self, field: int, node: int) -> tuple[int, int]:
        door = self.floor.door_of[node]
        if door >= 0:
            return int(self._end[field, door]), int(self.steps[field, door])
        nodes = self._walk(self._believed(field, node), node)
        return nodes[-1], len(nodes)

    def _walk(self, field: int, node: int) -> list[int]:
        """The nodes after `node`, up to the first in another region."""
        moves, region = self._moves[field].data, self.floor.region.data
        neighbours, home, nodes = self.floor.neighbours.ravel().data, region[node], []
        while region[node] == home:
            node = neighbours[4 * node + moves[node]]
            nodes.append(node)
        return nodes

    def _believed(self, field: int, node: int) -> int:
        """The field whose path to count. Hop pruning may claim a way that is never taken."""
        region = int(self.floor.region[node])
        claimed = self._claims.get((field, self.state_of[region]))
        if claimed is None:
            return field
        if self.state_of[int(self.floor.region[self._walk(field, node)[-1]])] == claimed:
            return field
        pins = [self.pin_to[r] for r in self.floor.adjacent[region] if self.state_of[r] == claimed]
        return min(pins, key=lambda pin: self._hop(pin, node)[1])
