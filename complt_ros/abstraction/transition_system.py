"""Builds the transition system of a map: Algorithm 1 of the Comp-LTL paper."""

from collections.abc import Callable, Collection

import networkx as nx
import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from complt_ros.abstraction import Pruning
from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.logic.labels import LabelSet


def region_graph(graph: PolicyGraph) -> nx.DiGraph:
    """A graph with a state for each region, and transitions between adjacent regions."""
    system = nx.DiGraph()
    for region in graph.region_grid.regions:
        system.add_node(region.id, labels=region.labels, regions=frozenset([region.id]))
    system.add_edges_from((u, v, {"policies": set()}) for u, v in graph.borders.tolist())
    return system


def generate_ts_labels(
    system: nx.DiGraph, pruning: Pruning, neutral: Collection[int] = ()
) -> nx.DiGraph:
    """Algorithm 1: a transition gets the label set of each state that it leads nearer to."""
    linked = [state for state in system if system.degree(state)]
    if not linked:
        return system.copy()
    row = {state: i for i, state in enumerate(linked)}
    labels = [system.nodes[state]["labels"] for state in linked]
    starts, ends = np.array([(row[u], row[v]) for u, v in system.edges], np.int32).T
    penalised = np.array([bool(labels[row[state]]) and state not in neutral for state in linked])
    entering = 1.0 + (pruning == "mv") * len(linked) * penalised
    distance = dijkstra(csr_matrix((entering[ends], (starts, ends)), shape=(len(linked),) * 2))

    def approached(start: int, end: int, _: set[LabelSet]) -> set[LabelSet]:
        nearer = np.flatnonzero(distance[row[start]] > distance[row[end]])
        return {labels[state] for state in nearer.tolist()}

    return with_policies(system, approached)


def states_of(system: nx.DiGraph) -> dict[int, int]:
    """Maps each region to the state that represents it."""
    return {region: state for state, regions in system.nodes(data="regions") for region in regions}


def with_policies(
    system: nx.DiGraph, policies: Callable[[int, int, set[LabelSet]], set[LabelSet]]
) -> nx.DiGraph:
    changed = system.copy()
    for start, end, edge in changed.edges(data=True):
        edge["policies"] = policies(start, end, edge["policies"])
    return changed
