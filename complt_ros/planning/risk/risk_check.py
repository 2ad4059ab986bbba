"""The risk check: where could a change of signals leave no plan?

A conjunct that the signals can release, such as a keep-out, only exposes some places. The others
are decided by few and small games. The conjuncts that a letter can break form the core. Each other
conjunct has one game with the core. If that game allows all that the core allows, the conjunct can
be met at any time, so it is independent of the others. If not, it joins the core.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from complt_ros.abstraction.policy_graph import PolicyGraph
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet, as_drawn
from complt_ros.logic.polarity import occurrences
from complt_ros.logic.progression import holds, progression_of
from complt_ros.planning.agenda import Agenda, Progress
from complt_ros.planning.deadline import Deadline
from complt_ros.planning.plan import Risk
from complt_ros.planning.product.conjunct import Conjunct
from complt_ros.planning.product.tasks import Task
from complt_ros.planning.risk import guards
from complt_ros.planning.risk.arena import Arena, Position
from complt_ros.planning.risk.exposure import exposure_of, is_released_by
from complt_ros.planning.risk.game import MOST_STATES, Game
from complt_ros.planning.risk.game_risks import fatal_changes, later_states
from complt_ros.planning.risk.table import Table, TooLargeError, table_of
from complt_ros.planning.steps import DriveStep, Route

Games = dict[object, Game | None]
"""Games of earlier plans on one map. None stands for one that was too large."""

_MOST_RISKS = 50
_MOST_GAMES = 1000


class _Played(NamedTuple):
    game: Game
    members: tuple[Progress, ...]
    start: int


class RiskCheck:
    """The robot is in the `region`, and needs `braking_m` metres to stop.

    `is_complete` is false if a part was too large. The others are used all the same.
    """

    def __init__(
        self,
        agenda: Agenda,
        region: int,
        graph: PolicyGraph,
        braking_m: float,
        known: Games,
        deadline: Deadline,
    ) -> None:
        self._region = region
        self._graph = graph
        self._braking_m = braking_m
        self._known = known
        self._deadline = deadline
        self._reserve = deadline.remaining / 2
        self._site = graph.region_grid.world.site
        if any(map(self._names_signal, agenda.conjuncts)):
            agenda = agenda.starting_in(graph.region_grid.regions[region].labels, self._site)
        self._agenda = agenda
        self._required = [c for c in agenda.conjuncts if c.price is None and not c.is_done]
        self._with_signals = [c for c in self._required if self._names_signal(c)]
        self._exposed: dict[LabelSet, list[Risk]] = {}
        self._played: list[_Played] = []
        self._tables: dict[Progress, Table] = {}
        self.is_complete = True
        self.stays_safe = True
        """False if the start is not safe."""
        self.risky: frozenset[int] = frozenset()
        """The labelled regions in which the robot may be exposed."""
        if self._with_signals:
            deadline.report("checking the risks")
            with deadline.not_searching():
                self._check()

    def _names_signal(self, conjunct: Progress) -> bool:
        site = self._site
        has_facts = bool(conjunct.fact_names.facts)
        return has_facts and not site.signal_names.isdisjoint(site.names_for([conjunct.formula]))

    def _check(self) -> None:
        formulas = [conjunct.formula for conjunct in self._agenda.conjuncts]
        whens = [action.when for action in self._site.actions_for(self._site.names_for(formulas))]
        # With the names of those that are done too, the places stay the same for a whole mission.
        self._names = FREE_SPACE.union(*(progression_of(f).names for f in (*formulas, *whens)))
        numbers = {FREE_SPACE: 0}
        labels = (region.labels & self._names for region in self._graph.region_grid.regions)
        self._place_of = np.array([numbers.setdefault(own, len(numbers)) for own in labels])
        self._places = list(numbers)
        if in_games := self._expose_places([*formulas, *whens]):
            try:
                self._play_all(in_games)
            except TooLargeError:
                self.is_complete = False
        self._played = [played for played in self._played if not played.game.safe.all()]
        # The map shows only the objects that the robot has seen.
        members = self._required if in_games else self._with_signals
        objects = self._graph.region_grid.world.objects
        self.is_complete &= all(c.formula.labels.isdisjoint(objects) for c in members)
        is_exposed = np.array([place in self._exposed for place in self._places])[self._place_of]
        self.stays_safe = not is_exposed[self._region]
        for game, _, start in self._played:
            self.stays_safe &= bool(game.safe[start])
            is_exposed[game.exposed_regions] = True
        self._is_exposed = is_exposed
        self.risky = frozenset(np.flatnonzero(is_exposed & self._graph.labelled).tolist())

    def _expose_places(self, formulas: Sequence[Formula]) -> list[Progress]:
        """Returns the conjuncts that need a game."""
        wanted = {(o.label, o.positive) for formula in formulas for o in occurrences(formula)}
        signals = self._site.signal_names
        helpful = {n: value for n, value in wanted if n in signals and (n, not value) not in wanted}
        in_games = []
        for conjunct in self._with_signals:
            try:
                table = self._table(conjunct)
            except TooLargeError:
                self.is_complete = False
                continue
            exposure = exposure_of(table, signals)
            is_released = exposure.is_by_place and is_released_by(table, helpful)
            if not is_released:
                in_games.append(conjunct)
            for place in self._places if exposure.inside or exposure.at_border else ():
                own = place & table.progression.names
                inside = exposure.inside.get(own, [])
                text = str(conjunct.formula)
                risks = [Risk(*change, own, text) for change in inside if is_released]
                for change in exposure.at_border.get(own, []) if self._braking_m else []:
                    if not (is_released and change in inside):
                        risks.append(Risk(*change, own, text, self._braking_m))
                if risks:
                    self._exposed.setdefault(place, []).extend(risks)
        return in_games

    def _table(self, conjunct: Progress) -> Table:
        if conjunct not in self._tables:
            self._tables[conjunct] = table_of(conjunct, self._places)
        return self._tables[conjunct]

    def _limits(self, conjunct: Progress) -> bool:
        table = self._table(conjunct)
        return table.is_breakable or table.is_persistent

    def _play_all(self, in_games: list[Progress]) -> None:
        states = sum(len(game.keys) for game in self._known.values() if game)
        if len(self._known) > _MOST_GAMES or states > 3 * MOST_STATES:
            self._known.clear()
        others = [c for c in self._required if c not in self._with_signals]
        invariants = [c for c in others if c.is_about_places_only]
        others = [c for c in others if c not in invariants and not self._names_object(c)]
        self._arena = self._arena_without(invariants)
        lasting = (c for c in others if not c.progression.subformulas.is_finite)
        names = self._site.names_for(conjunct.formula for conjunct in in_games)
        # If nothing can close a way for ever, the other goals can be met before or after these.
        may_interfere = names & self._site.flags or any(map(self._limits, (*in_games, *lasting)))
        members = [c for c in in_games if not self._names_object(c)]
        members += others if may_interfere else []
        core = list(filter(self._limits, members))
        self._played = [self._play(core)] if core else []
        while rest := [c for c in members if c not in core]:
            self._played = [self._play([*core, conjunct]) for conjunct in rest]
            joining = [own[-1] for game, own, at in self._played if game.restricted[at]]
            if not joining or not all(game.safe[at] for game, _, at in self._played):
                return
            core += joining
        self._played = [self._play(core)] if core else []

    def _names_object(self, conjunct: Progress) -> bool:
        objects = self._graph.region_grid.world.objects
        return any(o.positive and o.label in objects for o in occurrences(conjunct.formula))

    def _arena_without(self, invariants: Sequence[Progress]) -> Arena:
        forbidden = set()
        for conjunct in invariants:
            names = conjunct.progression.names
            bad = {
                own for own in {p & names for p in self._places} if not holds(conjunct.formula, own)
            }
            forbidden |= {place for place in self._places if place & names in bad}
        is_allowed = np.array([place not in forbidden for place in self._places])[self._place_of]
        borders = self._graph.borders
        return Arena(
            self._names,
            frozenset(self._exposed),
            frozenset(forbidden),
            self._agenda.banned,
            self._site,
            self._places,
            self._place_of,
            borders[is_allowed[borders[:, 1]]],
        )

    def _play(self, members: Sequence[Progress]) -> _Played:
        tables = tuple(map(self._table, members))
        key = (tables, self._arena)
        start = _position(tables, self._agenda.only(members), self._region)
        if (game := self._known.get(key)) is None and key in self._known:
            raise TooLargeError
        if game is None or game.find(start) is None:
            self._known[key] = None
            game = self._known[key] = Game(self._arena, tables, start, self._check_time)
        return _Played(game, tuple(members), game.find(start) or 0)

    def _check_time(self) -> None:
        if self._deadline.remaining < self._reserve:
            raise TooLargeError

    @property
    def has_exposure(self) -> bool:
        return bool(self._exposed or self._played)

    def guards(self, tasks: Sequence[Task]) -> list[Conjunct]:
        """Conjuncts that allow only the plans without risk."""
        automata = []
        if self._exposed:
            safe = (place for place in self._places if place not in self._exposed)
            automata.append(guards.staying_in(safe, self._signalled_names))
        for game, _, start in self._played:
            if (game.viable & ~game.safe & ~game.in_exposed_place).any():
                with suppress(TooLargeError):
                    automata.append(guards.staying_safe(game, start, tasks))
        return [Conjunct(Formula("true"), own, FREE_SPACE, frozenset([0])) for own in automata]

    def parking_outside(self) -> Conjunct:
        """A conjunct that makes the plan end where the robot is not exposed."""
        exposed = set(self._place_of[self._is_exposed].tolist())
        safe = (place for i, place in enumerate(self._places) if i not in exposed)
        automaton = guards.staying_in(safe, self._signalled_names).eventually
        return Conjunct.added(automaton, self._places[self._place_of[self._region]])

    @property
    def _signalled_names(self) -> LabelSet:
        names = FREE_SPACE.union(*(c.progression.names for c in self._with_signals))
        return names - self._site.facts

    def risks(self, route: Route) -> tuple[Risk, ...] | None:
        """Those of the route, and of the plans that signals may ask for later."""
        found: list[Risk] = []
        if self.has_exposure:
            regions = [self._region, *(r for step in route.steps for r in _regions_of(step))]
            found += self._in_places([self._places[self._place_of[region]] for region in regions])
        is_complete = self.is_complete
        for game, members, _ in self._played:
            planned = np.zeros(len(game.keys), bool)
            visited = map(game.find, self._positions(game, members, route))
            planned[[state for state in visited if state is not None]] = True
            if (planned := planned & ~game.safe).any():
                found += (own := self._of_game(game, later_states(game, planned)))
                found += [] if own else self._of_game(game, game.viable)
                is_complete = False
        drawn = (replace(risk, place=as_drawn(risk.place)) for risk in dict.fromkeys(found))
        listed = tuple(dict.fromkeys(drawn))[:_MOST_RISKS]
        return listed if listed or is_complete else None

    def _of_game(self, game: Game, states: np.ndarray) -> list[Risk]:
        return [*fatal_changes(game, states), *self._in_places(game.places_of(states))]

    def _in_places(self, places: Sequence[LabelSet]) -> list[Risk]:
        return [risk for place in places for risk in self._exposed.get(place, ())]

    def _positions(
        self, game: Game, members: Sequence[Progress], route: Route
    ) -> Iterator[Position]:
        agenda = self._agenda.only(members)
        region = self._region
        yield _position(game.tables, agenda, region)
        for step in route.steps + route.cycle:
            for region, place in zip(_regions_of(step), step.word, strict=True):
                agenda = agenda.entered(place, self._site)
                yield _position(game.tables, agenda, region)
            if not step.word:
                agenda = agenda.after([step], self._site)
                yield _position(game.tables, agenda, region)


def _regions_of(step: object) -> list[int]:
    """The regions of one stage are equivalent, so any of them will do."""
    return [min(stage) for stage in step.stages[1:]] if isinstance(step, DriveStep) else []


def _position(tables: Sequence[Table], agenda: Agenda, region: int) -> Position:
    pairs = zip(tables, agenda.conjuncts, strict=True)
    return Position(region, agenda.facts, tuple(table.state_of(own) for table, own in pairs))
