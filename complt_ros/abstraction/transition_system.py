"""Builds the transition system of a map: Algorithm 1 of the Comp-LTL paper."""

from collections import defaultdict
from collections.abc import Callable, Collection
from itertools import compress

import networkx as nx
import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from complt_ros.abstraction import Pruning
from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.logic.labels import LabelSet
from complt_ros.world.geometry import Mask

_BATCH = 100  # searches at a time, to limit the memory


def region_graph(graph: PolicyGraph) -> nx.DiGraph:
    """A graph with a state for each region, and transitions between adjacent regions."""
    system = nx.DiGraph()
    for region in graph.region_grid.regions:
        system.add_node(region.id, labels=region.labels, regions=frozenset([region.id]))
    system.add_edges_from((u, v, {"policies": set()}) for u, v in graph.borders.tolist())
    return system


def generate_ts_labels(
    system: nx.DiGraph, pruning: Pruning, neutral: Collection[int], goals: Collection[int]
) -> nx.DiGraph:
    """Algorithm 1: a transition gets the label set of each of `goals` that it leads nearer to."""
    linked = [state for state, others in system.adjacency() if others]
    row = {state: i for i, state in enumerate(linked)}
    targets = [row[state] for state in goals if state in row]
    if not targets:
        return system.copy()
    labels = [system.nodes[state]["labels"] for state in linked]
    edges = list(system.edges)
    starts, ends = np.array([(row[u], row[v]) for u, v in edges], np.int32).T
    penalised = np.array([bool(labels[row[state]]) and state not in neutral for state in linked])
    entering = 1.0 + (pruning == "mv") * len(linked) * penalised
    backward = csr_matrix((entering[ends], (ends, starts)), shape=(len(linked),) * 2)
    held: dict[LabelSet, Mask] = defaultdict(lambda: np.zeros(len(edges), bool))
    for first in range(0, len(targets), _BATCH):
        batch = targets[first : first + _BATCH]
        for target, distance in zip(batch, dijkstra(backward, indices=batch), strict=True):
            held[labels[target]] |= distance[starts] > distance[ends]
    rows = np.transpose(list(held.values())).tolist()
    approached = dict(zip(edges, rows, strict=True))
    return with_policies(system, lambda u, v, _: set(compress(held, approached[u, v])))


def states_of(system: nx.DiGraph) -> dict[int, int]:
    """Maps each region to the state that represents it."""
    return {region: state for state, regions in system.nodes(data="regions") for region in regions}


def with_policies(
    system: nx.DiGraph, policies: Callable[[int, int, set[LabelSet]], set[LabelSet]]
) -> nx.DiGraph:
    changed = nx.DiGraph()
    changed.add_nodes_from(system.nodes(data=True))
    for start, edges in system.adjacency():
        for end, edge in edges.items():
            changed.add_edge(start, end, policies=policies(start, end, edge["policies"]))
    return changed
