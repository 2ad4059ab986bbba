"""The macro-actions that the planner can choose: policies that pruning kept, and pinned ones."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.abstraction.transition_system import states_of
from complt_ros.planning.plan import PlanOptions
from complt_ros.world.costs import region_cost
from complt_ros.world.geometry import Ints, Mask


@dataclass(frozen=True)
class MacroAction:
    """Follows a policy table from the node `start` into the next region, or across a free region.

    `entered` holds the first node of each region entered. If `errand` is set, this is a visit to a
    goal, and the robot continues to the region's stop pose. `cost` does not include the cost of a
    pin.
    """

    table: int
    start: int
    entered: tuple[int, ...]
    errand: bool
    end: int
    cost: float


class MacroActions:
    """All macro-actions on one policy graph.

    The policy tables are numbered: first one for each of `policies`, then one for each region that
    a policy can be pinned to.
    """

    def __init__(self, graph: PolicyGraph, system: nx.DiGraph, options: PlanOptions) -> None:
        self.graph, self.pins = graph, options.pins
        cell_size = graph.region_grid.grid.resolution
        self.entry_cost = region_cost(options.crossing_cost, cell_size) * graph.penalised
        """The cost of entering each region, in addition to the cost of the moves."""
        self.policies = graph.region_grid.label_sets
        targets = [region for region, others in enumerate(graph.adjacent) if others]
        self.pin_to = {region: len(self.policies) + i for i, region in enumerate(targets)}
        count = len(self.policies) + len(targets)
        self.usable: Mask = np.zeros((count, len(graph.adjacent)), bool)
        """Whether each policy table may be followed from each region."""
        self._end, self.steps = np.zeros((2, count, len(graph.border_cells)), np.int32)
        self._moves = []
        for i in range(count):
            if self.is_pinned(i):
                table, sources = graph.pin(targets[i - len(self.policies)])
                self.usable[i, sources] = self.pins
            else:
                table = graph.policy(self.policies[i])[0]
            self._end[i], self.steps[i] = table.end, table.steps
            self._moves.append(table.move)
        self._errand_move, self.errand_steps = graph.errands()

        self.state_of = states_of(system)
        number = {policy: i for i, policy in enumerate(self.policies)}
        self._claims: dict[tuple[int, int], int] = {}
        for start, end, policies in system.edges(data="policies"):
            tables = [number[policy] for policy in policies]
            self.usable[np.ix_(tables, list(system.nodes[start]["regions"]))] = True
            if options.pruning == "hops":
                self._claims.update({(table, start): end for table in tables})
        for unpinned, region in np.argwhere(
            self.usable[: len(number)] & bool(self._claims)
        ).tolist():
            for border_cell in np.flatnonzero(graph.region[graph.border_cells] == region).tolist():
                followed = self._believed(unpinned, int(graph.border_cells[border_cell]))
                self._end[unpinned, border_cell] = self._end[followed, border_cell]
                self.steps[unpinned, border_cell] = self.steps[followed, border_cell]
        state = self.state_of
        kept = [self.pins or system.has_edge(state[u], state[v]) for u, v in graph.borders.tolist()]
        self.borders: Ints = graph.borders[np.array(kept, bool)]
        """The pairs of adjacent regions between which some macro-action leads."""

    def is_pinned(self, table: int) -> bool:
        return table >= len(self.policies)

    def leaving(self, nodes: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """Every macro-action that starts at one of the nodes, as four arrays.

        They hold its policy table, the free region that it crosses or -1, the node at which it
        enters its last region, and its number of moves.
        """
        graph = self.graph
        table, at = np.nonzero(self.usable[:, graph.region[nodes]])
        border_cell = graph.border_index[nodes[at]]
        end, steps = self._end[table, border_cell], self.steps[table, border_cell]
        for i in np.flatnonzero(border_cell < 0).tolist():
            end[i], steps[i] = self._hop(int(table[i]), int(nodes[at[i]]))
        via = graph.region[end]
        on = ~graph.labelled[via] & self.usable[table, via]
        # A pinned policy is the shortest way into free space, so no other policy needs to end
        # there. Without pins, any policy may end there.
        ends = ~on | (not self.pins)
        onward = table[on], graph.border_index[end[on]]
        return (
            np.concatenate([table[ends], table[on]]),
            np.concatenate([np.full(ends.sum(), -1), via[on]]),
            np.concatenate([end[ends], self._end[onward]]),
            np.concatenate([steps[ends], steps[on] + self.steps[onward]]),
        )

    def anchors(self, start: int) -> Ints:
        """Every node at which some sequence of macro-actions from `start` may end."""
        reached = np.zeros(len(self.graph.region), bool)
        fresh = np.array([start, *self.graph.stops.values()])
        reached[fresh[1:]] = True
        while len(fresh):
            ends = self.leaving(fresh)[2]
            fresh = np.unique(ends[~reached[ends]])
            reached[fresh] = True
        return np.flatnonzero(reached)

    def follow(self, table: int, start: int, regions: int, errand: bool) -> MacroAction | None:
        """The macro-action that follows `table` from `start` into `regions` regions in turn.

        None if the table may not be followed that far.
        """
        node, entered, cost = start, [], 0.0
        for _ in range(regions):
            if not self.usable[table, self.graph.region[node]]:
                return None
            node, steps = self._hop(table, node)
            entered.append(node)
            cost += steps + float(self.entry_cost[self.graph.region[node]])
        if errand:
            cost += int(self.errand_steps[node])
            node = self.graph.stops.get(int(self.graph.region[node]), node)
        return MacroAction(table, start, tuple(entered), errand, node, cost)

    def regions(self, action: MacroAction) -> list[int]:
        """The region in which the macro-action starts, and those that it enters."""
        return [int(self.graph.region[node]) for node in (action.start, *action.entered)]

    def path(self, action: MacroAction) -> list[int]:
        """The nodes that the macro-action visits after its start."""
        nodes = [action.start]
        for _ in action.entered:
            nodes += self._walk(self._believed(action.table, nodes[-1]), nodes[-1])
        while nodes[-1] != action.end:
            nodes.append(int(self.graph.neighbours[nodes[-1], self._errand_move[nodes[-1]]]))
        return nodes[1:]

    def _hop(self, table: int, node: int) -> tuple[int, int]:
        border_cell = self.graph.border_index[node]
        if border_cell >= 0:
            return int(self._end[table, border_cell]), int(self.steps[table, border_cell])
        nodes = self._walk(self._believed(table, node), node)
        return nodes[-1], len(nodes)

    def _walk(self, table: int, node: int) -> list[int]:
        """The nodes after `node`, up to the first in another region."""
        moves, region = self._moves[table].data, self.graph.region.data
        neighbours, home, nodes = self.graph.neighbours.ravel().data, region[node], []
        while region[node] == home:
            node = neighbours[4 * node + moves[node]]
            nodes.append(node)
        return nodes

    def _believed(self, table: int, node: int) -> int:
        """The policy table whose path the plan assumes from this node. Usually that is `table`.

        Pruning by hops can keep a transition that the policy does not take. In that case, this
        returns the pinned table that does take it.
        """
        region = int(self.graph.region[node])
        claimed = self._claims.get((table, self.state_of[region]))
        if claimed is None:
            return table
        if self.state_of[int(self.graph.region[self._walk(table, node)[-1]])] == claimed:
            return table
        pins = [self.pin_to[r] for r in self.graph.adjacent[region] if self.state_of[r] == claimed]
        return min(pins, key=lambda pin: self._hop(pin, node)[1])
