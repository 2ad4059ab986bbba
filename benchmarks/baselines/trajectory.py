"""What a method did in the grid world, in the one form in which all are judged."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.sim.gridworld import GridWorld
from complt_ros.world.geometry import Cell
from complt_ros.world.grid.region_grid import RegionGrid
from support.bruteforce import word_of
from support.ltl import holds

Agent = Callable[[Hashable, Cell, LabelSet], tuple[Hashable, int | None]]
"""From its memory, its cell and that cell's labels to its new memory and a move. None stops."""


@dataclass(frozen=True)
class Trajectory:
    """The cells from the start's. The moves after `cells[loop]` repeat for ever; with no `loop`
    the robot stays in the last cell."""

    cells: tuple[Cell, ...]
    loop: int | None = None

    def satisfies(self, formula: Formula, region_grid: RegionGrid) -> bool:
        if self.loop is None:
            return holds(formula, word_of(region_grid, self.cells))
        prefix = self.cells[: self.loop + 1]
        lap = self.cells[self.loop :]
        closed = region_grid.region_of[lap[0]] == region_grid.region_of[lap[-1]]
        return bool(closed) and holds(
            formula, word_of(region_grid, prefix), word_of(region_grid, lap)[1:]
        )


def roll_out(env: GridWorld, agent: Agent, memory: Hashable) -> Trajectory:
    """Runs from the start until the agent stops, or is where it has been with the same memory."""
    _, info = env.reset()
    cells = [info["cell"]]
    been = {}
    while (memory, cells[-1]) not in been:
        been[memory, cells[-1]] = len(cells) - 1
        memory, move = agent(memory, cells[-1], info["labels"])
        if move is None:
            return Trajectory(tuple(cells))
        *_, info = env.step(move)
        cells.append(info["cell"])
    return Trajectory(tuple(cells), been[memory, cells[-1]])


def look(policy_input: PolicyInput, env: GridWorld, cell: Cell) -> None:
    """Shows the primitives the whole board from above, as `complt run` does."""
    policy_input.update_from_image(env.render(), np.ones(env.layout.shape, bool), cell)
