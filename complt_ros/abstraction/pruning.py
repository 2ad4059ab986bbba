"""Prunes the transition system: Algorithms 2 and 3 of the Comp-LTL paper.

Each stage returns a new transition system.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.sparse.csgraph import dijkstra

from complt_ros.abstraction import Pruning
from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.abstraction.transition_system import (
    TransitionSystem,
    generate_ts_labels,
    region_graph,
)
from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.world.grid.region_grid import RegionGrid

MAX_ENTRIES = 2_500_000
"""The limit on adjacent regions times label sets. The whole system has about that many policies."""


def prune(
    region_grid: RegionGrid | PolicyGraph,
    pruning: Pruning = "mv",
    goals: Collection[int] | None = None,
) -> dict[str, TransitionSystem]:
    """The transition system after each stage, in order. The planner uses the last, "pruned".

    With `goals`, it has only the policies that lead to those regions.
    """
    graph = region_grid if isinstance(region_grid, PolicyGraph) else PolicyGraph(region_grid)
    if goals is None:
        check_size(graph)
        goals = range(len(graph.adjacent))
    regions = region_graph(graph)
    labelled = generate_ts_labels(regions, pruning, graph.penalised, goals)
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
    regions = sum(map(bool, graph.adjacent))
    label_sets = len(graph.region_grid.label_sets)
    if regions * label_sets > MAX_ENTRIES:
        message = (
            f"{graph.region_grid.world.name}: the whole transition system of {regions:,} regions "
            f"and {label_sets:,} label sets is too large to build, as their product exceeds "
            f"{MAX_ENTRIES:,}; plans do not need it"
        )
        raise InputError(ErrorCode.BAD_WORLD, message)


def merge_equivalent_states(system: TransitionSystem) -> TransitionSystem:
    """Case 1 of the paper, "Equivalent States": merges states by the coarsest bisimulation."""
    block = list[int]()
    finer = _numbered(system.labels)
    while finer != block:
        block = finer
        pairs = zip(block, system.successors, strict=True)
        finer = _numbered((own, frozenset(block[end] for end in ends)) for own, ends in pairs)
    members = defaultdict(list)
    for state, number in enumerate(block):
        members[number].append(state)
    policies: dict[tuple[int, int], set[LabelSet]] = defaultdict(set)
    for (start, end), held in system.policies.items():
        policies[block[start], block[end]] |= held
    return TransitionSystem(
        [system.labels[states[0]] for states in members.values()],
        [frozenset().union(*(system.regions[s] for s in states)) for states in members.values()],
        dict(policies),
    )


def remove_ambiguous_transitions(system: TransitionSystem, graph: PolicyGraph) -> TransitionSystem:
    """Case 2 of the paper, "Ambiguous Transitions", decided by the MV paths on the cells.

    A transition keeps a policy only if all MV paths of that policy, from every cell of the start
    state, take this transition.
    """
    states = np.array([system.state_of[region] for region in range(len(graph.adjacent))], int)

    @cache
    def only_exits(policy: LabelSet) -> list[int]:
        """For each state, the one state that the policy's paths enter next, or -1."""
        left, entered = states[graph.borders[graph.exits(policy)]].T
        exits = np.full(len(system.labels), -1)
        exits[left] = entered
        exits[left[exits[left] != entered]] = -1
        return list(exits.tolist())

    def certain(start: int, end: int, policies: set[LabelSet]) -> set[LabelSet]:
        later = (FREE_SPACE, system.labels[start])  # the next two stages remove these
        return {p for p in policies if p in later or only_exits(p)[start] == end}

    return system.with_policies(certain)


def remove_ambiguous_by_hops(system: TransitionSystem) -> TransitionSystem:
    """Case 2 of the paper, "Ambiguous Transitions", as published in Algorithm 3.

    If several transitions from a state share a policy, only the one with the fewest hops to the
    policy's goal keeps it. This is unsound, because an MV policy does not minimise hops.
    """
    backward = system.backward([1.0] * len(system.labels))

    @cache
    def hops(policy: LabelSet) -> list[float]:
        holders = [state for state, labels in enumerate(system.labels) if labels == policy]
        return list(dijkstra(backward, indices=holders, min_only=True).tolist())

    def nearest(start: int, end: int, policies: set[LabelSet]) -> set[LabelSet]:
        rivals = [(s, system.policies[start, s]) for s in system.successors[start] if s != end]
        return {
            policy
            for policy in policies
            if policy == FREE_SPACE
            or all(hops(policy)[end] < hops(policy)[s] for s, held in rivals if policy in held)
        }

    return system.with_policies(nearest)


def remove_ineffectual_transitions(system: TransitionSystem) -> TransitionSystem:
    """Case 3 of the paper, "Ineffectual Transitions and Feasibility".

    Removes a state's own label set from its outgoing transitions. The robot is already at the goal
    of that policy, so it would not move.
    """
    return system.with_policies(lambda start, _, held: held - {system.labels[start]})


def empty_cleanup(system: TransitionSystem) -> TransitionSystem:
    """The paper's `emptyCleanup`: removes the empty label set, for which no policy exists.

    Then it removes the transitions that have no policy left.
    """
    cleaned = system.with_policies(lambda _, __, held: held - {FREE_SPACE})
    return replace(
        cleaned, policies={edge: held for edge, held in cleaned.policies.items() if held}
    )


def _numbered(keys: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]
