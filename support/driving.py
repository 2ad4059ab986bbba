"""Seeded missions for a wheeled robot, and judges of its true path that know no planner."""

import itertools
import math
import random
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csr_matrix, vstack
from scipy.sparse.csgraph import dijkstra

from complt_ros.errors import NoPlanError
from complt_ros.logic.parser import parse
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from complt_ros.world.grid.region_grid import RegionGrid
from support.boards import BOXMAN, random_world
from support.geometry import clearance, segments, wall_squares, word_of
from support.ltl import holds
from support.requests import plan_from_cell

FREE = frozenset()
# Each mission, and the part of it that must never be broken.
TEMPLATES = [
    ("F({a}) & G !({c})", "G !({c})"),
    ("F({a}) & F({b}) & G !({c})", "G !({c})"),
    ("F({a} & F({b})) & G !({c})", "G !({c})"),
    ("(!({b}) U ({a})) & F({b})", "!({b}) W ({a})"),
    ("F(({a}) | ({b})) & G !({c})", "G !({c})"),
]


def random_mission(seed):
    """A 10 x 10 board with eight items, a formula that has a plan on it, and its safety part."""
    rng = random.Random(seed)
    while True:
        world = random_world(rng, size=10, items=8)
        a, b, c = (" & ".join(labels) for labels in rng.sample(list(BOXMAN.values()), 3))
        formula, safety = (text.format(a=a, b=b, c=c) for text in TEMPLATES[seed % len(TEMPLATES)])
        region_grid = RegionGrid(world)
        try:
            start = region_grid.locate(world.start.point)
            plan_from_cell(Planner(region_grid, PlanOptions()), parse(formula, world.labels), start)
        except NoPlanError:
            continue
        return world, formula, safety


@dataclass(frozen=True)
class Judgement:
    word: list
    satisfied: bool
    safe: bool
    length: float


def judge(world, points, formula, safety="true"):
    """Safe means that the safety part held and that the robot touched no wall of `world`."""
    line = shapely.simplify(shapely.LineString([points[0], *points]), 1e-4)
    path = shapely.get_coordinates(line) if line.length else [points[0], np.add(points[0], 1e-4)]
    word = word_of(world, path)
    clear = clearance(world, segments(path)) > world.robot_radius
    safe = clear and holds(parse(safety, world.labels), word)
    return Judgement(word, holds(parse(formula, world.labels), word), bool(safe), line.length)


def _pinches(world):
    """Points where two items touch diagonally, which leaves a gap of no width."""
    grid = world.occupancy.grid
    items = shapely.union_all([shapely.Polygon(area.polygon) for area in world.areas])
    held = shapely.contains_xy(items, grid.centres(np.moveaxis(np.indices(grid.shape), 0, -1)))
    a = held[:-1, :-1]
    b = held[:-1, 1:]
    c = held[1:, :-1]
    d = held[1:, 1:]
    return grid.to_map(np.argwhere((a == d) & (b == c) & (a != b)) + 1)


class AnyAngle:
    """Shortest paths on a 5 cm lattice with 32 headings, which is within 1.4% of any angle.

    The robot may graze walls and borders, and a region counts as soon as its border is touched.
    It may not slip between two items that touch.
    """

    def __init__(self, world, spacing=0.05):
        self.world = world
        size = np.multiply(world.occupancy.grid.shape, world.occupancy.grid.resolution)[::-1]
        x, y = np.mgrid[0 : size[0] + 1e-9 : spacing, 0 : size[1] + 1e-9 : spacing]
        self.points = shapely.points(x.ravel(), y.ravel())
        grid = world.occupancy.grid
        solid = shapely.polygons(grid.squares(np.argwhere(world.occupancy.walls)))
        walls = shapely.union_all([*wall_squares(world), *solid])
        self.clear = shapely.distance(self.points, walls) >= world.robot_radius - 1e-6
        self.shapes = {
            labels: shapely.union_all(
                [shapely.Polygon(a.polygon) for a in world.areas if a.labels == labels]
            )
            for labels in world.label_sets
        }
        self.shapes[FREE] = shapely.box(0, 0, *size) - shapely.union_all([*self.shapes.values()])
        index = np.arange(x.size).reshape(x.shape)
        edges = []
        padded = np.pad(index, 3, constant_values=-1)
        for i, j in itertools.product(range(-3, 4), repeat=2):
            if math.gcd(i, j) == 1:
                other = padded[3 + i : 3 + i + x.shape[0], 3 + j : 3 + j + x.shape[1]]
                there = other >= 0
                length = np.full(there.sum(), spacing * math.hypot(i, j))
                edges.append((length, index[there], other[there]))
        length, source, target = map(np.concatenate, zip(*edges, strict=True))
        at = shapely.get_coordinates(self.points)
        middles = (at[source] + at[target]) / 2
        usable = np.ones(len(length), bool)
        for pinch in _pinches(world):
            usable &= np.abs(middles - pinch).max(axis=1) > 2 * spacing
        ends = (source[usable], target[usable])
        self.graph = csr_matrix((length[usable], ends), shape=(x.size, x.size))
        self.layers = {}
        self.borders = {}

    def _layer(self, letter):
        if letter not in self.layers:
            inside = shapely.distance(self.points, self.shapes[letter]) < 1e-6
            nodes = np.flatnonzero(inside & self.clear)
            self.layers[letter] = (nodes, self.graph[nodes][:, nodes])
        return self.layers[letter]

    def _border(self, one, other):
        """Zero on the borders that two letters share, and infinite elsewhere: a corner is none."""
        if (one, other) not in self.borders:
            parts = shapely.get_parts(self.shapes[one].boundary & self.shapes[other].boundary)
            shared = shapely.union_all(parts[shapely.length(parts) > 1e-6])
            self.borders[one, other] = np.where(
                shapely.distance(self.points, shared) < 1e-6, 0, np.inf
            )
        return self.borders[one, other]

    def _spread(self, cost, letter):
        """The cost of every point of the letter's regions, entered at the given costs."""
        nodes, graph = self._layer(letter)
        reached = np.flatnonzero(np.isfinite(cost[nodes]))
        entry = csr_matrix((cost[nodes][reached] + 1, (0 * reached, reached)), (1, len(nodes)))
        joined = vstack([graph, entry], format="csr")
        joined.resize(len(nodes) + 1, len(nodes) + 1)
        spread = np.full(len(cost), np.inf)
        spread[nodes] = dijkstra(joined, indices=len(nodes))[:-1] - 1
        return spread

    def shortest(self, text, crossings):
        """Of all paths that satisfy the formula and enter no more labelled regions than given."""
        formula = parse(text, self.world.labels)
        best = math.inf
        start = shapely.distance(self.points, shapely.Point(self.world.start.point))
        stack = [([FREE], np.where(start == start.min(), start, np.inf))]
        while stack:
            word, cost = stack.pop()
            least = cost[self._layer(word[-1])[0]].min(initial=np.inf)
            if least < best and holds(formula, word):
                best = least
            elif least < best and sum(map(bool, word)) < crossings:
                cost = self._spread(cost, word[-1])
                for letter in set(self.shapes) - {word[-1]}:
                    stack.append(([*word, letter], cost + self._border(word[-1], letter)))
        return best
