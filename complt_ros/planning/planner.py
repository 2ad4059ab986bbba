"""The planner, which turns an agenda and a start point into a sequence of steps."""

from dataclasses import replace
from functools import cached_property

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import Formula, joined
from complt_ros.logic.labels import LabelSet
from complt_ros.margins.choice import NO_MARGINS, LabelMargins
from complt_ros.margins.forbidden import is_too_near, shape_of
from complt_ros.margins.shapes import with_margins
from complt_ros.objects.model import ObjectMargins
from complt_ros.planning.agenda import RULE
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.grid_planner import GridPlanner
from complt_ros.planning.margin_choice import margin_choices, whole_formula
from complt_ros.planning.plan import Planned, PlanOptions, PlanRequest, reworded, with_note
from complt_ros.planning.route_search import Adapt
from complt_ros.planning.steps import DriveStep
from complt_ros.world.geometry import Mask
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.stops import is_missed, missed_stop_note, stops_at

_EXPLORABLE = (ErrorCode.NO_REGION, ErrorCode.UNREACHABLE, ErrorCode.CONFLICT)


class Planner:
    """Plans any agenda in one world. It computes each policy table when it is first needed.

    It first draws the margins of the labels and the regions of the objects. The time limit cannot
    interrupt a call to Spot, so `PlanningWorker` runs the planner in a separate process.
    """

    def __init__(self, region_grid: RegionGrid, options: PlanOptions) -> None:
        self.region_grid = region_grid
        self.options = options
        self._last: tuple[LabelMargins, GridPlanner] | None = None

    @cached_property
    def _as_drawn(self) -> GridPlanner:
        return GridPlanner(self.region_grid, self.options)

    @property
    def graph(self) -> PolicyGraph:
        return self._as_drawn.graph

    def plan(self, request: PlanRequest, deadline: Deadline | None = None) -> Planned:
        """Raises NoPlanError."""
        deadline = deadline or Deadline(self.options.time_limit)
        began = deadline.elapsed
        world = self.region_grid.world
        agenda = request.agenda.only(c.on(world.site) for c in request.agenda.conjuncts)
        request = replace(request, agenda=agenda)
        formula = whole_formula(agenda, world.site)
        error = self.options.pose_error
        given = request.margins
        choices = (
            [given] if given else margin_choices(agenda, request.start, self.region_grid, error)
        )
        has_objects = (
            given.objects if given and request.is_replan else formula.labels & {*world.objects}
        )
        if has_objects:
            planned = self._among_objects(request, formula, choices, deadline)
        else:
            planned = self._within_margins(request, choices, deadline)
        jobs = [c.formula for c in agenda.conjuncts if c.is_active and c.owner != RULE]
        spent = 1e3 * (deadline.elapsed - began)
        plan = replace(planned.plan, formula=str(joined("&", jobs)), planning_ms=spent)
        for note in self._notes(planned, goals(formula)):
            plan = with_note(plan, note)
        return planned._replace(plan=plan)

    def _notes(self, planned: Planned, wanted: LabelSet) -> list[str]:
        """Says where the body starts in a forbidden place, and which stop poses are missed."""
        world = self.region_grid.world
        margins = planned.margins
        notes = [
            f"the robot starts with its body over `{place}`"
            for place in sorted(margins.forbidden, key=str)
            if margins.start
            and is_too_near(shape_of(world, place), margins.start, 0.0, world.robot_radius)
        ]
        for step in planned.plan.prefix + planned.plan.cycle:
            if isinstance(step, DriveStep) and step.errand and step.path:
                areas = stops_at(world, step.policy & wanted, step.path[-1])
                missed = [(area, is_missed(world, area, step.path[-1])) for area in areas]
                if all(is_so for _, is_so in missed):
                    notes += [missed_stop_note(area) for area, _ in missed]
        return list(dict.fromkeys(notes))

    def _on_grid(self, margins: LabelMargins, deadline: Deadline) -> GridPlanner:
        if self._last is None or self._last[0] != margins:
            deadline.report("drawing the margins of the regions")
            changed = with_margins(self.region_grid, margins)
            is_same = changed is self.region_grid
            self._last = (
                margins,
                self._as_drawn if is_same else GridPlanner(changed, self.options),
            )
        return self._last[1]

    def _within_margins(
        self,
        request: PlanRequest,
        choices: list[LabelMargins],
        deadline: Deadline,
        adapt: Adapt = list,
    ) -> Planned:
        """With the first of the margins that leave a plan."""
        margins, *others = choices
        try:
            planner = self._on_grid(margins, deadline)
            return planner.plan(request, margins, deadline.with_new_soft_limit(), adapt)
        except NoPlanError as error:
            if error.code == ErrorCode.TIMEOUT or not others:
                raise self._explained(error, request, margins, deadline) from None
        return self._within_margins(request, others, deadline, adapt)

    def _explained(
        self, error: NoPlanError, request: PlanRequest, margins: LabelMargins, deadline: Deadline
    ) -> NoPlanError:
        """Says so if the pose error or the robot's size is what leaves no way."""
        may_compare = not request.is_replan and not margins.objects
        has_margin = margins.pose_error or (margins.forbidden and may_compare)
        if not has_margin or error.code in (ErrorCode.TIMEOUT, ErrorCode.BAD_START):
            return error
        if may_compare:
            try:
                self._as_drawn.plan(request, NO_MARGINS, deadline.with_new_soft_limit())
            except NoPlanError as without_margins:
                return without_margins
        radius = self.region_grid.world.robot_radius
        body = f"the robot's centre must keep {radius:g} m from what is forbidden"
        pose = (
            f"a pose_error of {margins.pose_error:g} m leaves no way, because it shrinks each goal "
            "and grows each forbidden region by that much"
        )
        causes = [pose] * bool(margins.pose_error) + [body] * bool(margins.forbidden)
        return reworded(error, f"{', and '.join(causes)}: {error}")

    def _among_objects(
        self,
        request: PlanRequest,
        formula: Formula,
        choices: list[LabelMargins],
        deadline: Deadline,
    ) -> Planned:
        """A plan to the objects that are known, or else one to look for them."""
        from complt_ros.planning import exploration  # It is slow to import.

        def around(objects: ObjectMargins) -> list[LabelMargins]:
            return [replace(m, grown=m.grown | objects.avoided, objects=objects) for m in choices]

        def passable(objects: ObjectMargins) -> tuple[RegionGrid, list[Mask]]:
            margins = around(objects)[-1]
            planner = self._on_grid(margins, deadline)
            return planner.region_grid, planner.passable(request, margins, deadline)

        known = exploration.object_choices(request, formula, self.region_grid.world)
        failures = []
        for objects, adapt in exploration.attempts(request, known, passable, deadline):
            own = replace(request, running=None) if objects.viewpoint else request
            try:
                planned = self._within_margins(own, around(objects), deadline, adapt)
            except NoPlanError as error:
                if error.code not in _EXPLORABLE:
                    raise
                failures.append(error)
                continue
            plan = (
                exploration.up_to_first_visit(planned.plan) if objects.viewpoint else planned.plan
            )
            names = ", ".join(sorted(objects.wanted | objects.avoided))
            note = f"the verdict rests on the perception of {names}"
            return planned._replace(plan=with_note(plan, note, first=True))
        failure = failures[len(known) - 1]
        raise reworded(failure, f"{failure}, and the robot has looked everywhere that it can")
