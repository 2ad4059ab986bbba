"""Trains the DQN within a budget, and writes checkpoints so that an interrupted run can resume."""

import hashlib
import time
from dataclasses import replace
from pathlib import Path

import torch

from complt_ros.errors import ErrorCode, InputError
from complt_ros.policies.dqn import SIDE
from complt_ros.policies.weights_file import (
    FilePath,
    Weights,
    bad_weights,
    distinct_marker_digests,
    read_weights,
    write_weights,
)
from complt_ros.sim.random_boards import RandomBoards
from complt_ros.training.device import torch_device
from complt_ros.training.dqn_learner import DqnLearner
from complt_ros.training.progress import progress_bar
from complt_ros.world.tiles.cell_contents import Layout

UPDATES = 3000
CHECKPOINT_SECONDS = 60.0
_UPDATES_PER_EPISODE = 4
_MOST_CELLS = SIDE // 3


def train_dqn(
    boards: RandomBoards | Layout,
    *,
    updates: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    penalty: bool = True,
    device: str = "cpu",
    checkpoint: FilePath | None = None,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
    progress: bool = False,
) -> Weights:
    """Trains until `updates` or `seconds` is reached, counting from the checkpoint if it exists.

    Without `penalty` the rewards lack the MV penalty, as in Boolean Composition.
    """
    if updates is None and seconds is None:
        updates = UPDATES
    if max(boards.shape) > _MOST_CELLS:
        message = (
            f"the board has {boards.shape[0]}x{boards.shape[1]} cells, but the DQN's image "
            f"cannot show more than {_MOST_CELLS} a side"
        )
        raise InputError(ErrorCode.BAD_WORLD, message)
    label_sets = tuple(labels for labels in boards.label_sets if labels)
    blank = Weights(
        "dqn", label_sets, distinct_marker_digests(label_sets, boards.markers), seed, {}
    )
    torch.manual_seed(seed)
    learner = DqnLearner(boards, seed, penalty, torch_device(device))
    run = _identity(blank, boards, penalty)
    spent = 0.0
    if checkpoint is not None and Path(checkpoint).exists():
        spent = _resume(learner, checkpoint, run)
    saved = time.monotonic()
    began = saved - spent

    def done() -> float:
        by_time = (time.monotonic() - began) / seconds if seconds else 0.0
        return min(1.0, max(by_time, learner.updates / updates if updates else 0.0))

    with progress_bar("learning", "update", updates, progress, learner.updates) as bar:
        while done() < 1:
            learner.explore(done())
            for _ in range(_UPDATES_PER_EPISODE):
                if done() < 1:
                    learner.update(done())
                    bar.update()
            if checkpoint is not None and time.monotonic() - saved >= checkpoint_seconds:
                tensors, state = learner.state()
                state |= {"run": run, "seconds": time.monotonic() - began}
                write_weights(checkpoint, replace(blank, tensors=tensors, progress=state))
                saved = time.monotonic()
    state = learner.networks.state_dict()
    return replace(blank, tensors={name: tensor.cpu().numpy() for name, tensor in state.items()})


def _identity(blank: Weights, boards: RandomBoards | Layout, penalty: bool) -> str:
    """A digest of the settings that must not change when a run resumes. The budget may change."""
    goals = [sorted(labels) for labels in blank.label_sets]
    digest = hashlib.sha256(
        repr((goals, blank.marker_digests, blank.seed, boards.shape, penalty)).encode()
    )
    if isinstance(boards, Layout):
        digest.update(boards.blocked.tobytes() + boards.label.tobytes())
    return digest.hexdigest()


def _resume(learner: DqnLearner, checkpoint: FilePath, run: str) -> float:
    saved = read_weights(checkpoint)
    if saved.progress.get("run") != run:
        cause = "not a checkpoint of this board, these markers and this seed; delete it to restart"
        raise bad_weights(checkpoint, cause)
    learner.restore(saved.tensors, saved.progress)
    return float(saved.progress["seconds"])
