"""Random missions, planned and then judged against brute force."""

import math
import random
from dataclasses import dataclass, replace

from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.parser import parse
from complt_ros.planning.planner import Planner
from complt_ros.world.grid.region_grid import RegionGrid
from support import geometry
from support.boards import LETTERS, OVERLAPPING, random_world
from support.bruteforce import Optimum, cost_of, drive, optimum, word_of
from support.ltl import holds, random_formula
from support.requests import plan_from_cell

TEMPLATES = [
    "F {0}",
    "F {0} & F {1} & F {2}",
    "F {0} & G !{1}",
    "F({0} & {1}) & F({2} & !{0})",
    "F({0} & X {1})",
    "F({0} & X !{1}) & G({0} -> X X !{2})",
    "F {0} & FG {1}",
    "F {0} & FG !({1} | {0})",
    "F {0} & G({0} -> F {1}) & G({1} -> F {2})",
    "GF {0} & G({0} -> F {1}) & G !{2}",
    "GF {0} & GF !{0}",
    "(GF {0} & GF {1}) | (GF {2} & GF {3})",
    "G({0} -> G !{1}) & F {0} & GF({1} | {2}) & GF {3}",
    "GF {0} & GF {1} & FG !{2} & F {2}",
]


@dataclass(frozen=True)
class Trial:
    """`cost` is (labelled regions entered, steps) of a finite plan, as driven."""

    formula: str
    best: Optimum
    error: ErrorCode | None = None
    cost: tuple[int, int] | None = None
    valid: bool = True
    proven: bool = True

    def is_right(self, crossing_cost):
        """Valid, found exactly when one exists, finite if one can be, and for MV, no detour."""
        return (
            self.valid
            and (self.error is None) == self.best.exists
            and (self.cost is None) == (self.best.finite is None)
            and (not self.cost or crossing_cost < math.inf or self.cost[0] == self.best.finite[0])
        )


def read_patterns(path):
    """The formulas in the last column of a table."""
    return [line.split("\t")[-1] for line in path.read_text().splitlines() if line[0] != "#"]


def with_visits(pattern, rng):
    """Many patterns hold without a move, so this adds goals."""
    return " & ".join(
        [f"({pattern})", *(f"F {x}" for x in rng.sample(list(LETTERS), rng.randint(1, 3)))]
    )


def random_mission(rng):
    if rng.random() < 0.5:
        return rng.choice(TEMPLATES).format(*rng.sample(list(LETTERS), 4))
    return with_visits(random_formula(rng, rng.sample(list(LETTERS), 3)), rng)


def random_board(seed):
    """A board with repeated labels; two in three have nested ones, and half overlapping sets."""
    rng = random.Random(seed)
    layout = {"size": rng.randint(7, 11), "items": rng.randint(8, 14), "patches": seed % 3 * 2}
    return RegionGrid(random_world(rng, OVERLAPPING if seed % 2 else LETTERS, **layout))


def neutral_board(seed, share):
    """A `random_board` on which about this share of the polygons is neutral."""
    rng = random.Random(seed)
    world = random_board(seed).world
    areas = tuple(replace(area, neutral=rng.random() < share) for area in world.areas)
    return RegionGrid(replace(world, areas=areas))


def is_route_of(world, plan, word):
    """Whether the plan's path keeps the robot's radius from the walls, and has this word."""
    if len(plan.path) == 1:
        return len(word) == 1
    is_clear = geometry.clearance(world, geometry.segments(plan.path)) >= world.robot_radius
    return is_clear and geometry.word_of(world, plan.path) == word


def judge(region_grid, formula, plan, start):
    """Drives the plan. Gives its cells through the first lap, and whether it does as it says."""
    lead = drive(region_grid, plan.prefix, start)
    laps = [drive(region_grid, plan.cycle, lead[-1])]
    for _ in range(2):
        laps.append(drive(region_grid, plan.cycle, laps[-1][-1]))
    cells = lead + laps[0][1:]
    cycle = word_of(region_grid, laps[0])[1:]
    if region_grid.is_any_angle:
        is_path_right = is_route_of(region_grid.world, plan, word_of(region_grid, cells))
    else:
        is_path_right = region_grid.waypoints(cells).tolist() == [list(p) for p in plan.path]
    return cells, (
        holds(formula, word_of(region_grid, lead), cycle)
        and all(word_of(region_grid, lap)[1:] == cycle for lap in laps)
        and all(region_grid.region_of[lap[0]] == region_grid.region_of[lap[-1]] for lap in laps)
        and is_path_right
        and math.isclose(plan.length_m, sum(map(math.dist, plan.path, plan.path[1:])), abs_tol=1e-6)
    )


def trial(planner: Planner, text):
    region_grid = planner.region_grid
    formula = parse(text, region_grid.world.labels)
    start = region_grid.locate(region_grid.world.start.point)
    best = optimum(
        region_grid, formula, start, planner.options.crossing_cost / region_grid.grid.resolution
    )
    try:
        plan, _ = plan_from_cell(planner, formula, start)
    except NoPlanError as error:
        return Trial(text, best, error.code)
    cells, valid = judge(region_grid, formula, plan, start)
    cost = None if plan.cycle else cost_of(region_grid, cells)
    return Trial(text, best, None, cost, valid, plan.proven_shortest)
