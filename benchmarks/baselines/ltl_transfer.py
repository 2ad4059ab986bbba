"""LTL-Transfer (Liu et al., ICRA 2024), with tabular policies and the relaxed matching criterion.

It learns a policy for each state of each training formula's reward machine. Each edge that leaves
such a state gives an option. A new formula is solved with the options whose edges match its own.
An edge is the set of the board's letters that take it.
"""

import functools
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np

from benchmarks.baselines.reward_machine import RewardMachine
from benchmarks.baselines.trajectory import Trajectory, roll_out
from complt_ros.logic.labels import FREE_SPACE, LabelSet, describe, in_order
from complt_ros.sim.gridworld import GridWorld
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Cell
from complt_ros.world.grid.region_grid import RegionGrid

FORMULAS = 50
MOVES_OF_EXPERIENCE = 4_000
_DISCOUNT = 0.9
_SWEEPS = 100
_DONE = "done"
Letters = frozenset[LabelSet]


@functools.cache
def training_formulas(items: tuple[LabelSet, ...], count: int = FORMULAS) -> list[str]:
    """Visits to two or three waypoints: with hard orders, with soft orders, or in any order."""
    rng = random.Random(0)
    formulas = []
    waypoints = [*map(describe, items), *sorted(FREE_SPACE.union(*items))]
    for _ in range(count):
        chosen = [f"({waypoint})" for waypoint in rng.sample(waypoints, rng.randint(2, 3))]
        orders = [
            rng.choice([f"(!{later} U {first})", f"F({first} & F {later})", "true"])
            for first, later in zip(chosen, chosen[1:], strict=False)
        ]
        formulas.append(" & ".join([*(f"F {waypoint}" for waypoint in chosen), *orders]))
    return formulas


_machine = functools.cache(RewardMachine)


@dataclass(frozen=True, eq=False)
class Option:
    """`policy` keeps to the self edge `stay`. From the cells in `succeeds`, it then takes `out`."""

    policy: dict[Cell, int]
    stay: Letters
    out: Letters
    succeeds: frozenset[Cell]


def edges_of(machine: RewardMachine, state: int, letters: Letters) -> dict[int, Letters]:
    """The letters that lead from the state to each state, itself included."""
    edges = defaultdict(frozenset)
    for letter in sorted(letters, key=sorted):
        edges[machine.transitions[state][letter].target] |= {letter}
    return edges


class Options:
    """The options for one board, learned by batch Q-learning from one random walk."""

    def __init__(self, region_grid: RegionGrid, formulas: list[str] | None = None) -> None:
        self.env = GridWorld(region_grid, images=False)
        rng = random.Random(0)
        info = self.env.reset()[1]
        self._letter = {info["cell"]: info["labels"]}
        self._next = {}
        for _ in range(MOVES_OF_EXPERIENCE):
            cell = info["cell"]
            move = rng.randrange(len(MOVES))
            info = self.env.step(move)[-1]
            self._next[cell, move] = info["cell"]
            self._letter[info["cell"]] = info["labels"]
        self.letters: Letters = frozenset([FREE_SPACE, *self._letter.values()])
        items = in_order(region_grid.world.label_sets)
        self.options = [
            option
            for formula in formulas or training_formulas(items)
            for option in self._learn(_machine(formula, items))
        ]

    def _learn(self, machine: RewardMachine) -> Iterator[Option]:
        cells = {cell: i for i, cell in enumerate(self._letter)}
        to = np.array(
            [[cells[self._next.get((c, m), c)] for m in range(len(MOVES))] for c in cells]
        )
        taken = [[own[letter] for letter in self._letter.values()] for own in machine.transitions]
        target, reward, ended = (
            np.array([[getattr(t, name) for t in row] for row in taken])
            for name in ("target", "reward", "ended")
        )
        q = np.zeros((len(taken), *to.shape))
        for _ in range(_SWEEPS):
            onward = q.max(axis=2)[target, np.arange(len(cells))]
            before = q
            q = (reward + _DISCOUNT * ~ended * onward)[:, to]
            if np.array_equal(q, before):
                break
        for state in machine.states:
            edges = edges_of(machine, state, self.letters)
            moves = q[state].argmax(axis=1)
            step = to[np.arange(len(cells)), moves]
            ends = step
            for _ in cells:  # The policy goes on for as long as the machine stays in this state.
                ends = np.where(target[state, ends] == state, step[ends], ends)
            policy = dict(zip(cells, moves.tolist(), strict=True))
            for other in edges.keys() - {state} if q[state].any() else ():
                won = frozenset(c for c, i in cells.items() if target[state, ends[i]] == other)
                yield Option(policy, edges.get(state, frozenset()), edges[other], won)


def matches(option: Option, stay: Letters, out: Letters, failure: Letters) -> bool:
    """The relaxed criterion: the option may take the edge, cannot fail, and cannot end in vain."""
    return bool(option.stay & stay and option.out & out) and not (
        (option.stay | option.out) & failure or option.out & stay
    )


class LtlTransfer:
    """One new formula. Nothing is trained here."""

    def __init__(self, learned: Options, formula: str) -> None:
        self._env = learned.env
        letters = learned.letters
        machine = self._machine = RewardMachine(formula, letters - {FREE_SPACE})
        graph = nx.DiGraph()
        matched = defaultdict(list)
        graph.add_node(_DONE)
        for state, own in enumerate(machine.transitions):
            edges = edges_of(machine, state, letters)
            failure = frozenset(x for x in letters if own[x].ended and not own[x].reward)
            stay = edges.pop(state, frozenset())
            for target, out in edges.items():
                options = [o for o in learned.options if matches(o, stay, out, failure)]
                if options:
                    target = _DONE if own[min(out, key=sorted)].reward else target
                    graph.add_edge(state, target)
                    matched[state] += [(target, option) for option in options]
        left = nx.shortest_path_length(graph, target=_DONE)
        self._options = {
            state: [
                o for t, o in sorted((x for x in own if x[0] in left), key=lambda x: left[x[0]])
            ]
            for state, own in matched.items()
        }

    def run(self) -> Trajectory:
        return roll_out(self._env, self._act, (self._machine.initial, None))

    def _act(
        self, memory: tuple[int, Option | None], cell: Cell, labels: LabelSet
    ) -> tuple[tuple[int, Option | None], int | None]:
        state, option = memory
        transition = self._machine.transitions[state][labels]
        if transition.ended:
            return memory, None
        if transition.target != state or option is None:
            # A patrol's accepting state has no self edge. A lap starts in the state after it.
            state = self._machine.transitions[transition.target][FREE_SPACE].target
            option = next((o for o in self._options.get(state, ()) if cell in o.succeeds), None)
        return (state, option), option and option.policy[cell]
