"""Prunes the transition system: Algorithms 2 and 3 of the Comp-LTL paper.

A state has `labels` and the `regions` that it represents. A transition has `policies`, a set of
label sets. Each stage returns a new graph.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping
from functools import cache

import networkx as nx
import numpy as np

from complt_ros.abstraction import Pruning
from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.abstraction.transition_system import (
    generate_ts_labels,
    region_graph,
    states_of,
    with_policies,
)
from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.world.region_grid import RegionGrid

MAX_ENTRIES = 2_500_000
"""The limit on adjacent regions times label sets. The whole system has about that many policies."""


def prune(
    region_grid: RegionGrid | PolicyGraph,
    pruning: Pruning = "mv",
    goals: Collection[int] | None = None,
) -> dict[str, nx.DiGraph]:
    """The transition system after each stage, in order. The planner uses the last, "pruned".

    With `goals`, it has only the policies that lead to those regions.
    """
    graph = region_grid if isinstance(region_grid, PolicyGraph) else PolicyGraph(region_grid)
    if goals is None:
        check_size(graph)
        goals = range(len(graph.adjacent))
    regions = region_graph(graph)
    labelled = generate_ts_labels(regions, pruning, graph.region_grid.neutral, goals)
    merged = merge_equivalent_states(labelled)
    disambiguated = (
        remove_ambiguous_transitions(merged, graph)
        if pruning == "mv"
        else remove_ambiguous_by_hops(merged)
    )
    feasible = remove_ineffectual_transitions(disambiguated)
    return {
        "regions": regions,
        "labelled": labelled,
        "merged": merged,
        "disambiguated": disambiguated,
        "feasible": feasible,
        "pruned": empty_cleanup(feasible),
    }


def check_size(graph: PolicyGraph) -> None:
    regions, label_sets = sum(map(bool, graph.adjacent)), len(graph.region_grid.label_sets)
    if regions * label_sets > MAX_ENTRIES:
        message = (
            f"{graph.region_grid.world.name}: the whole transition system of {regions:,} regions "
            f"and {label_sets:,} label sets is too large to build, as their product exceeds "
            f"{MAX_ENTRIES:,}; plans do not need it"
        )
        raise InputError(ErrorCode.BAD_WORLD, message)


def merge_equivalent_states(system: nx.DiGraph) -> nx.DiGraph:
    """Case 1 of the paper, "Equivalent States": merges states by the coarsest bisimulation."""
    block = _numbered(dict(system.nodes(data="labels")))
    while True:
        finer = _numbered({s: (block[s], frozenset(block[t] for t in system[s])) for s in system})
        if finer == block:
            break
        block = finer
    members = defaultdict(list)
    for state in system:
        members[block[state]].append(system.nodes[state])
    merged = nx.DiGraph()
    for number, states in members.items():
        regions = frozenset().union(*(state["regions"] for state in states))
        merged.add_node(number, labels=states[0]["labels"], regions=regions)
    for start, end, policies in system.edges(data="policies"):
        if not merged.has_edge(block[start], block[end]):
            merged.add_edge(block[start], block[end], policies=set())
        merged[block[start]][block[end]]["policies"] |= policies
    return merged


def remove_ambiguous_transitions(system: nx.DiGraph, graph: PolicyGraph) -> nx.DiGraph:
    """Case 2 of the paper, "Ambiguous Transitions", decided by the MV paths on the cells.

    A transition keeps a policy only if all MV paths of that policy, from every cell of the start
    state, take this transition.
    """
    state_of = states_of(system)
    states = np.array([state_of[region] for region in range(len(state_of))], int)

    @cache
    def only_exits(policy: LabelSet) -> list[int]:
        """For each state, the one state that the policy's paths enter next, or -1."""
        left, entered = states[graph.borders[graph.exits(policy)]].T
        exits = np.full(len(system), -1)
        exits[left] = entered
        exits[left[exits[left] != entered]] = -1
        return list(exits.tolist())

    def certain(start: int, end: int, policies: set[LabelSet]) -> set[LabelSet]:
        later = (FREE_SPACE, system.nodes[start]["labels"])  # the next two stages remove these
        return {p for p in policies if p in later or only_exits(p)[start] == end}

    return with_policies(system, certain)


def remove_ambiguous_by_hops(system: nx.DiGraph) -> nx.DiGraph:
    """Case 2 of the paper, "Ambiguous Transitions", as published in Algorithm 3.

    If several transitions from a state share a policy, only the one with the fewest hops to the
    policy's goal keeps it. This is unsound, because an MV policy does not minimise hops.
    """
    holders = defaultdict(set)
    for state, labels in system.nodes(data="labels"):
        holders[labels].add(state)
    backward = system.reverse(copy=False)
    hops = {p: nx.multi_source_dijkstra_path_length(backward, s) for p, s in holders.items()}

    def nearest(start: int, end: int, policies: set[LabelSet]) -> set[LabelSet]:
        rivals = [
            (other, edge["policies"]) for other, edge in system[start].items() if other != end
        ]
        return {
            policy
            for policy in policies
            if policy == FREE_SPACE
            or all(hops[policy][end] < hops[policy][s] for s, held in rivals if policy in held)
        }

    return with_policies(system, nearest)


def remove_ineffectual_transitions(system: nx.DiGraph) -> nx.DiGraph:
    """Case 3 of the paper, "Ineffectual Transitions and Feasibility".

    Removes a state's own label set from its outgoing transitions. The robot is already at the goal
    of that policy, so it would not move.
    """
    return with_policies(system, lambda start, _, held: held - {system.nodes[start]["labels"]})


def empty_cleanup(system: nx.DiGraph) -> nx.DiGraph:
    """The paper's `emptyCleanup`: removes the empty label set, for which no policy exists.

    Then it removes the transitions that have no policy left.
    """
    cleaned = with_policies(system, lambda _, __, held: held - {FREE_SPACE})
    cleaned.remove_edges_from([(u, v) for u, v, held in cleaned.edges(data="policies") if not held])
    return cleaned


def _numbered(keys: Mapping[int, Hashable]) -> dict[int, int]:
    numbers: dict[Hashable, int] = {}
    return {state: numbers.setdefault(key, len(numbers)) for state, key in keys.items()}
