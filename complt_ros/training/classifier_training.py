"""Trains the cell classifier on random boards, with domain randomisation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import torch
from torch import Tensor

from complt_ros.logic.labels import LabelSet
from complt_ros.policies.cell_classifier import CellClassifier, Logits
from complt_ros.policies.weights_file import Weights, distinct_marker_digests
from complt_ros.sim.gridworld import GridWorld
from complt_ros.sim.random_boards import RandomBoards
from complt_ros.training.classifier_losses import prediction_loss, q_learning_loss
from complt_ros.training.progress import progress_bar
from complt_ros.training.random_walks import Walks, random_walks
from complt_ros.world.model import Marker
from complt_ros.world.tiles.floor_markers import BOXMAN


@dataclass(frozen=True)
class Recipe:
    loss: Callable[[Logits, Walks], Tensor]
    updates: int


RECIPES = {"prediction": Recipe(prediction_loss, 4000), "q": Recipe(q_learning_loss, 3000)}

_BOARD = (6, 6)
# The share of boards that are nearly all wall. Without them, the classifier sees walls only next to
# floor, and classifies a plain grey image as free.
_POCKETS = 0.1
_BATCH = 32
_RATE = 6e-3
_WALKS_PER_UPDATE = 3
_MOST_WALKS = 30_000


def train(
    label_sets: tuple[LabelSet, ...] = BOXMAN,
    markers: Mapping[LabelSet, Marker] | None = None,
    *,
    learner: str = "prediction",
    updates: int | None = None,
    seed: int = 0,
    penalty: bool = True,
    progress: bool = False,
) -> Weights:
    """Without `penalty` the rewards lack the MV penalty, as in Boolean Composition."""
    recipe = RECIPES[learner]
    markers = markers or {}
    updates = updates or recipe.updates
    marker_digests = distinct_marker_digests(label_sets, markers)
    # This fixes the order of sums, so a seed always gives the same result.
    torch.set_num_threads(1)
    torch.manual_seed(seed)

    boards = RandomBoards(label_sets, markers, _BOARD, pockets=_POCKETS)
    env = GridWorld(boards, images=False, varied=True, penalty=penalty)
    count = min(_WALKS_PER_UPDATE * updates, _MOST_WALKS)
    walks = random_walks(env, label_sets, count, seed, progress)

    classifier = CellClassifier(len(label_sets))
    optimiser = torch.optim.AdamW(classifier.parameters(), weight_decay=0.05)
    for update in progress_bar("learning", "update", updates, progress):
        done = (update + 0.5) / updates
        optimiser.param_groups[0]["lr"] = _RATE * min(20 * done, 1 - done)
        batch = walks.sample(_BATCH)
        optimiser.zero_grad()
        recipe.loss(classifier(batch.images.numpy()), batch).backward()
        torch.nn.utils.clip_grad_norm_(classifier.parameters(), 1.0)
        optimiser.step()
    tensors = {name: tensor.numpy() for name, tensor in classifier.state_dict().items()}
    return Weights(learner, label_sets, marker_digests, seed, tensors)
