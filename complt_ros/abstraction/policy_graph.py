"""The graph of a region grid's open cells, and the path that each policy takes on it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from complt_ros.abstraction.cell_search import (
    NO_MOVE,
    CellSearch,
    Crossings,
    PolicyTable,
    Window,
    offsets,
)
from complt_ros.logic.labels import LabelSet
from complt_ros.world.geometry import Cell, Floats, Ints, Mask, ranges
from complt_ros.world.grid.rasterization import CLOSED
from complt_ros.world.grid.region_grid import RegionGrid

_CACHED_BYTES = 1 << 28


class PolicyGraph:
    """Computes each policy table when it is first asked for.

    A node is an index into `region`: the region of each cell, with a frame of closed cells. The
    border cells are the nodes next to another region.
    """

    def __init__(self, region_grid: RegionGrid) -> None:
        self.region_grid, count = region_grid, len(region_grid.regions)
        self.labelled: Mask = np.array([bool(r.labels) for r in region_grid.regions], bool)
        self.penalised: Mask = self.labelled.copy()
        """Whether entering each region is a violation. Neutral regions have labels, but are not."""
        self.penalised[list(region_grid.neutral)] = False
        self.region: NDArray[np.int32] = np.pad(region_grid.region_of, 1, constant_values=CLOSED)
        rows, columns = self.region.shape
        self._whole = Window(0, 0, rows, columns, stride=columns)
        self.region = self.region.ravel()
        self.offsets = offsets(self._whole.stride)[:NO_MOVE]

        self.crossings = self._crossings()
        """They are sorted by `border_of`, which is the index of each in `borders`."""
        keys = self.key(self.region[self.crossings.before], self.region[self.crossings.after])
        keys, firsts, self.border_of = np.unique(keys, return_index=True, return_inverse=True)
        self._firsts = np.append(firsts, len(self.border_of))
        self.borders: Ints = np.stack(np.divmod(keys, max(count, 1)), axis=1)
        """The sorted pairs (n, 2) of adjacent regions, in both directions."""
        self._first_border = np.searchsorted(self.borders[:, 0], np.arange(count + 1))
        self.adjacent: list[list[int]] = [[] for _ in region_grid.regions]
        for region, other in self.borders.tolist():
            self.adjacent[region].append(other)
        self.boxes: Ints = np.array(
            [(y.start, x.start, y.stop, x.stop) for y, x in (r.window for r in region_grid.regions)]
        ).reshape(-1, 4)
        """Each region's first row and column, and those after its last."""
        self.holders: dict[LabelSet, list[int]] = {}
        for held in region_grid.regions:
            self.holders.setdefault(held.labels, []).append(held.id)

        self._tables: dict[object, PolicyTable] = {}
        self._bytes = 0
        self._exits: dict[LabelSet, Ints] = {}
        self._stops: dict[int, int | None] = {}

    def _crossings(self) -> Crossings:
        region, found = self.region, []
        for move in (1, 2):  # right and down
            shift = self.offsets[move]
            before = np.flatnonzero(region[:-shift] != region[shift:])
            before = before[(region[before] != CLOSED) & (region[before + shift] != CLOSED)]
            found.append((before, before + shift, np.full(len(before), move)))
            found.append((before + shift, before, np.full(len(before), (move + 2) % NO_MOVE)))
        every = Crossings(*map(np.concatenate, zip(*found, strict=True)))
        keys = self.key(region[every.before], region[every.after])
        return every.where(np.argsort(keys, kind="stable"))

    def key(self, left: Ints, entered: Ints) -> Ints:
        """A number for each pair of regions, which sorts as `borders` does."""
        return left.astype(np.int64) * len(self.labelled) + entered

    def node(self, cell: Cell) -> int:
        return (cell[0] + 1) * self._whole.stride + cell[1] + 1

    def cells(self, nodes: Sequence[int]) -> NDArray[np.int64]:
        return np.stack(np.divmod(np.array(nodes, np.int64), self._whole.stride), axis=1) - 1

    def stop(self, region: int) -> int | None:
        """The node of the region's stop pose, if it has one."""
        if region not in self._stops:
            cell = self.region_grid.stop_cell(self.region_grid.regions[region])
            self._stops[region] = self.node(cell) if cell else None
        return self._stops[region]

    def connected_to(self, region: int) -> list[int]:
        """The regions that the robot can reach from this one."""
        return list(breadth_first_order(self._backward, region, return_predecessors=False).tolist())

    @cached_property
    def table_bytes(self) -> Floats:
        """An estimate of the size of a policy table's part for each region."""
        cells = (self.boxes[:, 2:] - self.boxes[:, :2]).prod(axis=1)
        return np.asarray(cells + 12.0 * np.diff(self._firsts[self._first_border]))

    def policy(self, labels: LabelSet) -> PolicyTable:
        """The MV policy for a label set."""

        def compute() -> PolicyTable:
            search, distance, taken = self._minimum_violation(labels)
            return search.table(distance, taken, self._border_cells)

        return self._cached(labels, compute)

    def exits(self, labels: LabelSet) -> Ints:
        """The indices of all borders that some MV path to the label set crosses."""
        if labels not in self._exits:
            self._minimum_violation(labels)
        return self._exits[labels]

    def knows_exits(self, labels: LabelSet) -> bool:
        return labels in self._exits

    def _minimum_violation(
        self, labels: LabelSet
    ) -> tuple[CellSearch, NDArray[np.int32], Crossings]:
        """All cells of a region need equally many violations to reach a goal. So the regions
        decide which borders an MV path may cross, and a search of the cells finds the shortest."""
        left, entered = self.borders.T
        is_goal = np.zeros(len(self.labelled), bool)
        is_goal[self.holders[labels]] = True
        violations = dijkstra(self._backward, indices=self.holders[labels], min_only=True)
        is_best = violations[left] == violations[entered] + self.penalised[entered]
        is_best &= np.isfinite(violations[left]) & ~is_goal[left]
        search = self._search
        last = self._across(np.flatnonzero(is_best & is_goal[entered]))
        distance, taken = search.toward(
            last, self._across(np.flatnonzero(is_best & ~is_goal[entered]))
        )
        keys = self.key(self.region[taken.before], self.region[taken.after])
        self._exits[labels] = np.flatnonzero(
            np.bincount(self.key(left, entered).searchsorted(keys))
        )
        return search, distance, taken

    @cached_property
    def _search(self) -> CellSearch:
        return CellSearch(self.region, self._whole)

    @cached_property
    def _backward(self) -> csr_matrix:
        entered, left = self.borders.T.astype(np.int32, order="C")
        parts = (self.penalised[entered].astype(float), left, self._first_border.astype(np.int32))
        return csr_matrix(parts, shape=(len(self.labelled),) * 2)

    @cached_property
    def _border_cells(self) -> Ints:
        return self.rim(np.arange(len(self.borders)))

    def rim(self, borders: Ints) -> Ints:
        """The border cells from which these borders are crossed, in order."""
        cells = np.sort(self._across(borders).before.astype(np.int32))
        return cells[np.diff(cells, prepend=-1) > 0]

    def _across(self, borders: Ints) -> Crossings:
        return self.crossings.where(ranges(self._firsts[borders], self._firsts[borders + 1]))

    def _borders_of(self, regions: Ints) -> Ints:
        return ranges(self._first_border[regions], self._first_border[regions + 1])

    def pin(self, target: int, has_policy: bool) -> tuple[PolicyTable, Ints]:
        """The policy pinned to the region `target`, and the regions in which it can start.

        From an adjacent region, the robot enters the target directly. From any other, it crosses
        exactly one free region. So the step produces the same word from every cell of its start
        region. A neutral region is part of the word, so it never counts as free here.

        `has_policy` says that the table of the target's label set is needed anyway.
        """
        touching = np.array(self.adjacent[target])
        gates = touching[~self.labelled[touching]]
        beyond = np.setdiff1d(self.borders[self._borders_of(gates), 1], [target, *touching])
        sources = np.concatenate([touching, beyond[self.labelled[beyond]]])
        labels = self.region_grid.regions[target].labels
        # The MV policy equals the pinned one if it has no other goal, and no labelled region from
        # which it could make a detour through free space or a neutral region.
        is_plain = len(self.holders[labels]) == 1 and not self.region_grid.neutral
        if has_policy and is_plain and len(gates) == len(touching):
            return self.policy(labels), sources
        return self._cached(target, lambda: self._approach(target, sources, gates)), sources

    def _approach(self, target: int, sources: Ints, gates: Ints) -> PolicyTable:
        borders = self._borders_of(sources)
        left, entered = self.borders[borders].T
        is_onward = np.isin(entered, gates) & ~np.isin(left, self.adjacent[target])
        search = self._around(sources)
        last, others = self._across(borders[entered == target]), self._across(borders[is_onward])
        return search.table(*search.toward(last, others), self.rim(borders))

    def errand(self, region: int) -> PolicyTable:
        """The policy that leads to the region's stop pose, within the region."""

        def compute() -> PolicyTable:
            search = self._around(np.array([region]))
            rim = self.rim(self._borders_of(np.array([region])))
            distance = search.distances(np.array([self.stop(region)]))
            return search.table(distance, self._across(np.zeros(0, int)), rim)

        return self._cached(("errand", region), compute)

    def _around(self, regions: Ints) -> CellSearch:
        top, left = self.boxes[regions, :2].min(axis=0).tolist()
        bottom, right = self.boxes[regions, 2:].max(axis=0).tolist()
        window = Window(top, left, bottom - top + 2, right - left + 2, self._whole.stride)
        is_large = 2 * window.rows * window.columns > len(self.region)
        return self._search if is_large else CellSearch(self.region, window)

    def _cached(self, key: object, compute: Callable[[], PolicyTable]) -> PolicyTable:
        if key not in self._tables:
            if self._bytes > _CACHED_BYTES:
                self._tables, self._bytes = {}, 0
            table = self._tables[key] = compute()
            self._bytes += table.move.nbytes + 3 * table.end.nbytes
        return self._tables[key]
