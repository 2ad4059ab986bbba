"""Plan requests that start from a cell."""

from complt_ros.planning.plan import PlanRequest


def plan_from_cell(planner, formula, cell, states=None, remaining_goals=()):
    start = tuple(planner.region_grid.waypoints([cell])[0].tolist())
    return planner.plan(PlanRequest(formula, start, states, remaining_goals))
