"""Short ways to a plan, for tests."""

from complt_ros.logic.parser import parse
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import grid_world
from support.requests import plan_from_cell
from support.trials import judge


def lettered(grid):
    """The world of rows apart by spaces, a metre a cell. Each of a to h is its own label."""
    return grid_world(grid.split(), {letter: [letter] for letter in "abcdefgh"}, resolution=1.0)


def planned(world, text, **options):
    """The plan from the world's start, after driving it and checking that it satisfies the text."""
    region_grid = RegionGrid(world)
    formula = parse(text, world.labels)
    start = region_grid.locate(world.start.point)
    plan, _ = plan_from_cell(Planner(region_grid, PlanOptions(**options)), formula, start)
    assert judge(region_grid, formula, plan, start)[1]
    return plan


def spelt(steps):
    """The steps' word, with '.' for free space."""
    return "".join("&".join(sorted(letter)) or "." for step in steps for letter in step.word)
