"""Explains why a formula has no plan: finds a minimal set of failing conjuncts, and the cause."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet, describe, in_order
from complt_ros.logic.spot_translation import translate
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.accepting_scc import is_possible, recurrence
from complt_ros.planning.plan import OwnedNoPlanError
from complt_ros.planning.product.alphabet import Alphabet, TaskRules
from complt_ros.planning.product.conjunct import Conjunct, linked
from complt_ros.world.checks.barriers import Barriers
from complt_ros.world.grid.region_grid import RegionGrid

_FEW = 6  # this many conjuncts can be checked together quickly, also by Spot
_MAX_GOALS = 20  # goals for which a door is searched


def explain(
    conjuncts: Sequence[Conjunct],
    rules: TaskRules,
    graph: PolicyGraph,
    start: int,
    pins: bool,
    deadline: Deadline,
) -> NoPlanError:
    """The error for conjuncts that have no plan from the region `start`."""
    labels = [region.labels for region in graph.region_grid.regions]
    if core := _contradiction(conjuncts, deadline):
        verb = f"contradicts {_quoted(core[1:])}" if len(core) > 1 else "contradicts itself"
        return _error(ErrorCode.CONTRADICTION, f"{core[0]} {verb}, on any map", core)
    for conjunct in conjuncts:
        if not conjunct.states:
            return start_violates(conjunct, labels[start])
    core = _smallest(
        conjuncts, lambda some: not is_possible(some, rules, labels, graph.borders, start), deadline
    )
    if core is None and not pins:
        message = "the pruned transition system has no plan for this formula: allow pins"
        return NoPlanError(ErrorCode.NEEDS_PINS, message)
    failing = _Failing(core or conjuncts, rules)
    reachable = {labels[region] for region in graph.connected_to(start)}
    code, message = _cause(failing, set(graph.region_grid.partition.labels), reachable)
    if code in (ErrorCode.UNREACHABLE, ErrorCode.CONFLICT):
        if barrier := _barrier(failing, graph.region_grid, start):
            message = f"{message}: {barrier}"
    site = graph.region_grid.world.site
    if site.names_for(conjunct.formula for conjunct in failing.core) & site.signal_names:
        message += ", whatever the signals do"
    return _error(code, message, core or ())


def start_violates(conjunct: Conjunct, place: LabelSet) -> NoPlanError:
    message = f"starting in {describe(place)} already breaks {conjunct}"
    return _error(ErrorCode.START_VIOLATES, message, [conjunct])


def _error(code: ErrorCode, message: str, core: Sequence[Conjunct]) -> NoPlanError:
    return OwnedNoPlanError(code, message, (c.owner for c in core if c.owner))


@dataclass(frozen=True)
class _Failing:
    core: Sequence[Conjunct]
    rules: TaskRules

    @property
    def goals(self) -> LabelSet:
        """Also the places of the actions that the conjuncts need."""
        own = FREE_SPACE.union(*(conjunct.goals for conjunct in self.core))
        read = FREE_SPACE.union(*(conjunct.automaton.labels for conjunct in self.core))
        markers = read & {task.marker for task in self.rules.tasks}
        return own.union(*(c.goals for c in self.rules.conditions if c.automaton.labels & markers))

    def is_possible_among(self, label_sets: set[LabelSet]) -> bool:
        """Whether the conjuncts could be satisfied if all these label sets were adjacent."""
        every = [*self.core, *self.rules.conditions]
        named = self.rules.names.union(*(conjunct.automaton.labels for conjunct in every))
        letters = list({labels & named for labels in label_sets})
        borders = np.argwhere(np.ones((len(letters), len(letters))))
        return bool(recurrence(every, Alphabet(letters, every, self.rules), borders, 0).regions)


def _barrier(failing: _Failing, region_grid: RegionGrid, start: int) -> str:
    """The keep-out zone or the door that cuts a goal off, if the forbidden faces are avoided."""
    labels = region_grid.partition.labels
    here = region_grid.regions[start].face
    allowed = {held for held in set(labels) if all(c.may_read(held) for c in failing.core)}
    avoided = [face for face, held in enumerate(labels) if held not in allowed and face != here]
    row, column = region_grid.cells(start)[0].tolist()
    barriers = Barriers(region_grid, (row, column), avoided)
    reached = {labels[face] for face in barriers.reached}
    if failing.is_possible_among(reached) or not failing.is_possible_among(allowed | reached):
        return ""
    goals = failing.goals
    cut_off = in_order(held for held in allowed - reached if held & goals)[:_MAX_GOALS]
    useful = [held for held in cut_off if failing.is_possible_among(reached | {held})]
    for wanted in useful or cut_off:
        if barrier := barriers.before({face for face, held in enumerate(labels) if held == wanted}):
            return str(barrier)
    return ""


def _cause(
    failing: _Failing, present: set[LabelSet], reachable: set[LabelSet]
) -> tuple[ErrorCode, str]:
    core = failing.core
    goals = failing.goals
    needs = "needs" if len(core) == 1 else "need"
    if not failing.is_possible_among(reachable):
        if failing.is_possible_among(present):
            cut_off = present - reachable
            useful = [held for held in cut_off if failing.is_possible_among(reachable | {held})]
            names = " or ".join(sorted(map(describe, useful))) or " and ".join(
                sorted(describe(held) for held in cut_off if held & goals or not goals)
            )
            message = f"{_quoted(core)} {needs} {names}, which the robot cannot reach from here"
            return ErrorCode.UNREACHABLE, message
        missing = sorted(goals.difference(*present))
        if missing:
            message = f"{_quoted(core)} {needs} {' or '.join(missing)}, which no region has"
            return ErrorCode.NO_REGION, message
        if len(core) == 1 and failing.rules.tasks:
            return ErrorCode.UNREACHABLE, f"{core[0]} cannot be met on this map"
        if len(core) == 1:
            message = f"no region has the labels that {_quoted(core)} needs"
            return ErrorCode.NO_REGION, message
    first, *others = sorted(core, key=lambda conjunct: not conjunct.goals)
    rest = _quoted(others) if others else "its own constraints"
    return ErrorCode.CONFLICT, f"{first} conflicts with {rest} on this map"


def _quoted(conjuncts: Sequence[Conjunct]) -> str:
    return " and ".join(map(str, conjuncts))


def _contradiction(conjuncts: Sequence[Conjunct], deadline: Deadline) -> Sequence[Conjunct] | None:
    def contradictory(some: Sequence[Conjunct]) -> bool:
        if len(some) == 1:
            return not translate(some[0].formula).edges
        if len(some) > _FEW or len(linked([p.formula.labels for p in some])) > 1:
            return False
        return not translate(Formula("&", tuple(conjunct.formula for conjunct in some))).edges

    pursued = [conjunct for conjunct in conjuncts if conjunct.must_hold]
    return _smallest(pursued, contradictory, deadline)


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
