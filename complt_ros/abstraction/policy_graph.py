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
from complt_ros.abstraction.roadmap import Roadmap
from complt_ros.abstraction.roadmap_search import RoadmapSearch, RouteTable
from complt_ros.logic.labels import LabelSet
from complt_ros.world.geometry import Cell, Floats, Ints, Mask, ranges
from complt_ros.world.grid.rasterization import CLOSED
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import TOP_SPEED

Table = PolicyTable | RouteTable

_CACHED_BYTES = 1 << 28
_VERTEX_BYTES = 16
_VERTEX_WORK = 4
_SMALL_REGION = 24  # cells across


class PolicyGraph:
    """Computes each policy table when it is first asked for.

    A node is an index into `region`: the region of each cell, with a frame of closed cells. The
    border cells are the nodes next to another region.

    On a building's map the tables hold routes at any angle, whose costs allow for the speed limits
    below `top_speed`. On a character grid they hold the paper's four moves.
    """

    def __init__(self, region_grid: RegionGrid, top_speed: float = TOP_SPEED) -> None:
        self.region_grid = region_grid
        self.is_any_angle = region_grid.is_any_angle
        self._top_speed = top_speed
        count = len(region_grid.regions)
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

        self._tables: dict[object, Table] = {}
        self._bytes = 0
        self._exits: dict[LabelSet, Ints] = {}
        self._route_exits: dict[LabelSet, Ints] = {}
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
    def roadmap(self) -> Roadmap:
        stops = [stop for region in range(len(self.adjacent)) if (stop := self.stop(region))]
        return Roadmap(self.region_grid, self._top_speed, stops)

    @cached_property
    def table_bytes(self) -> Floats:
        """An estimate of the size of a policy table's part for each region."""
        if self.is_any_angle:
            inner = _VERTEX_BYTES * np.diff(self.roadmap.first_vertex)
        else:
            inner = (self.boxes[:, 2:] - self.boxes[:, :2]).prod(axis=1)
        return np.asarray(inner + 12.0 * np.diff(self._firsts[self._first_border]))

    @property
    def search_size(self) -> int:
        """A measure of the work for one unpinned policy, in cells of a breadth-first search."""
        return _VERTEX_WORK * len(self.roadmap.nodes) if self.is_any_angle else len(self.region)

    def policy(self, labels: LabelSet) -> Table:
        """The MV policy for a label set. At any angle, it heads for a goal's stop pose."""

        def compute() -> Table:
            last, others = self._best_borders(labels)
            if self.is_any_angle:
                return self._routes_to(labels, last, others)
            distance, taken = self._search.toward(self._across(last), self._across(others))
            self._exits[labels] = self._borders_crossed(taken)
            return self._search.table(distance, taken, self._border_cells)

        return self._cached(labels, compute)

    def exits(self, labels: LabelSet) -> Ints:
        """The indices of all borders that some MV path of the four moves to the label set crosses,
        or the route at any angle."""
        if labels not in self._exits:
            last, others = self._best_borders(labels)
            exits = np.union1d(last, others)
            if (np.diff(self.borders[exits, 0]) == 0).any():  # Some region has a choice.
                taken = self._search.toward(self._across(last), self._across(others))[1]
                exits = self._borders_crossed(taken)
                if self.is_any_angle:
                    self.policy(labels)
                    exits = np.union1d(exits, self._route_exits[labels])
            self._exits[labels] = exits
        return self._exits[labels]

    def knows_exits(self, labels: LabelSet) -> bool:
        return labels in self._exits

    def _best_borders(self, labels: LabelSet) -> tuple[Ints, Ints]:
        """The borders that an MV path may cross: those into a goal, and the others.

        All cells of a region need equally many violations to reach a goal. So the regions decide
        these borders, and a search within them finds the shortest path.
        """
        left, entered = self.borders.T
        is_goal = np.zeros(len(self.labelled), bool)
        is_goal[self.holders[labels]] = True
        violations = dijkstra(self._backward, indices=self.holders[labels], min_only=True)
        is_best = violations[left] == violations[entered] + self.penalised[entered]
        is_best &= np.isfinite(violations[left]) & ~is_goal[left]
        is_last = is_goal[entered]
        return np.flatnonzero(is_best & is_last), np.flatnonzero(is_best & ~is_last)

    def _borders_crossed(self, taken: Crossings) -> Ints:
        keys = self.key(self.region[taken.before], self.region[taken.after])
        return np.flatnonzero(np.bincount(self.key(*self.borders.T).searchsorted(keys)))

    def _routes_to(self, labels: LabelSet, last: Ints, others: Ints) -> RouteTable:
        stops = np.array([stop for r in self.holders[labels] if (stop := self.stop(r))], int)
        entries = self._across(last).after
        goals = np.append(stops, entries[~np.isin(self.region[entries], self.region[stops])])
        is_goal = np.zeros(len(self.labelled), bool)
        is_goal[self.holders[labels]] = True
        starts = self._border_cells[~is_goal[self.region[self._border_cells]]]
        allowed = self._across(np.append(last, others))
        table, taken = self._roadmap_search.table(goals, allowed, starts)
        self._route_exits[labels] = self._borders_crossed(taken)
        return table

    @cached_property
    def _roadmap_search(self) -> RoadmapSearch:
        return RoadmapSearch(self.roadmap, np.arange(len(self.adjacent)))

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

    def pin(self, target: int, has_policy: bool) -> tuple[Table, Ints]:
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
        if self.is_any_angle and self.stop(target):
            # The policy heads for the stop pose. That is the way into a small dead end only.
            is_small = (self.boxes[target, 2:] - self.boxes[target, :2]).max() <= _SMALL_REGION
            is_plain = is_plain and is_small and len(touching) == 1
        if has_policy and is_plain and len(gates) == len(touching):
            return self.policy(labels), sources
        return self._cached(target, lambda: self._approach(target, sources, gates)), sources

    def _approach(self, target: int, sources: Ints, gates: Ints) -> Table:
        borders = self._borders_of(sources)
        left, entered = self.borders[borders].T
        is_onward = np.isin(entered, gates) & ~np.isin(left, self.adjacent[target])
        last, others = self._across(borders[entered == target]), self._across(borders[is_onward])
        if self.is_any_angle:
            allowed = self._across(borders[(entered == target) | is_onward])
            routes = self._routes_in(np.append(sources, target))
            return routes.table(last.after, allowed, self.rim(borders))[0]
        search = self._around(sources)
        return search.table(*search.toward(last, others), self.rim(borders))

    def errand(self, region: int) -> Table:
        """The policy that leads to the region's stop pose, within the region."""

        def compute() -> Table:
            own, stop = np.array([region]), np.array([self.stop(region)])
            rim = self.rim(self._borders_of(own))
            no_crossings = self._across(np.zeros(0, int))
            if self.is_any_angle:
                return self._routes_in(own).table(stop, no_crossings, rim)[0]
            search = self._around(own)
            return search.table(search.distances(stop), no_crossings, rim)

        return self._cached(("errand", region), compute)

    def _routes_in(self, regions: Ints) -> RoadmapSearch:
        vertices = np.diff(self.roadmap.first_vertex)
        is_large = 4 * vertices[regions].sum() > vertices.sum()
        return self._roadmap_search if is_large else RoadmapSearch(self.roadmap, regions)

    def _around(self, regions: Ints) -> CellSearch:
        top, left = self.boxes[regions, :2].min(axis=0).tolist()
        bottom, right = self.boxes[regions, 2:].max(axis=0).tolist()
        window = Window(top, left, bottom - top + 2, right - left + 2, self._whole.stride)
        is_large = 2 * window.rows * window.columns > len(self.region)
        return self._search if is_large else CellSearch(self.region, window)

    def _cached(self, key: object, compute: Callable[[], Table]) -> Table:
        if key not in self._tables:
            if self._bytes > _CACHED_BYTES:
                self._tables = {}
                self._bytes = 0
            table = self._tables[key] = compute()
            self._bytes += table.nbytes
        return self._tables[key]
