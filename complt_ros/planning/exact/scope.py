"""Chooses the regions that a plan may enter, so that no table is computed for any other."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import LabelSet
from complt_ros.logic.polarity import has_next
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.product.alphabet import Alphabet
from complt_ros.planning.product.conjunct import Conjunct
from complt_ros.world.costs import TIE, VIOLATION, region_cost
from complt_ros.world.geometry import Mask

# Sizes are the bytes of policy tables. About 25 million are computed in a second.
SMALL = 400_000
"""If all tables of a world are this small, they are computed at once and serve every formula."""
QUICK = 1_000_000
"""A larger scope is used only after a plan with the nearest goals has shown that it is needed."""
FOR_A_PROOF = 60_000_000
"""No larger scope is used only to improve a plan or to prove it the shortest."""
MAX_BYTES = 1 << 30

_POLICIES = 30_000_000  # Unpinned policies are not needed for a plan, so their size is limited.
_PER_TABLE = 10_000  # The work of starting any search is worth this many bytes.
_NEAREST = 3
_COMPARISONS = 50_000_000


@dataclass(frozen=True)
class Scope:
    """Steps may enter `regions`, and may use the unpinned policies that lead to `goals`.

    The regions `free` cost nothing to enter. Entering a `risky` one costs more than any way
    without it.
    """

    regions: frozenset[int]
    goals: frozenset[int]
    free: frozenset[int] = frozenset()
    risky: frozenset[int] = frozenset()


def whole_scope(graph: PolicyGraph, options: PlanOptions) -> Scope | None:
    """All regions, if the world is small, or if plans depend on every policy."""
    count = len(graph.adjacent)
    if options.pins and options.pruning == "mv" and count * len(graph.region) > SMALL:
        return None
    return Scope(frozenset(range(count)), frozenset(range(count)))


def size_of(scope: Scope, graph: PolicyGraph) -> float:
    label_sets = {graph.region_grid.regions[region].labels for region in scope.goals}
    targets = np.isin(graph.borders[:, 1], list(scope.regions))
    pins = graph.table_bytes[graph.borders[targets, 0]].sum() + _PER_TABLE * len(scope.regions)
    return float(max(pins, len(label_sets) * graph.table_bytes.sum()))


def check_size(scope: Scope, graph: PolicyGraph) -> None:
    if size_of(scope, graph) > MAX_BYTES:
        message = (
            f"{graph.region_grid.world.name}: this plan needs the policies of "
            f"{len(scope.regions):,} regions on {graph.region_grid.is_open.sum():,} cells, which "
            "is more than the planner can hold; use fewer regions or a larger cell_size"
        )
        raise InputError(ErrorCode.BAD_WORLD, message)


class Scopes:
    """The scopes for one mission. `full` holds every shortest plan. `first` is quicker to try."""

    def __init__(
        self,
        graph: PolicyGraph,
        options: PlanOptions,
        conjuncts: Sequence[Conjunct],
        alphabet: Alphabet,
        start: int,
        included: frozenset[int],
    ) -> None:
        """The regions `included` count as named, and as near."""
        self._graph = graph
        self._here = int(graph.region[start])
        cell = graph.cells([start])[0]
        gaps = np.maximum(np.maximum(graph.boxes[:, :2] - cell, cell - graph.boxes[:, 2:] + 1), 0)
        self._moves_to = np.linalg.norm(gaps, 2 if graph.is_any_angle else 1, axis=1)
        letter = np.array(alphabet.of_region)
        allowed = np.array([_is_allowed(labels, conjuncts) for labels in alphabet.letters])[letter]
        is_named = letter > 0
        is_named[list(included)] = True
        self._named: Mask = allowed & is_named
        self._unnamed: Mask = allowed & ~is_named
        # Without X, it does not matter to the formula how many unnamed regions lie between two
        # named ones. With MV costs, a shortest plan then enters as few as it can.
        cost = region_cost(options.crossing_cost, graph.region_grid.grid.resolution)
        if cost == VIOLATION and not any(has_next(conjunct.formula) for conjunct in conjuncts):
            allowed = self._connected(self._named)
        self.first = self.full = self._scope(allowed)
        if size_of(self.full, graph) > QUICK:
            nearest = self._nearest(alphabet.of_region)
            nearest[list(included)] = True
            nearest &= self._named
            self.first = self._scope(allowed & self._connected(nearest))

    def within(self, moves: float) -> Scope:
        """`first`, and the regions of `full` that a path of fewer moves than this may enter."""
        near = np.zeros(len(self._named), bool)
        near[list(self.full.regions)] = True
        near &= self._moves_to < moves
        near[list(self.first.regions)] = True
        return self._scope(near)

    def _scope(self, regions: Mask) -> Scope:
        graph = self._graph
        all_regions = self._graph.region_grid.regions
        entered = frozenset([self._here, *np.flatnonzero(regions).tolist()])
        for chosen in (regions & graph.labelled, regions & self._named):
            goals = np.flatnonzero(chosen).tolist()
            if len({all_regions[goal].labels for goal in goals}) * graph.search_size <= _POLICIES:
                return Scope(entered, frozenset(goals))
        return Scope(entered, frozenset())

    def _nearest(self, letter_of: list[int]) -> Mask:
        """For each letter, the few named regions that are nearest to the start."""
        nearest = np.zeros(len(self._named), bool)
        taken = defaultdict[int, int](int)
        named = np.flatnonzero(self._named)
        for region in named[np.argsort(self._moves_to[named], kind="stable")].tolist():
            taken[letter_of[region]] += 1
            nearest[region] = taken[letter_of[region]] <= _NEAREST
        return nearest

    def _connected(self, named: Mask) -> Mask:
        """These regions, and the unnamed ones on a way with the fewest violations between them.

        A way may also begin at the start, and may return to the region where it began.
        """
        graph = self._graph
        (left, entered) = self._graph.borders.T
        ends = np.union1d(np.flatnonzero(named), [self._here])
        # An unnamed region whose only neighbour is unnamed too lies on no such way.
        is_leaf = np.bincount(left, minlength=len(named)) == 1
        is_leaf[left[~self._unnamed[entered]]] = is_leaf[self._here] = False
        between = self._unnamed & ~(is_leaf & graph.penalised)
        if len(ends) * (len(ends) * between.sum() + 10 * len(named)) > _COMPARISONS:
            return named | between
        edges = between[entered]
        pairs = (left[edges].astype(np.int32), entered[edges].astype(np.int32))
        # SciPy may drop an edge of weight 0.
        weights = graph.penalised[entered[edges]] + TIE**3
        to = np.floor(dijkstra(csr_matrix((weights, pairs), (len(named),) * 2), indices=ends))
        own = graph.penalised[between]
        to = to[:, between] + (between & graph.penalised)[ends, None]
        kept = np.zeros(len(own), bool)
        for row in to:
            through = row + to - own
            fewest = through.min(axis=1, keepdims=True, initial=np.inf)
            kept |= ((through == fewest) & (through < np.inf)).any(axis=0)
        connected = named.copy()
        connected[between] = kept
        return connected


def _is_allowed(labels: LabelSet, conjuncts: Sequence[Conjunct]) -> bool:
    return all(conjunct.may_read(labels & conjunct.automaton.labels) for conjunct in conjuncts)
