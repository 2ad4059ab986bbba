"""Plan requests that start from a cell."""

from dataclasses import replace

from complt_ros.margins.choice import NO_MARGINS
from complt_ros.planning.plan import request_for


def plan_from_cell(planner, formula, cell, **fields):
    """The plan on the regions as they are drawn, and what its monitor checks."""
    start = planner.region_grid.waypoint(cell)
    return planner.plan(request_for(formula, start, margins=NO_MARGINS, **fields))[:2]


def replan(planner, formula, driven, cell):
    """The plan for what is left of the formula after the word `driven`."""
    request = request_for(formula, planner.region_grid.waypoint(cell), margins=NO_MARGINS)
    agenda = request.agenda
    for place in driven:
        agenda = agenda.entered(place, planner.region_grid.world.site)
    return planner.plan(replace(request, agenda=agenda, is_replan=True)).plan
