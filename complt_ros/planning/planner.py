"""From a formula and a start to a sequence of policies."""

from collections.abc import Sequence
from dataclasses import replace

import networkx as nx

from complt_ros.abstraction.policy_graph import Floor
from complt_ros.abstraction.pruning import stages
from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.logic.automata import Automaton
from complt_ros.logic.conjuncts import conjuncts, goals
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet, describe
from complt_ros.logic.ltl_monitor import States
from complt_ros.logic.spot_translation import translate
from complt_ros.planning.actions_to_steps import simplified, to_steps
from complt_ros.planning.astar import Search
from complt_ros.planning.conjunct import Alphabet, Part
from complt_ros.planning.deadline import Clock
from complt_ros.planning.dfa import Joint, in_turn, lead_in
from complt_ros.planning.entrance_graph import Places
from complt_ros.planning.heuristic import Estimator
from complt_ros.planning.infeasibility import explain
from complt_ros.planning.lasso_search import Patrol
from complt_ros.planning.macro_actions import Move, Routes
from complt_ros.planning.plan import Plan, PlanOptions
from complt_ros.world.geometry import Cell
from complt_ros.world.region_grid import Board

Solution = tuple[Sequence[Move], Sequence[Move], bool]
"""A prefix, a cycle, and whether they are proven the shortest."""


class Planner:
    """Holds one board's pruned transition system and its policies' paths, for any formula.

    The time limit cannot interrupt Spot. `PlanningWorker` runs a planner where it can.
    """

    def __init__(self, board: Board, options: PlanOptions) -> None:
        self.board, self.options = board, options
        self._floor = Floor(board)
        self.transition_system: nx.DiGraph = stages(self._floor, options.pruning)["pruned"]
        self._routes = Routes(self._floor, self.transition_system, options)
        self._places = Places(self._routes)

    def plan(
        self,
        formula: Formula,
        start: Cell,
        states: States | None = None,
        owed: Sequence[LabelSet] = (),
    ) -> tuple[Plan, tuple[Automaton, ...]]:
        """A plan, and the automata that a monitor needs to follow it. Raises NoPlanError.

        To replan, pass the monitor's `states`, which have read the start's labels already.
        The prefix then enters regions with the `owed` label sets, in order and as errands: what
        was left of an interrupted lap.
        """
        clock = Clock(self.options.time_limit)
        if not (self.board.grid.holds(start) and self.board.is_open[start]):
            raise NoPlanError(ErrorCode.BAD_START, f"the robot has no room in the cell {start}")
        node, region = int(self._floor.index[start]), self.board.region_at(start)
        parts = _parts(formula, clock)
        opening = []
        if states is None:
            if any(part.is_errand(part.states, region.labels) for part in parts):
                errand = self._routes.follow(0, node, 0, errand=True)
                opening = [errand] if errand and (region.stop or region.dwell) else []
            states = tuple(part.automaton.read(part.states, region.labels) for part in parts)
        parts = [replace(part, states=own) for part, own in zip(parts, states, strict=True)]

        begin = opening[0].end if opening else node
        solution = all(states) and self._solve(parts, begin, owed, clock)
        if not solution and owed:
            message = f"the lap cannot go on through {', '.join(map(describe, owed))}"
            raise NoPlanError(ErrorCode.CONFLICT, message)
        if not solution:
            rest = Clock(self.options.time_limit - clock.elapsed)
            raise explain(parts, self._floor, region.id, self.options.pins, rest)
        prefix, cycle, proven = solution
        moves = [*opening, *simplified(self._routes, prefix)]
        prefix_steps, lead = to_steps(self._routes, self.transition_system, moves)
        cycle_steps, lap = to_steps(self._routes, self.transition_system, cycle)
        path = self.board.waypoints(self._floor.cells[[node, *lead, *lap]])
        notes = [] if proven else ["the plan is valid, but not proven shortest"]
        if not moves and not cycle:
            notes.append("no move is needed: staying here satisfies the formula")
        elif not cycle and any(_only_by_staying(part) for part in parts):
            parked = describe(self.board.regions[self._routes.regions(moves[-1])[-1]].labels)
            notes.append(f"parking in {parked} satisfies the formula")
        plan = Plan(
            formula=str(formula),
            prefix=prefix_steps,
            cycle=cycle_steps,
            length_m=round(sum(step.length_m for step in (*prefix_steps, *cycle_steps)), 9) + 0.0,
            path=tuple((x, y) for x, y in path.tolist()),
            proven_shortest=proven,
            message="; ".join(notes),
            planning_ms=1e3 * clock.elapsed,
        )
        return plan, tuple(part.automaton for part in parts)

    def _solve(
        self, parts: Sequence[Part], start: int, owed: Sequence[LabelSet], clock: Clock
    ) -> Solution | None:
        """A finite plan if there is one, and otherwise a patrol."""
        alphabet = Alphabet([region.labels for region in self.board.regions], parts, bool(owed))
        parking = [[letter] for letter in range(len(alphabet.letters))]
        here = alphabet.of_region[self._floor.region[start]]
        machines = [lead_in(part, parking, here, alphabet, clock) for part in parts]
        joint = Joint([*machines, in_turn(owed, len(parking), alphabet)] if owed else machines)
        if joint.endings:
            endings = [1 << letter for letter in alphabet.of_region]
            estimate = Estimator(joint, self._places, alphabet, clock).toward(endings)
            search = Search(self._places, alphabet, joint, endings, estimate, clock)
            if found := search.run([start]):
                return found.moves, (), search.proven
        patrol = Patrol(self._places, parts, alphabet, start, owed, clock)
        lasso = patrol.plan()
        return (lasso.prefix, lasso.cycle, patrol.proven) if lasso else None


def _parts(formula: Formula, clock: Clock) -> list[Part]:
    parts = []
    for conjunct in conjuncts(formula):
        clock.check()
        automaton = translate(conjunct)
        parts.append(Part(conjunct, automaton, goals(conjunct), frozenset([automaton.initial])))
    return parts


def _only_by_staying(part: Part) -> bool:
    """Whether the part has goals that no finite word settles, as `GF a` and `FG a` have."""
    automaton = part.automaton
    return bool(part.goals) and not any(
        state in automaton.repeating([frozenset()]) for state in automaton.states
    )
