"""Builds the transition system of a map: Algorithm 1 of the Comp-LTL paper."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from complt_ros.abstraction import Pruning
from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.logic.labels import LabelSet
from complt_ros.world.geometry import Mask

if TYPE_CHECKING:
    import networkx as nx

_BATCH = 100  # searches at a time, to limit the memory


@dataclass(frozen=True)
class TransitionSystem:
    """State i has the `labels[i]` and represents the `regions[i]`.

    `policies` holds the label sets of each transition, a pair of states.
    """

    labels: list[LabelSet]
    regions: list[frozenset[int]]
    policies: dict[tuple[int, int], set[LabelSet]]

    @cached_property
    def state_of(self) -> dict[int, int]:
        """The state that represents each region."""
        return {region: state for state, own in enumerate(self.regions) for region in own}

    @cached_property
    def successors(self) -> list[list[int]]:
        ends: list[list[int]] = [[] for _ in self.labels]
        for start, end in self.policies:
            ends[start].append(end)
        return ends

    def with_policies(
        self, policies: Callable[[int, int, set[LabelSet]], set[LabelSet]]
    ) -> TransitionSystem:
        changed = {edge: policies(*edge, held) for edge, held in self.policies.items()}
        return replace(self, policies=changed)

    def backward(self, entering: Collection[float]) -> csr_matrix:
        """The reversed transitions, each with the cost of entering its end."""
        starts, ends = np.array(list(self.policies), np.int32).reshape(-1, 2).T
        return csr_matrix((np.array(entering)[ends], (ends, starts)), (len(self.labels),) * 2)

    def to_networkx(self) -> nx.DiGraph:
        import networkx as nx  # The planner starts faster without it.

        graph = nx.DiGraph()
        for state, (labels, regions) in enumerate(zip(self.labels, self.regions, strict=True)):
            graph.add_node(state, labels=labels, regions=regions)
        graph.add_edges_from((*edge, {"policies": held}) for edge, held in self.policies.items())
        return graph


def region_graph(graph: PolicyGraph) -> TransitionSystem:
    """A state for each region, and transitions between adjacent regions."""
    regions = graph.region_grid.regions
    return TransitionSystem(
        [region.labels for region in regions],
        [frozenset([region.id]) for region in regions],
        {(start, end): set() for start, end in graph.borders.tolist()},
    )


def generate_ts_labels(
    system: TransitionSystem, pruning: Pruning, penalised: Mask, goals: Collection[int]
) -> TransitionSystem:
    """Algorithm 1: a transition gets the label set of each of `goals` that it leads nearer to."""
    targets = [state for state in goals if system.successors[state]]
    if not targets:
        return system
    starts, ends = np.array(list(system.policies)).T
    backward = system.backward(1.0 + (pruning == "mv") * len(penalised) * penalised)
    held: dict[LabelSet, Mask] = defaultdict(lambda: np.zeros(len(starts), bool))
    for first in range(0, len(targets), _BATCH):
        batch = targets[first : first + _BATCH]
        for target, distance in zip(batch, dijkstra(backward, indices=batch), strict=True):
            held[system.labels[target]] |= distance[starts] > distance[ends]
    nearer = dict(zip(system.policies, np.transpose(list(held.values())).tolist(), strict=True))
    return system.with_policies(lambda start, end, _: set(compress(held, nearer[start, end])))
