"""Collects random walks in the grid world, the only training data of the cell classifier."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.sim.gridworld import STEP_REWARD, GridWorld
from complt_ros.training.progress import progress_bar
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Mask
from complt_ros.world.tiles.top_down_image import blacked_out

_STEPS = 100
_PARTIAL_VIEWS = 0.4
"""The share of images that show only the walk's own cells, as a camera on the robot might."""


@dataclass(frozen=True, eq=False)
class Walks:
    """A batch of random walks.

    Each walk has its first image, its moves, and whether each move was penalised. `cells` and
    `labels` hold the robot's cell and the emitted label set, at the start and after each move.
    """

    images: Tensor
    moves: Tensor
    penalties: Tensor
    cells: Tensor
    labels: Tensor

    def sample(self, count: int) -> "Walks":
        chosen = torch.randint(len(self.images), (count,))
        images, *rest = (getattr(self, part.name)[chosen] for part in fields(self))
        return Walks(images, *(part.long() for part in rest))


def random_walks(
    env: GridWorld, label_sets: tuple[LabelSet, ...], count: int, seed: int, progress: bool
) -> Walks:
    index = {labels: i for i, labels in enumerate((FREE_SPACE, *label_sets))}
    rng = np.random.default_rng([seed, 1])
    moves = rng.integers(len(MOVES), size=(count, _STEPS))
    penalties = np.empty((count, _STEPS), bool)
    cells = np.empty((count, _STEPS + 1, 2), np.int16)
    labels = np.empty((count, _STEPS + 1), np.int16)
    env.reset(seed=seed)
    images = np.empty((count, *env.render().shape), np.uint8)
    for walk in progress_bar("exploring", "walk", count, progress):
        _, first = env.reset()
        image = env.render()
        steps = [env.step(move) for move in moves[walk].tolist()]
        infos = [first, *(info for *_, info in steps)]
        penalties[walk] = [reward < STEP_REWARD for _, reward, *_ in steps]
        cells[walk] = [info["cell"] for info in infos]
        labels[walk] = [index[info["labels"]] for info in infos]
        hidden = _untried(image.shape, env.pixels_per_cell, cells[walk], moves[walk])
        hidden &= rng.random() < _PARTIAL_VIEWS
        hidden[first["cell"]] = True
        images[walk] = blacked_out(image, hidden)
    return Walks(*map(torch.from_numpy, (images, moves, penalties, cells, labels)))


def _untried(shape: tuple[int, ...], size: int, cells: NDArray[Any], moves: NDArray[Any]) -> Mask:
    """The cells that no move of the walk tried to enter."""
    untried = np.ones((shape[0] // size + 2, shape[1] // size + 2), bool)
    untried[tuple((cells[:-1] + np.array(MOVES)[moves] + 1).T)] = False
    return untried[1:-1, 1:-1]
