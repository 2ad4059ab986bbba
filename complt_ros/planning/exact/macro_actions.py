"""The macro-actions that the planner can choose: policies that pruning kept, and pinned ones."""

from dataclasses import dataclass

import numpy as np

from complt_ros.abstraction.policy_graph import PolicyGraph, Table
from complt_ros.abstraction.pruning import prune
from complt_ros.logic.labels import in_order
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.scope import Scope
from complt_ros.planning.plan import PlanOptions
from complt_ros.world.costs import RISK, region_cost
from complt_ros.world.geometry import Floats, Ints, Mask, ranges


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
    """All macro-actions that stay within the regions of a scope.

    The policy tables are numbered: first one for each of `policies`, then one for each region that
    a policy can be pinned to.

    At any angle and with pins, a policy's route may also be taken where pruning removed the policy.
    It then makes a pinned step, which enters the next region where the way on is shortest.
    """

    def __init__(
        self, graph: PolicyGraph, scope: Scope, options: PlanOptions, deadline: Deadline
    ) -> None:
        self.graph = graph
        self.pins = options.pins
        region_grid = graph.region_grid
        regions = sorted(scope.regions)
        cell_size = region_grid.grid.resolution
        self.entry_cost = region_cost(options.crossing_cost, cell_size) * graph.penalised
        """The cost of entering each region, in addition to the cost of the moves."""
        self.entry_cost[list(scope.free)] = 0.0
        self.entry_cost[list(scope.risky)] += RISK
        self.in_scope: Mask = np.zeros(len(graph.adjacent), bool)
        self.in_scope[regions] = True
        self.crossed: Mask = np.asarray(self.in_scope[graph.borders].all(axis=1))
        """Whether each of the graph's borders lies within the scope."""
        self.stops = {region: stop for region in regions if (stop := graph.stop(region))}
        self._to_stop: dict[int, float] = {}
        self.policies = in_order(region_grid.regions[region].labels for region in scope.goals)
        targets = [region for region in regions if graph.adjacent[region]]
        self.pin_to = {region: len(self.policies) + i for i, region in enumerate(targets)}
        count = len(self.policies) + len(targets)
        self.usable: Mask = np.zeros((count, len(graph.adjacent)), bool)
        """Whether each policy table may be followed from each region."""
        self._tables: list[Table] = []
        for policy in self.policies:
            deadline.report(f"policy table {len(self._tables) + 1} of {count}")
            self._tables.append(graph.policy(policy))
        policies = set(self.policies)
        for target, number in self.pin_to.items():
            deadline.report(f"policy table {number + 1} of {count}")
            table, sources = graph.pin(target, region_grid.regions[target].labels in policies)
            self.usable[number, sources] = self.pins
            self._tables.append(table)
        self._collect_hops()

        deadline.report("pruning")
        self.system = prune(graph, options.pruning, scope.goals)["pruned"]
        self.state_of = self.system.state_of
        self._claims: dict[tuple[int, int], int] = {}
        self._allow_policies(options.pruning == "hops")
        self._is_certain = self.usable[: len(self.policies)].copy()
        if graph.is_any_angle and self.pins and not self._claims:
            for number, table in enumerate(self._tables[: len(self.policies)]):
                self.usable[number, graph.region[table.starts]] = True
        self.borders: Ints = graph.borders[self.crossed]
        """The pairs of adjacent regions between which some macro-action leads."""
        if not self.pins:
            state = self.state_of
            kept = [(state[u], state[v]) in self.system.policies for u, v in self.borders.tolist()]
            self.borders = self.borders[np.array(kept, bool)]

    def _collect_hops(self) -> None:
        """Lists where each table leads from each border cell, sorted by cell and then by table."""
        graph = self.graph
        self.border_cells: Ints = graph.rim(np.flatnonzero(self.crossed))
        self._is_border = np.zeros(len(graph.region), bool)
        self._is_border[self.border_cells] = True
        columns = [np.zeros((3, 0), np.int32)]
        steps: list[Ints | Floats] = [np.zeros(0)]
        for number, table in enumerate(self._tables):
            kept = self._is_border[table.starts]
            own = (table.starts[kept], table.end[kept])
            steps.append(table.steps[kept])
            columns.append(np.array([np.full(len(own[0]), number), *own], np.int32))
        hops = np.concatenate(columns, axis=1)
        order = np.argsort(hops[1], kind="stable")
        self._table, self._start, self._end = hops.take(order, axis=1)
        self._steps: Floats = np.concatenate(steps, dtype=float)[order]
        self._keys = self._key(self._table, self._start)

    def _key(self, table: Ints, node: Ints) -> Ints:
        return node.astype(np.int64) * len(self._tables) + table

    def _allow_policies(self, by_hops: bool) -> None:
        number = {policy: i for i, policy in enumerate(self.policies)}
        for (start, end), policies in self.system.policies.items():
            if regions := [r for r in self.system.regions[start] if self.in_scope[r]]:
                tables = [number[policy] for policy in policies]
                self.usable[np.ix_(tables, regions)] = True
                self._claims.update({(table, start): end for table in tables if by_hops})
        if self._claims:
            is_usable = self.usable[self._table, self.graph.region[self._start]]
            for i in np.flatnonzero(is_usable & (self._table < len(number))).tolist():
                table = int(self._table[i])
                node = int(self._start[i])
                self._end[i], self._steps[i] = self._hop(self._believed(table, node), node)

    def is_pinned(self, table: int) -> bool:
        return table >= len(self.policies)

    def needs_pin(self, action: MacroAction) -> bool:
        """Whether the robot is sure to take the macro-action's regions only in a pinned step."""
        if self.is_pinned(action.table):
            return True
        return not self._is_certain[action.table, self.regions(action)[:-1]].all()

    def pinned_steps(self) -> tuple[Ints, Ints, Floats]:
        """From each border cell and stop pose: the way into each adjacent region, by its pin."""
        graph = self.graph
        pin_to = np.full(len(graph.adjacent), -1)
        pin_to[list(self.pin_to)] = list(self.pin_to.values())
        entered = graph.region[self._end]
        is_direct = pin_to[entered] == self._table
        from_stops = [
            (stop, other, self._hop(self.pin_to[other], stop)[1])
            for region, stop in self.stops.items()
            for other in graph.adjacent[region]
            if self.in_scope[other] and not self._is_border[stop]
        ]
        found = (self._start[is_direct], entered[is_direct], self._steps[is_direct])
        start, entered, steps = np.hstack([found, np.reshape(from_stops, (-1, 3)).T])
        return start.astype(int), entered.astype(int), steps

    def leaving(self, node: int) -> tuple[Ints, Ints, Ints, Floats]:
        """Every macro-action that starts at the node, as four arrays.

        They hold its policy table, the free region that it crosses or -1, the node at which it
        enters its last region, and the cost of its way.
        """
        if self._is_border[node]:
            return self._leaving_borders(np.array([node]))
        tables = np.flatnonzero(self.usable[:, self.graph.region[node]])
        end, steps = np.reshape([self._hop(table, node) for table in tables.tolist()], (-1, 2)).T
        return self._extended(tables, end.astype(int), steps)

    def _leaving_borders(self, nodes: Ints) -> tuple[Ints, Ints, Ints, Floats]:
        firsts = (self._keys.searchsorted(self._key(0 * nodes, nodes + i)) for i in (0, 1))
        hops = ranges(*firsts)
        hops = hops[self.usable[self._table[hops], self.graph.region[self._start[hops]]]]
        return self._extended(self._table[hops], self._end[hops], self._steps[hops])

    def _extended(self, table: Ints, end: Ints, steps: Floats) -> tuple[Ints, Ints, Ints, Floats]:
        """The macro-actions that begin with these moves into an adjacent region."""
        via = self.graph.region[end]
        on = ~self.graph.labelled[via] & self.usable[table, via]
        # A pinned policy is the shortest way into free space, so no other policy needs to end
        # there. Without pins, any policy may end there.
        ends = ~on | (not self.pins)
        on &= self.in_scope[via]
        onward = np.searchsorted(self._keys, self._key(table[on], end[on]))
        end = np.concatenate([end[ends], self._end[onward]])
        kept = self.in_scope[self.graph.region[end]]
        return (
            np.concatenate([table[ends], table[on]])[kept],
            np.concatenate([np.full(ends.sum(), -1), via[on]])[kept],
            end[kept],
            np.concatenate([steps[ends], steps[on] + self._steps[onward]])[kept],
        )

    def anchors(self, start: int) -> Ints:
        """Every node at which some sequence of macro-actions from `start` may end."""
        reached = np.zeros(len(self.graph.region), bool)
        reached[list(self.stops.values())] = True
        ends = np.concatenate([self.leaving(node)[2] for node in (start, *self.stops.values())])
        while len(fresh := np.unique(ends[~reached[ends]])):
            reached[fresh] = True
            ends = self._leaving_borders(fresh)[2]
        return np.flatnonzero(reached)

    def errand_steps(self, node: int) -> float:
        """The way from the node to the stop pose of its region, or 0 if that has none."""
        if node not in self._to_stop:
            region = int(self.graph.region[node])
            if not self.graph.stop(region):
                return 0.0
            table = self.graph.errand(region)
            if not (table.starts == node).any():
                return table.hop(node, self.graph.region)[1]
            self._to_stop.update(zip(table.starts.tolist(), table.steps.tolist(), strict=True))
        return self._to_stop[node]

    def follow(self, table: int, start: int, regions: int, errand: bool) -> MacroAction | None:
        """The macro-action that follows `table` from `start` into `regions` regions in turn.

        None if the table may not be followed that far.
        """
        node = start
        entered = []
        cost = 0.0
        for _ in range(regions):
            if not self.usable[table, self.graph.region[node]]:
                return None
            node, steps = self._hop(table, node)
            entered.append(node)
            cost += steps + float(self.entry_cost[self.graph.region[node]])
        if errand:
            cost += self.errand_steps(node)
            node = self.graph.stop(int(self.graph.region[node])) or node
        return MacroAction(table, start, tuple(entered), errand, node, cost)

    def regions(self, action: MacroAction) -> list[int]:
        """The region in which the macro-action starts, and those that it enters."""
        return [int(self.graph.region[node]) for node in (action.start, *action.entered)]

    def path(self, action: MacroAction) -> list[int]:
        """The nodes that the macro-action visits after its start."""
        return [node for walk in self.walks(action) for node in walk[1:]]

    def walks(self, action: MacroAction) -> list[list[int]]:
        """The nodes into each region that it enters, and to the stop pose. Each list begins with
        the end of the one before."""
        region = self.graph.region
        node = action.start
        walks = []
        for _ in action.entered:
            walks.append([node, *self._believed_table(action.table, node).walk(node, region)])
            node = walks[-1][-1]
        if node != action.end:
            walks.append([node, *self.graph.errand(int(region[node])).walk(node, region)])
        return walks

    def _hop(self, table: int, node: int) -> tuple[int, float]:
        if self._is_border[node]:
            at = self._keys.searchsorted(node * len(self._tables) + table)
            return int(self._end[at]), float(self._steps[at])
        return self._believed_table(table, node).hop(node, self.graph.region)

    def _believed_table(self, table: int, node: int) -> Table:
        return self._tables[self._believed(table, node)]

    def _believed(self, table: int, node: int) -> int:
        """The policy table whose path the plan assumes from this node. Usually that is `table`.

        Pruning by hops can keep a transition that the policy does not take. In that case, this
        returns the pinned table that does take it.
        """
        region = int(self.graph.region[node])
        claimed = self._claims.get((table, self.state_of[region]))
        if claimed is None:
            return table
        end = self._tables[table].hop(node, self.graph.region)[0]
        if self.state_of[int(self.graph.region[end])] == claimed:
            return table
        pins = [self.pin_to[r] for r in self.graph.adjacent[region] if self.state_of[r] == claimed]
        return min(pins, key=lambda pin: self._hop(pin, node)[1])
