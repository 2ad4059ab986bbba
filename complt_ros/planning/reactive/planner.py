"""Plans an agenda as if the signals keep their values. If not, the mission loop asks again."""

from collections.abc import Sequence
from dataclasses import replace

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.conjuncts import goals
from complt_ros.logic.formula import Formula, eventually
from complt_ros.logic.labels import FREE_SPACE, LabelSet, describe
from complt_ros.logic.spot_translation import translate
from complt_ros.objects.model import VIEWPOINT
from complt_ros.planning.agenda import RULE, Agenda, Progress
from complt_ros.planning.conjunct import Conjunct
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.exact.infeasibility import explain
from complt_ros.planning.exact.product_search import ProductSearch
from complt_ros.planning.plan import Plan, PlanRequest
from complt_ros.planning.reactive.moves_to_steps import steps_of, visits_of
from complt_ros.planning.reactive.product import Product, Situation, mask_of
from complt_ros.planning.reactive.routes import Routes
from complt_ros.planning.reactive.search import BEAM, Goal, Move, Search
from complt_ros.planning.reactive.stages import first_moves, last_moves
from complt_ros.planning.risk.risk_check import Games, RiskCheck
from complt_ros.planning.steps import Step, path_of
from complt_ros.world.geometry import Cell, Point

_PLANNER = -1  # the owner of goals that the planner adds
_LOOK = eventually(frozenset([VIEWPOINT]))


class ReactivePlanner:
    """Keeps the games and the routes of one region grid from one plan to the next."""

    def __init__(self, graph: PolicyGraph, search: ProductSearch) -> None:
        self._graph, self._grid, self._search = graph, graph.region_grid, search
        self._labels = [region.labels for region in self._grid.regions]
        self._explores = any(VIEWPOINT in labels for labels in self._labels)
        self._games: Games = {}
        self._routes: Routes | None = None

    def plan(self, request: PlanRequest, deadline: Deadline) -> Plan:
        assert request.agenda is not None
        cell = self._locate(request.start, request.agenda.place)
        region, site = self._grid.region_at(cell), self._grid.world.site
        agenda = self._read_start(request.agenda, region.labels, request.missed_stop)
        deadline.report("tabulating the conjuncts")
        product = Product(agenda.conjuncts, self._labels, site, agenda.banned)
        entrances = self._search.everywhere(product.names, deadline)
        routes = self._routes
        if not (routes and routes.entrances is entrances and routes.place_of == product.place_of):
            routes = self._routes = Routes(entrances, product.place_of)
        macros, node = entrances.macros, self._graph.node(cell)
        opens = agenda.visiting and bool(region.stop or region.dwell)
        begin = macros.stops.get(region.id, node) if opens else node
        start = Move(begin, Situation(agenda.facts, product.states))

        deadline.report("checking the risks")
        # While the robot explores, the map does not show whether a goal that is an object is near.
        unknown = self._grid.world.objects.keys() if self._explores else FREE_SPACE
        own = enumerate(product.conjuncts[: product.required])
        members = [i for i, conjunct in own if goals(conjunct.formula).isdisjoint(unknown)]
        visit = (region.id, start.after)
        check = RiskCheck(product, members, macros.borders, visit, self._games, deadline)
        check.is_complete &= not self._explores
        if failing := check.failing():
            raise self._no_plan([product.conjuncts[i] for i in failing], region.id, deadline)

        deadline.report("searching")
        search = Search(product, routes, check, agenda.standby, deadline)
        if self._keeps(agenda, search, start):
            return Plan("", agenda.route, risks=check.risks(()))
        if not (found := self._moves(product, search, start)) and check.stays_safe:
            check.allow_risks()
            found = self._moves(product, search, start)
        if not found:
            raise self._no_plan(product.conjuncts[: product.required], region.id, deadline)
        moves, is_lap = found
        steps, nodes = steps_of(macros, node, moves, opens, agenda.at_stop)
        risks = check.risks(visits_of(product, self._graph, start, moves))
        return Plan(
            formula="",
            prefix=() if is_lap else steps,
            cycle=steps if is_lap else (),
            length_m=round(sum(step.length_m for step in steps), 9) + 0.0,
            path=path_of(steps, self._grid.waypoint(cell)),
            proven_shortest=search.is_exact and not is_lap,
            message=_notes(steps, is_lap, agenda.standby),
            risks=risks,
        )

    def _locate(self, point: Point, place: LabelSet | None) -> Cell:
        """Near a border, the robot is on the side that the executor has reported."""
        cell = self._grid.locate(point)
        here = self._grid.region_at(cell).id
        for region in (here, *self._graph.adjacent[here]):
            if place is not None and self._labels[region] - {VIEWPOINT} == place - {VIEWPOINT}:
                if near := cell if region == here else self._grid.nearest_cell(point, region):
                    return near
        return cell

    def _read_start(self, agenda: Agenda, labels: LabelSet, missed_stop: LabelSet) -> Agenda:
        """Each conjunct reads the start's letter, unless it is the last that it has read."""
        added = [Progress(_LOOK, _PLANNER)] * self._explores
        added += [Progress(eventually(missed_stop), _PLANNER, urgent=True)] * bool(missed_stop)
        conjuncts, visiting = [], agenda.visiting
        for conjunct in (*agenda.conjuncts, *added):
            if conjunct.state is None or conjunct.place != labels:
                visiting |= conjunct.is_errand(labels, agenda.facts)
                conjunct = conjunct.read(labels, agenda.facts, self._grid.world.site.urgent)
            if conjunct.is_broken and conjunct.owner != RULE and conjunct.price is None:
                message = f"starting in {describe(labels)} already breaks `{conjunct.formula}`"
                raise NoPlanError(ErrorCode.START_VIOLATES, message)
            conjuncts.append(conjunct)
        return replace(agenda, conjuncts=tuple(conjuncts), visiting=visiting)

    def _keeps(self, agenda: Agenda, search: Search, start: Move) -> bool:
        """Whether the running leg goes on, so that signals cannot turn the robot round for ever."""
        regions = tuple(min(stage) for step in agenda.route for stage in step.stages[1:])
        word = [labels for step in agenda.route for labels in step.word]
        if not regions or max(regions) >= len(self._labels):
            return False
        is_same_map = word == [self._labels[region] for region in regions]
        is_calm = not any(c.urgent and not c.passive for c in agenda.conjuncts)
        return is_same_map and is_calm and search.follow(start.after, regions) is not None

    def _moves(
        self, product: Product, search: Search, start: Move
    ) -> tuple[list[Move], bool] | None:
        first = first_moves(product, search, start)
        if self._explores:
            due = mask_of(conjunct.formula == _LOOK for conjunct in product.conjuncts)
            rest = search.run([start, *first][-1], Goal(due))
            return None if rest is None else (first + rest, False)
        # What follows the first moves is planned again when they are done.
        if first and (found := last_moves(product, search, first[-1], BEAM // 2)):
            return first + found[0], found[1]
        return last_moves(product, search, start)

    def _no_plan(self, core: Sequence[Progress], region: int, deadline: Deadline) -> NoPlanError:
        world, formulas = self._grid.world, [c.formula for c in core]
        if any(c.progression.is_persistent for c in core) and len(core) > 1:
            cause = "no place to park satisfies them all, and a reactive patrol cannot use F G"
            return NoPlanError(ErrorCode.CONFLICT, f"{_quoted(formulas)}: {cause}")
        if world.site.names_for(formulas).isdisjoint(world.site.facts):
            parts = [_conjunct(c, self._labels[region]) for c in core if not c.is_broken]
            if parts:
                return explain(parts, self._graph, region, True, deadline.with_new_soft_limit())
        wanted = FREE_SPACE.union(*map(goals, formulas)) - world.site.facts
        if missing := sorted(wanted.difference(*self._labels)):
            message = f"{_quoted(formulas)} needs {' or '.join(missing)}, which no region has"
            return NoPlanError(ErrorCode.NO_REGION, message)
        if len(core) == 1:
            message = f"{_quoted(formulas)} cannot be met from here, whatever the signals do"
            return NoPlanError(ErrorCode.UNREACHABLE, message)
        message = f"{_quoted(formulas[-1:])} conflicts with {_quoted(formulas[:-1])} on this map"
        return NoPlanError(ErrorCode.CONFLICT, f"{message}, whatever the signals do")


def _conjunct(progress: Progress, labels: LabelSet) -> Conjunct:
    automaton = translate(progress.remainder)
    states = automaton.read([automaton.initial], labels)
    return Conjunct(progress.formula, automaton, goals(progress.formula), states)


def _quoted(formulas: Sequence[Formula]) -> str:
    return " and ".join(f"`{formula}`" for formula in formulas)


def _notes(steps: Sequence[Step], is_lap: bool, standby: bool) -> str:
    waits = dict.fromkeys(step.wait_for for step in steps if step.wait_for)
    notes = [f"the robot will wait for {' and '.join(waits)}"] * bool(waits)
    notes += ["each further lap is planned when it begins"] * is_lap
    if not steps:
        notes.append("no move is needed" + (" yet" if standby else ": staying here satisfies it"))
    return "; ".join(notes)
