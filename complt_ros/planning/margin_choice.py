"""Chooses a mission's margins: for the pose error, the body, and overlapping or thin goals."""

from dataclasses import replace

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import Formula, joined
from complt_ros.logic.labels import LabelSet, union_label
from complt_ros.logic.polarity import allow_unions, has_next, occurrences
from complt_ros.logic.remainder import Wording
from complt_ros.margins.choice import NO_MARGINS, LabelMargins
from complt_ros.margins.forbidden import is_too_near, shape_of
from complt_ros.margins.shapes import narrowed_shapes
from complt_ros.planning.agenda import Agenda
from complt_ros.world.geometry import Point
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.site import Site


def whole_formula(agenda: Agenda, site: Site) -> Formula:
    """All that a mission reads: its conjuncts, and the places of the actions that it may need."""
    formulas = [conjunct.formula for conjunct in agenda.conjuncts if not conjunct.is_done]
    actions = site.actions_for(site.names_for(formulas))
    return joined("&", [*formulas, *(Formula("F", (action.when,)) for action in actions)])


def margin_choices(
    agenda: Agenda, start: Point, region_grid: RegionGrid, error: float
) -> list[LabelMargins]:
    """With narrowed goals first. A goal such as `a & b` may lie only in an overlap."""
    world = region_grid.world
    formula = whole_formula(agenda, world.site)
    forbidden = _forbidden(agenda, has_next(formula), region_grid)
    wording = Wording(forbidden=forbidden)
    of_centre = (
        replace(c, formula=wording.for_body(c.progression.body)[0].of(c.formula))
        for c in agenda.conjuncts
    )
    formula = whole_formula(agenda.only(of_centre), world.site) if forbidden else formula
    choices = _for_the_centre(formula, region_grid, error, is_redrawn=bool(forbidden))
    reach = world.robot_radius + error
    is_near = any(is_too_near(shape_of(world, place), start, error, reach) for place in forbidden)
    return [replace(m, forbidden=forbidden, start=start if is_near else None) for m in choices]


def _forbidden(agenda: Agenda, counts_regions: bool, region_grid: RegionGrid) -> frozenset[Formula]:
    if not region_grid.is_any_angle:  # A tile holds the whole robot.
        return frozenset()
    # A region at the border would count for X, unless the robot never enters it.
    conjuncts = (c for c in agenda.conjuncts if not counts_regions or c.is_about_places_only)
    places = (place for c in conjuncts if not c.is_done for place in c.progression.body.forbidden)
    return frozenset(p for p in places if p.labels.isdisjoint(region_grid.world.objects))


def _for_the_centre(
    formula: Formula, region_grid: RegionGrid, error: float, is_redrawn: bool
) -> list[LabelMargins]:
    """If the grid `is_redrawn` anyway, it is not searched for the goals that need no narrowing."""
    places = region_grid.world.labels
    found = {o for o in occurrences(formula) if o.label in places}
    negative = frozenset(o.label for o in found if not o.positive)
    wanted = (goals(formula) & places) - {o.label for o in found if o.positive and o.held}
    if not error:
        if has_next(formula):
            return [NO_MARGINS]
        # A goal with a stop is always listed, because an obstacle may cut its stop off later.
        with_stop = (area.labels for area in region_grid.world.areas if area.stop)
        narrowed = (wanted - negative) & frozenset().union(*with_stop)
        narrowed |= wanted - negative if is_redrawn else frozenset()
        narrowed |= narrowed_shapes(region_grid, wanted - narrowed).keys()
        first = LabelMargins(grown=negative & narrowed, narrowed=frozenset(narrowed))
        return [first, NO_MARGINS] if narrowed else [NO_MARGINS]
    if has_next(formula):
        message = "with a pose_error, it is not known which region comes next: use F or U, not X"
        raise InputError(ErrorCode.BAD_FORMULA, message)
    shrunk = {frozenset([o.label]) for o in found if o.positive}

    def add_union(union: LabelSet) -> str:
        shrunk.add(union)
        return union_label(union)

    allow_unions(formula, add_union)
    margins = LabelMargins(error, frozenset(shrunk), negative)
    return [replace(margins, narrowed=wanted), margins] if wanted else [margins]
