"""Plans with margins around the labels: for the pose error, and for overlapping or thin goals."""

from dataclasses import replace

from complt_ros.errors import ErrorCode, InputError, NoPlanError
from complt_ros.logic.automata import Automaton
from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet, union_label
from complt_ros.logic.polarity import allow_unions, has_next, occurrences, rename_negative
from complt_ros.margins.choice import NO_MARGINS, LabelMargins
from complt_ros.margins.shapes import narrowed_shapes, with_margins
from complt_ros.objects.model import ObjectMargins
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.plan import Plan, PlanOptions, PlanRequest
from complt_ros.planning.planner import Adapt, Planner
from complt_ros.world.geometry import Mask
from complt_ros.world.grid.region_grid import RegionGrid


class MarginPlanner:
    """A mission's first plan chooses its margins. Its replans pass them in the request."""

    def __init__(self, region_grid: RegionGrid, options: PlanOptions) -> None:
        self.region_grid, self.options = region_grid, options
        self._plain: Planner | None = None
        self._last: tuple[LabelMargins, Planner] | None = None

    @property
    def plain(self) -> Planner:
        """The planner of the world as it is drawn."""
        self._plain = self._plain or Planner(self.region_grid, self.options)
        return self._plain

    def plan(
        self, request: PlanRequest, deadline: Deadline | None = None
    ) -> tuple[Plan, tuple[Automaton, ...], LabelMargins]:
        deadline = deadline or Deadline(self.options.time_limit)
        if request.formula.labels.isdisjoint(self.region_grid.world.objects):
            return self.plan_among(None, request, deadline)
        from complt_ros.planning.object_planner import plan_with_objects  # It is slow to import.

        return plan_with_objects(self, request, deadline)

    def plan_among(
        self,
        objects: ObjectMargins | None,
        request: PlanRequest,
        deadline: Deadline,
        adapt: Adapt = list,
    ) -> tuple[Plan, tuple[Automaton, ...], LabelMargins]:
        """Plans with regions around these objects."""
        began = deadline.elapsed
        *preferred, last = self._choices_among(objects, request)
        for margins in preferred:
            try:
                return self._plan_with(request, margins, deadline, began, adapt)
            except NoPlanError as error:
                if error.code == ErrorCode.TIMEOUT:
                    raise
        try:
            plan, automata, margins = self._plan_with(request, last, deadline, began, adapt)
        except NoPlanError as error:
            raise self._explained(error, request, last, deadline) from None
        if preferred and any(
            a.stop for a in self.region_grid.world.areas if a.labels & preferred[0].narrowed
        ):
            notes = [plan.message, "no plan passes through the stop pose of every goal"]
            plan = replace(plan, message="; ".join(filter(None, notes)))
        return plan, automata, margins

    def passable(
        self, objects: ObjectMargins, request: PlanRequest, deadline: Deadline
    ) -> tuple[RegionGrid, list[Mask]]:
        """The region grid with these objects, and `Planner.passable` on it."""
        margins = self._choices_among(objects, request)[-1]
        planner, renamed = self._prepare(request, margins, deadline)
        return planner.region_grid, planner.passable(renamed, deadline)

    def _choices_among(
        self, objects: ObjectMargins | None, request: PlanRequest
    ) -> list[LabelMargins]:
        choices = [request.margins] if request.margins else self._choices(request.formula)
        if objects is None:
            return choices
        return [replace(m, grown=m.grown | objects.avoided, objects=objects) for m in choices]

    def _choices(self, formula: Formula) -> list[LabelMargins]:
        """With narrowed goals first. A goal such as `a & b` may lie only in an overlap."""
        error, facts = self.options.pose_error, self.region_grid.world.site.facts
        found = {o for o in occurrences(formula) if o.label not in facts}
        negative = frozenset(o.label for o in found if not o.positive)
        wanted = goals(formula) - facts - {o.label for o in found if o.positive and o.held}
        if not error:
            # A goal with a stop is always listed, because an obstacle may cut its stop off later.
            with_stop = (area.labels for area in self.region_grid.world.areas if area.stop)
            narrowed = (wanted - negative) & frozenset().union(*with_stop)
            narrowed |= narrowed_shapes(self.region_grid, wanted - narrowed).keys()
            first = LabelMargins(grown=negative & narrowed, narrowed=frozenset(narrowed))
            return [first, NO_MARGINS] if narrowed and not has_next(formula) else [NO_MARGINS]
        if has_next(formula):
            message = (
                "with a pose_error, it is not known which region comes next: use F or U, not X"
            )
            raise InputError(ErrorCode.BAD_FORMULA, message)
        shrunk = {frozenset([o.label]) for o in found if o.positive}

        def add_union(union: LabelSet) -> str:
            shrunk.add(union)
            return union_label(union)

        allow_unions(formula, add_union)
        margins = LabelMargins(error, frozenset(shrunk), negative)
        return [replace(margins, narrowed=wanted), margins] if wanted else [margins]

    def _prepare(
        self, request: PlanRequest, margins: LabelMargins, deadline: Deadline
    ) -> tuple[Planner, PlanRequest]:
        if self._last is None or self._last[0] != margins:
            deadline.report("drawing the margins of the regions")
            changed = with_margins(self.region_grid, margins)
            same = changed is self.region_grid
            self._last = (margins, self.plain if same else Planner(changed, self.options))
        formula = allow_unions(request.formula, union_label) if margins.shrunk else request.formula
        formula = rename_negative(formula, margins.grown_names)
        return self._last[1], replace(request, formula=formula)

    def _plan_with(
        self,
        request: PlanRequest,
        margins: LabelMargins,
        deadline: Deadline,
        began: float,
        adapt: Adapt,
    ) -> tuple[Plan, tuple[Automaton, ...], LabelMargins]:
        planner, renamed = self._prepare(request, margins, deadline)
        plan, automata = planner.plan(renamed, deadline.with_new_soft_limit(), adapt)
        spent = 1e3 * (deadline.elapsed - began)
        return replace(plan, formula=str(request.formula), planning_ms=spent), automata, margins

    def _explained(
        self, error: NoPlanError, request: PlanRequest, margins: LabelMargins, deadline: Deadline
    ) -> NoPlanError:
        """Says so if the pose error is what leaves no way."""
        if not margins.pose_error or error.code in (ErrorCode.TIMEOUT, ErrorCode.BAD_START):
            return error
        if request.states is None and not margins.objects:
            try:
                self.plain.plan(request, deadline.with_new_soft_limit())
            except NoPlanError as without_margins:
                return without_margins
        cause = (
            f"a pose_error of {margins.pose_error:g} m leaves no way, because it shrinks each goal "
            f"and grows each forbidden region by that much: {error}"
        )
        return NoPlanError(error.code, cause)
