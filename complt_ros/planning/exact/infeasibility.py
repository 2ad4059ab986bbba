"""Explains why a formula has no plan: finds a minimal set of failing conjuncts, and the cause."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet, describe, in_order
from complt_ros.logic.spot_translation import translate
from complt_ros.planning.conjunct import Alphabet, Conjunct, linked
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.accepting_scc import recurrence
from complt_ros.world.checks.barriers import Barriers
from complt_ros.world.geometry import Ints
from complt_ros.world.grid.region_grid import RegionGrid

_FEW = 6  # this many conjuncts can be checked together quickly, also by Spot
_MAX_GOALS = 20  # goals for which a door is searched


def explain(
    conjuncts: Sequence[Conjunct], graph: PolicyGraph, start: int, pins: bool, deadline: Deadline
) -> NoPlanError:
    """The error for conjuncts that have no plan from the region `start`."""
    labels = [region.labels for region in graph.region_grid.regions]
    core = _contradiction(conjuncts, deadline)
    if core:
        verb = f"contradicts {_quoted(core[1:])}" if len(core) > 1 else "contradicts itself"
        return NoPlanError(ErrorCode.CONTRADICTION, f"`{core[0].formula}` {verb}, on any map")
    for conjunct in conjuncts:
        if not conjunct.states:
            message = f"starting in {describe(labels[start])} already breaks `{conjunct.formula}`"
            return NoPlanError(ErrorCode.START_VIOLATES, message)
    core = _smallest(
        conjuncts, lambda some: not is_possible(some, labels, graph.borders, start), deadline
    )
    if core is None and not pins:
        message = "the pruned transition system has no plan for this formula: allow pins"
        return NoPlanError(ErrorCode.NEEDS_PINS, message)
    reachable = {labels[region] for region in graph.connected_to(start)}
    error = _cause(core or conjuncts, set(graph.region_grid.partition.labels), reachable)
    if error.code in (ErrorCode.UNREACHABLE, ErrorCode.CONFLICT):
        if barrier := _barrier(core or conjuncts, graph.region_grid, start):
            return NoPlanError(error.code, f"{error}: {barrier}")
    return error


def _barrier(core: Sequence[Conjunct], region_grid: RegionGrid, start: int) -> str:
    """The keep-out zone or the door that cuts a goal off, if the forbidden faces are avoided."""
    labels, here = region_grid.partition.labels, region_grid.regions[start].face
    allowed = {held for held in set(labels) if all(c.may_read(held) for c in core)}
    avoided = [face for face, held in enumerate(labels) if held not in allowed and face != here]
    row, column = region_grid.cells(start)[0].tolist()
    barriers = Barriers(region_grid, (row, column), avoided)
    reached = {labels[face] for face in barriers.reached}
    if _possible_among(core, reached) or not _possible_among(core, allowed | reached):
        return ""
    goals = FREE_SPACE.union(*(conjunct.goals for conjunct in core))
    cut_off = in_order(held for held in allowed - reached if held & goals)[:_MAX_GOALS]
    useful = [held for held in cut_off if _possible_among(core, reached | {held})]
    for wanted in useful or cut_off:
        if barrier := barriers.before({face for face, held in enumerate(labels) if held == wanted}):
            return str(barrier)
    return ""


def _cause(
    core: Sequence[Conjunct], present: set[LabelSet], reachable: set[LabelSet]
) -> NoPlanError:
    goals = FREE_SPACE.union(*(conjunct.goals for conjunct in core))
    needs = "needs" if len(core) == 1 else "need"
    if not _possible_among(core, reachable):
        if _possible_among(core, present):
            cut_off = present - reachable
            useful = [held for held in cut_off if _possible_among(core, reachable | {held})]
            names = " or ".join(sorted(map(describe, useful))) or " and ".join(
                sorted(describe(held) for held in cut_off if held & goals or not goals)
            )
            message = f"{_quoted(core)} {needs} {names}, which the robot cannot reach from here"
            return NoPlanError(ErrorCode.UNREACHABLE, message)
        missing = sorted(goals.difference(*present))
        if missing:
            message = f"{_quoted(core)} {needs} {' or '.join(missing)}, which no region has"
            return NoPlanError(ErrorCode.NO_REGION, message)
        if len(core) == 1:
            message = f"no region has the labels that {_quoted(core)} needs"
            return NoPlanError(ErrorCode.NO_REGION, message)
    first, *others = sorted(core, key=lambda conjunct: not conjunct.goals)
    rest = _quoted(others) if others else "its own constraints"
    return NoPlanError(ErrorCode.CONFLICT, f"`{first.formula}` conflicts with {rest} on this map")


def _quoted(conjuncts: Sequence[Conjunct]) -> str:
    return " and ".join(f"`{conjunct.formula}`" for conjunct in conjuncts)


def _contradiction(conjuncts: Sequence[Conjunct], deadline: Deadline) -> Sequence[Conjunct] | None:
    def contradictory(some: Sequence[Conjunct]) -> bool:
        if len(some) == 1:
            return not some[0].automaton.edges
        if len(some) > _FEW or len(linked([p.formula.labels for p in some])) > 1:
            return False
        return not translate(Formula("&", tuple(conjunct.formula for conjunct in some))).edges

    return _smallest(conjuncts, contradictory, deadline)


def _smallest(
    conjuncts: Sequence[Conjunct], fails: Callable[[Sequence[Conjunct]], bool], deadline: Deadline
) -> Sequence[Conjunct] | None:
    """Conjuncts that fail together, but not if any one is removed. None if no such set is found."""
    for conjunct in conjuncts:
        if fails([conjunct]):
            return [conjunct]
    # Conjuncts that share labels are the most likely to conflict, and such groups are small enough
    # to check quickly.
    groups = [
        [conjuncts[i] for i in group] for group in linked([p.formula.labels for p in conjuncts])
    ]
    suspects = [group for group in groups if 1 < len(group) < len(conjuncts)]
    failing = next((some for some in (*suspects, conjuncts) if len(some) > 1 and fails(some)), None)
    for pair in itertools.combinations(conjuncts, 2):
        if deadline.past_soft_limit():
            break
        if fails(pair):
            return pair
    for conjunct in failing or ():
        rest = [other for other in failing or () if other is not conjunct]
        if (len(rest) < _FEW or not deadline.past_soft_limit()) and fails(rest):
            failing = rest
    return failing


def is_possible(
    conjuncts: Sequence[Conjunct], labels: list[LabelSet], borders: Ints, start: int
) -> bool:
    """Whether a path in the region graph may satisfy the conjuncts.

    Each region gets a copy that leads only to itself. It represents a robot that stays there for
    ever.
    """
    own = np.arange(len(labels))
    parking = np.stack([np.append(own, own + len(own)), np.tile(own + len(own), 2)], axis=1)
    alphabet = Alphabet(labels * 2, conjuncts)
    return bool(recurrence(conjuncts, alphabet, np.concatenate([borders, parking]), start).regions)


def _possible_among(conjuncts: Sequence[Conjunct], label_sets: set[LabelSet]) -> bool:
    """Whether the conjuncts could be satisfied if all these label sets were adjacent."""
    named = FREE_SPACE.union(*(conjunct.automaton.labels for conjunct in conjuncts))
    letters = list({labels & named for labels in label_sets})
    borders = np.argwhere(np.ones((len(letters), len(letters))))
    return bool(recurrence(conjuncts, Alphabet(letters, conjuncts), borders, 0).regions)
