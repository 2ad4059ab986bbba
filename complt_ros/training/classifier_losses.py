"""The two losses that can train the cell classifier: one-step prediction and Q-learning."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from complt_ros.policies.cell_classifier import Logits
from complt_ros.training.random_walks import Walks
from complt_ros.world.costs import MOVES, CellGraph

_DISCOUNT = 0.9
_VIOLATION_FACTOR = _DISCOUNT**50
_BACKUPS = 16


def prediction_loss(logits: Logits, walks: Walks) -> Tensor:
    """One-step prediction of each move's outcome, from the cell that the move tries to enter.

    The outcome is whether the move is blocked, whether it is penalised, and the emitted label set.
    """
    before, after = walks.cells[:, :-1], walks.cells[:, 1:]
    aim = before + torch.tensor(MOVES)[walks.moves]
    size = torch.tensor(logits.blocked.shape[1:])
    under_robot = (aim == walks.cells[:, :1]).all(-1)
    visible = ((aim >= 0) & (aim < size)).all(-1) & ~under_robot
    walk = torch.arange(len(aim))[:, None].expand_as(visible)
    stayed = (before == after).all(-1)
    label = walks.labels[:, 1:]
    moved = visible & ~stayed
    # The penalty is given only on entering a region, so a move within a region does not show it.
    entered = moved & ((label != walks.labels[:, :-1]) | (label == 0))

    def at(output: Tensor, where: Tensor) -> Tensor:
        return output[walk[where], aim[where][:, 0], aim[where][:, 1]]

    binary = functional.binary_cross_entropy_with_logits
    return (
        binary(at(logits.blocked, visible), stayed[visible].float())
        + binary(at(logits.penalised, entered), walks.penalties[entered].float())
        + functional.cross_entropy(at(logits.label, moved), label[moved])
    )


def q_learning_loss(logits: Logits, walks: Walks) -> Tensor:
    """Q-learning, with each transition relabelled for every goal that does not already hold.

    Reaching the goal is worth 1, and a penalty in the reward discounts all that follows it.
    """
    columns = logits.blocked.shape[2]
    cells = walks.cells[..., 0] * columns + walks.cells[..., 1]
    q = _soft_values(logits, cells[:, 0], walks.labels[:, 0])
    walk = torch.arange(len(cells))[:, None]
    holds = functional.one_hot(walks.labels, logits.label.shape[-1])[..., 1:].bool()
    onward = q.detach()[walk, cells[:, 1:]].amax(dim=2)
    onward = onward * _VIOLATION_FACTOR ** walks.penalties[..., None]
    target = _DISCOUNT * torch.where(holds[:, 1:], 1.0, onward)
    pending = ~holds[:, :-1]
    taken = q[walk, cells[:, :-1], walks.moves]
    # Values lie between 0 and 1, so cross-entropy has the same fixed point as the squared error.
    return functional.binary_cross_entropy(taken[pending], target[pending])


def _soft_values(logits: Logits, start: Tensor, start_label: Tensor) -> Tensor:
    """Q (images, cells, moves, goals) by value iteration on the classifier's probabilities."""
    count, rows, columns, kinds = logits.label.shape
    everywhere = np.ones((rows, columns), bool)
    near = torch.from_numpy(CellGraph(everywhere, everywhere.astype(int), everywhere).neighbours)
    # The robot hides its own cell. That cell is open, and has the label set emitted at the start.
    hidden = functional.one_hot(start, rows * columns).bool()
    emitted = functional.one_hot(start_label, kinds)[:, None]
    label = torch.where(hidden[..., None], emitted, logits.label.flatten(1, 2).softmax(-1))
    blocked = logits.blocked.flatten(1).sigmoid().masked_fill(hidden, 0)[:, near, None]
    penalised = logits.penalised.flatten(1).sigmoid()
    same_region = (label[:, near, 1:] * label[:, :, None, 1:]).sum(-1).detach()
    violates = (penalised[:, near] * (1 - same_region))[..., None]
    goal = label[:, near, 1:]
    arrives = (1 - blocked) * goal
    passes = (1 - blocked) * (1 - goal) * (1 - violates * (1 - _VIOLATION_FACTOR))

    def back_up(value: Tensor) -> Tensor:
        return _DISCOUNT * (arrives + passes * value[:, near] + blocked * value[:, :, None])

    value = torch.zeros(count, rows * columns, kinds - 1)
    with torch.no_grad():
        for _ in range(_BACKUPS):
            value = back_up(value).amax(dim=2)
    return back_up(value)
