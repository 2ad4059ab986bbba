"""Zero-shot Skill Machines (Nangue Tasse et al., ICLR 2024).

The state holds the cell and the constraints: which labels have changed their truth value since the
skill began. A goal is a label set and such constraints. Each label has two primitives, `p_label`
for goals that have it and `c_label` for goals on the way to which it changed. Value iteration on
the reward machine picks each state's skill: the best edge's condition, and not the constraints of
the edges that fail. There is no transition system.

Two things favour it. Its values are exact backups on what the trained network sees, as ours are.
And it takes only edges that some region of the board can take, where the original assumes that
all can be, and so would look for an item that is both a blue square and a purple circle.
"""

import itertools

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from benchmarks.baselines.reward_machine import RewardMachine, Transition
from benchmarks.baselines.trajectory import Trajectory, look, roll_out
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.logic.parser import parse
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.policies.composition import compose
from complt_ros.policies.primitives import SemanticGrid, Values
from complt_ros.sim.gridworld import GridWorld
from complt_ros.world.costs import MOVES, CellGraph
from complt_ros.world.geometry import Cell

_DISCOUNT = 0.9
_SWEEPS = 50

Memory = tuple[int, LabelSet, LabelSet]
"""The machine's state, the last labels, and the constraints."""


class WorldValues:
    """Every primitive's Q(s, g, a) on one percept. An accepted goal earns 1, and any other 0."""

    def __init__(self, percept: SemanticGrid) -> None:
        self.percept = percept
        self._names = sorted(FREE_SPACE.union(*percept.label_sets))
        self._cells = CellGraph(~percept.blocked, percept.label, percept.penalised)
        self._kinds = 1 << len(self._names)
        of_label = np.array([self._bits(labels) for labels in percept.label_sets])
        label = percept.label[~percept.blocked].astype(int)
        # Axes: cell, constraints, move. A goal's constraints leave out the move that ends in it.
        to = self._cells.neighbours[:, None, :]
        constraints = np.arange(self._kinds)[None, :, None]
        changed = of_label[label][:, None, None] ^ of_label[label][to]
        self._next = (to * self._kinds + (constraints | changed)).reshape(-1, len(MOVES))
        self._goal = (label[to] * self._kinds + constraints).reshape(-1, len(MOVES))
        edges = self._next.size
        self._graph = csr_matrix(
            (np.ones(edges), self._next.ravel(), np.arange(0, edges + 1, len(MOVES))),
            shape=(len(self._next),) * 2,
        )
        goal_labels, goal_constraints = np.divmod(
            np.arange(len(of_label) * self._kinds), self._kinds
        )
        self._accepts = {
            f"{kind}_{name}": (bits >> i & 1)[:, None]
            for kind, bits in (("p", of_label[goal_labels]), ("c", goal_constraints))
            for i, name in enumerate(self._names)
        }

    def _bits(self, labels: LabelSet) -> int:
        return sum(1 << i for i, name in enumerate(self._names) if name in labels)

    def at(self, cell: Cell, constraints: LabelSet) -> Values:
        state = self._cells.index[cell] * self._kinds + self._bits(constraints)
        top = np.zeros((len(self.percept.label_sets) * self._kinds, len(MOVES)))
        for move, steps in enumerate(dijkstra(self._graph, indices=self._next[state])):
            reached = np.isfinite(steps)
            value = _DISCOUNT ** (1 + steps[reached].repeat(len(MOVES)))
            np.maximum.at(top[:, move], self._goal[reached].ravel(), value)
            top[self._goal[state, move], move] = 1.0
        primitives = {name: top * accepts for name, accepts in self._accepts.items()}
        return Values(primitives, top, np.zeros_like(top))


class SkillMachine:
    """One formula on one board. Nothing is trained here."""

    def __init__(self, policy_input: PolicyInput, formula: str) -> None:
        self._policy_input = policy_input
        region_grid = policy_input.region_grid
        self._machine = RewardMachine(formula, region_grid.label_sets)
        worth = [0.0] * len(self._machine.states)

        def q(transition: Transition) -> float:
            return transition.reward + (not transition.ended) * _DISCOUNT * worth[transition.target]

        leaving = [list(dict.fromkeys(own.values())) for own in self._machine.transitions]
        for _, state in itertools.product(range(_SWEEPS), self._machine.states):
            worth[state] = max(map(q, leaving[state]))
        self.skills = [
            _skill(max(own, key=q), [t for t in own if q(t) == 0], region_grid.world.labels)
            for own in leaving
        ]
        self._values: WorldValues | None = None

    def run(self) -> Trajectory:
        self._env = GridWorld(self._policy_input.region_grid, images=False)
        start = self._policy_input.region_grid.region_at(self._env.reset()[1]["cell"]).labels
        return roll_out(self._env, self._act, (self._machine.initial, start, FREE_SPACE))

    def _act(self, memory: Memory, cell: Cell, labels: LabelSet) -> tuple[Memory, int | None]:
        state, before, constraints = memory
        transition = self._machine.transitions[state][labels]
        constraints = constraints | (before ^ labels) if transition.target == state else FREE_SPACE
        memory = (transition.target, labels, constraints)
        if transition.ended:
            return memory, None
        look(self._policy_input, self._env, cell)
        if self._values is None or self._values.percept is not self._policy_input.percept:
            self._values = WorldValues(self._policy_input.percept)
        values = compose(self._values.at(cell, constraints), self.skills[transition.target])
        return memory, int(values.max(axis=0).argmax()) if values.any() else None


def _skill(best: Transition, failing: list[Transition], labels: LabelSet) -> Formula:
    def over(kind: str, formula: Formula) -> Formula:
        name = f"{kind}_{formula.name}" if formula.op == "label" else ""
        return Formula(formula.op, tuple(over(kind, o) for o in formula.operands), name)

    def condition(kind: str, transition: Transition) -> Formula:
        text = "true" if transition.condition == "1" else transition.condition
        return over(kind, parse(text, labels))

    kept = [Formula("!", (condition("c", transition),)) for transition in failing]
    return Formula("&", (condition("p", best), *kept)) if kept else condition("p", best)
