"""Q-learning for reward machines (Toro Icarte et al., ICML 2018), with a table for each state.

Every move updates the table of every machine state. The world is deterministic, so the learning
rate is 1 and optimistic values do the exploring: an episode that changes no value has followed an
optimal policy, and training stops there.
"""

import math
from collections import defaultdict

from benchmarks.baselines.reward_machine import RewardMachine
from benchmarks.baselines.trajectory import Trajectory, roll_out
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.sim.gridworld import STEP_REWARD, GridWorld
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Cell
from complt_ros.world.grid.region_grid import RegionGrid

MOST_MOVES = 1_000_000
_EPISODE = 200
_DISCOUNT = 0.9
_VIOLATION_FACTOR = _DISCOUNT**50
_TOLERANCE = 1e-3


class Qrm:
    """Learns one formula on one board. With `penalty`, the world's MV penalty for a region that
    does not advance the machine discounts all that follows, which the paper's QRM did not have."""

    def __init__(self, region_grid: RegionGrid, formula: str, penalty: bool = False) -> None:
        self._env = GridWorld(region_grid, images=False, penalty=penalty)
        self._machine = RewardMachine(formula, region_grid.label_sets)
        self._live = sorted(
            {t.target for own in self._machine.transitions for t in own.values() if not t.ended}
        )
        most = self._greatest_return()
        self._q = {state: defaultdict(lambda: [most] * len(MOVES)) for state in self._live}
        self.moves = 0
        """The experience that training has taken."""

    def train(self, most_moves: int = MOST_MOVES) -> "Qrm":
        while self.moves < most_moves and self._episode():
            pass
        return self

    def run(self) -> Trajectory:
        return roll_out(self._env, self._act, self._machine.initial)

    def _greatest_return(self) -> float:
        transitions = (t for state in self._live for t in self._machine.transitions[state].values())
        return 1 / (1 - _DISCOUNT) if any(t.reward and not t.ended for t in transitions) else 1.0

    def _act(self, state: int, cell: Cell, labels: LabelSet) -> tuple[int, int | None]:
        transition = self._machine.transitions[state][labels]
        if transition.ended:
            return transition.target, None
        values = self._q[transition.target][cell]
        return transition.target, values.index(max(values))

    def _episode(self) -> bool:
        """Whether there was anything to learn."""
        _, info = self._env.reset()
        state = self._machine.initial
        learned = False
        for _ in range(_EPISODE):
            cell = info["cell"]
            state, move = self._act(state, cell, info["labels"])
            if move is None:
                break
            _, reward, _, _, info = self._env.step(move)
            self.moves += 1
            penalised = reward < STEP_REWARD
            learned |= self._update(cell, move, info["cell"], info["labels"], penalised)
        return learned

    def _update(self, cell: Cell, move: int, to: Cell, labels: LabelSet, penalised: bool) -> bool:
        changed = False
        for state in self._live:
            own = self._machine.transitions[state]
            transition = own[labels]
            onward = 0.0 if transition.ended else max(self._q[transition.target][to])
            value = transition.reward + _DISCOUNT * onward
            if penalised and transition.target == own[FREE_SPACE].target:
                value *= _VIOLATION_FACTOR
            if not math.isclose(value, self._q[state][cell][move], rel_tol=_TOLERANCE):
                self._q[state][cell][move] = value
                changed = True
        return changed
