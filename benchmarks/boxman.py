"""The paper's four missions, random maps for them, and a judge that shares no code with the
planner."""

import itertools
import math
import random
from dataclasses import dataclass

import networkx as nx
import numpy as np

from benchmarks.baselines.trajectory import Trajectory
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.parser import parse
from complt_ros.sim.random_boards import RandomBoards
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World, grid_world
from complt_ros.world.tiles.cell_contents import Layout
from support.boards import BOXMAN, random_rows
from support.bruteforce import beside, optimum

Count = tuple[int, int]
"""Unrequested symbols in each lap, and before the laps. The first matters more."""


@dataclass(frozen=True)
class Mission:
    """One goal is to be reached, or two patrolled. Any other item is an unrequested symbol."""

    text: str
    goals: tuple[LabelSet, ...]
    forbidden: str = ""


_ITEM = {key: frozenset(labels) for key, labels in BOXMAN.items()}
MISSIONS = (
    Mission("F(blue & square)", (_ITEM["B"],)),
    Mission("F(purple & circle)", (_ITEM["p"],)),
    Mission("F blue & G !square", (_ITEM["b"],), forbidden="square"),
    Mission("GF(blue & square) & GF(purple & circle)", (_ITEM["B"], _ITEM["p"])),
)


def random_map(seed: int) -> World:
    return grid_world(_rows(seed), BOXMAN)


def _rows(seed: int) -> list[str]:
    """The size of the paper's maps: 8×8 inside a wall. Of these cells 12 are items."""
    inside = random_rows(random.Random(seed), BOXMAN, size=8, items=12, walls=0.12)
    return ["#" * 10, *(f"#{row}#" for row in inside), "#" * 10]


class RandomMaps(RandomBoards):
    """Other maps from the same generator, for the DQN to train on."""

    def draw(self, rng: np.random.Generator) -> Layout:
        label_sets = (FREE_SPACE, *self.label_sets)
        rows = _rows(int(rng.integers(2**32, 2**63)))
        label = [[label_sets.index(_ITEM.get(key, FREE_SPACE)) for key in row] for row in rows]
        blocked = np.array([list(row) for row in rows]) == "#"
        return Layout(blocked, np.array(label, np.int16), label_sets)


@dataclass(frozen=True)
class Verdict:
    """`avoidable` and `detour`, its steps over the fewest, are for satisfied missions only."""

    satisfied: bool
    unrequested: int
    avoidable: bool = False
    detour: float | None = None


class Judge:
    """One mission on one board, and the best that any trajectory could do there."""

    def __init__(self, region_grid: RegionGrid, mission: Mission) -> None:
        self.region_grid = region_grid
        self.mission = mission
        self.formula = parse(mission.text, region_grid.world.labels)
        self._start = region_grid.locate(region_grid.world.start.point)
        self._shortest = optimum(region_grid, self.formula, self._start, crossing_cost=0)
        self.feasible: bool = self._shortest.exists
        self.fewest: Count | None = self._fewest() if self.feasible else None

    def __call__(self, trajectory: Trajectory) -> Verdict:
        count = self._count(trajectory)
        if not trajectory.satisfies(self.formula, self.region_grid):
            return Verdict(False, sum(count))
        assert count >= self.fewest, "a trajectory has beaten the exhaustive search"
        detour = None
        if self._shortest.finite:
            labels = [self.region_grid.region_at(cell).labels for cell in trajectory.cells]
            detour = labels.index(self.mission.goals[0]) / self._shortest.finite[1]
        return Verdict(True, sum(count), count > self.fewest, detour)

    def _unrequested(self, region: int) -> int:
        return int(self.region_grid.regions[region].labels not in (FREE_SPACE, *self.mission.goals))

    def _count(self, trajectory: Trajectory) -> Count:
        def regions(cells):
            return [
                r for r, _ in itertools.groupby(self.region_grid.region_of[cell] for cell in cells)
            ]

        loop = len(trajectory.cells) - 1 if trajectory.loop is None else trajectory.loop
        before = regions(trajectory.cells[: loop + 1])
        lap = regions(trajectory.cells[loop:])[1:]
        while lap and before and before[-1] == lap[-1]:  # The laps begin as early as they can.
            lap = [before.pop(), *lap[:-1]]
        return sum(map(self._unrequested, lap)), sum(map(self._unrequested, before))

    def _fewest(self) -> Count:
        """Shortest paths between regions, where entering an unrequested one costs 1."""
        region_grid = self.region_grid
        graph = nx.DiGraph()
        for cell in map(tuple, np.argwhere(region_grid.is_open).tolist()):
            for entered in (region_grid.region_at(other) for other in beside(region_grid, cell)):
                if self.mission.forbidden not in entered.labels:
                    here = region_grid.region_at(cell).id
                    graph.add_edge(here, entered.id, weight=self._unrequested(entered.id))
        cost = nx.floyd_warshall(graph)
        from_start = cost[region_grid.region_at(self._start).id]
        reached = [region for region in graph if from_start[region] < math.inf]
        goals = [
            [r for r in reached if region_grid.regions[r].labels == g] for g in self.mission.goals
        ]
        if len(goals) == 1:
            return 0, min(from_start[goal] for goal in goals[0])
        return min(
            (cost[a][via] + cost[via][b] + cost[b][a], from_start[via] - self._unrequested(via))
            for a, b, via in itertools.product(*goals, reached)
        )
