"""Evaluates primitives on random Boolean tasks, with no shield, against an exact search."""

import heapq
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.policies.composition import best_move
from complt_ros.policies.primitives import Primitives, SemanticGrid, View
from complt_ros.sim.gridworld import GridWorld
from complt_ros.sim.random_boards import RandomBoards
from complt_ros.training.progress import progress_bar
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Cell
from complt_ros.world.tiles.cell_contents import Layout

Cost = tuple[int, int]
"""(labelled regions entered, moves)"""

_TRIES = 1000


@dataclass(frozen=True)
class Score:
    """Counts of episodes. `exactly_mv`: the fewest labelled regions, and then the fewest moves."""

    episodes: int
    successes: int
    exactly_mv: int
    with_crossings: int

    def __str__(self) -> str:
        success, mv = (100 * n / self.episodes for n in (self.successes, self.exactly_mv))
        return (
            f"{success:.2f}% reached the goal and {mv:.2f}% were exactly MV, of {self.episodes} "
            f"episodes ({self.with_crossings} had to cross another region)"
        )


def evaluate(
    primitives: Primitives,
    boards: RandomBoards | Layout,
    episodes: int,
    *,
    seed: int = 0,
    varied: bool = False,
    progress: bool = False,
) -> Score:
    """Each episode has its own task and start, and its own board unless `boards` is one layout."""
    env = GridWorld(boards, pixels_per_cell=primitives.pixels_per_cell, images=False, varied=varied)
    rng = np.random.default_rng([seed, 2])  # Training uses other random streams.
    label_sets = [labels for labels in boards.label_sets if labels in primitives.label_sets]
    successes = exactly_mv = with_crossings = 0
    for _ in progress_bar("testing", "episode", episodes, progress):
        task, start, best = _begin(env, label_sets, rng)
        cost = _roll_out(primitives, env, task, start, limit=2 * best[1] + sum(boards.shape))
        successes += cost is not None
        exactly_mv += cost == best
        with_crossings += best[0] > 1
    return Score(episodes, successes, exactly_mv, with_crossings)


def _begin(
    env: GridWorld, label_sets: list[LabelSet], rng: np.random.Generator
) -> tuple[Formula, Cell, Cost]:
    """Resets `env` to an episode whose goal can be reached, and does not hold at the start."""
    names = sorted(FREE_SPACE.union(*label_sets))
    for _ in range(_TRIES if names else 0):
        task = _random_task(names, rng, depth=int(rng.integers(3)))
        goals = {labels for labels in label_sets if _accepts(task, labels)}
        _, info = env.reset(seed=int(rng.integers(2**63)), options={"goals": goals, "start": None})
        best = None if info["labels"] in goals else _optimum(env.layout, info["cell"], goals)
        if best is not None:
            return task, info["cell"], best
    raise InputError(ErrorCode.BAD_WORLD, "the board has no labelled region to drive to")


def _random_task(names: list[str], rng: np.random.Generator, depth: int) -> Formula:
    if depth == 0:
        task = Formula("label", name=names[rng.integers(len(names))])
    else:
        operands = tuple(_random_task(names, rng, depth - 1) for _ in range(2))
        task = Formula("&" if rng.random() < 0.6 else "|", operands)
    return Formula("!", (task,)) if rng.random() < 0.25 else task


def _accepts(task: Formula, labels: LabelSet) -> bool:
    if task.op == "label":
        return task.name in labels
    operands = [_accepts(operand, labels) for operand in task.operands]
    return {"&": all(operands), "|": any(operands), "!": not operands[0]}[task.op]


def _optimum(layout: Layout, start: Cell, goals: Collection[LabelSet]) -> Cost | None:
    """The optimal cost. The search is separate, so that it reveals errors in the exact values."""
    queue = [(0, 0, start)]
    done = set()
    while queue:
        regions, moves, cell = heapq.heappop(queue)
        if cell in done:
            continue
        if layout.label_sets[int(layout.label[cell])] in goals:
            return regions, moves
        done.add(cell)
        for down, right in MOVES:
            near = (cell[0] + down, cell[1] + right)
            if layout.is_open(near):
                enters = layout.label[near] not in (0, layout.label[cell])
                heapq.heappush(queue, (regions + enters, moves + 1, near))
    return None


def _roll_out(
    primitives: Primitives, env: GridWorld, task: Formula, cell: Cell, limit: int
) -> Cost | None:
    layout = env.layout
    regions = 0
    for moves in range(1, limit + 1):
        # The primitives get only one cell from the map: the one that the robot hides.
        seen = np.ones(layout.shape, bool)
        label = np.zeros(layout.shape, np.int16)
        seen[cell] = False
        label[cell] = layout.label[cell]
        known = SemanticGrid(np.zeros_like(seen), label > 0, label, layout.label_sets)
        primitives.observe(View(env.render(), cell, seen, known))
        move = best_move(primitives.values(cell), task)
        if move is None:
            return None
        _, _, arrived, _, info = env.step(move)
        regions += layout.label[info["cell"]] not in (0, layout.label[cell])
        cell = info["cell"]
        if arrived:
            return regions, moves
    return None
