"""The DQN's replay buffer. It compresses frames, and a batch holds each distinct frame once."""

import zlib
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from complt_ros.policies.dqn import SIDE
from complt_ros.policies.primitives import Image
from complt_ros.policies.weights_file import Tensors

_CAPACITY = 50_000


class ReplayEntry(NamedTuple):
    """`label` is the index of the label set emitted after the move, and 0 for free space."""

    before: bytes
    after: bytes
    move: int
    penalised: bool
    label: int


class FrameBatch(NamedTuple):
    """`distinct[order]` are a batch's frames."""

    distinct: Tensor
    order: Tensor


class Batch(NamedTuple):
    before: FrameBatch
    after: FrameBatch
    moves: Tensor
    penalties: Tensor
    labels: Tensor


def packed(frame: Image) -> bytes:
    return zlib.compress(frame.tobytes(), 1)


class ReplayBuffer:
    def __init__(self) -> None:
        self.transitions: deque[ReplayEntry] = deque(maxlen=_CAPACITY)

    def sample(self, count: int, rng: np.random.Generator, device: torch.device) -> Batch:
        chosen = [self.transitions[i] for i in rng.integers(len(self.transitions), size=count)]
        before, after, *outcomes = zip(*chosen, strict=True)
        moves, penalties, labels = (torch.tensor(column, device=device) for column in outcomes)
        return Batch(_unpacked(before, device), _unpacked(after, device), moves, penalties, labels)

    def to_tensors(self) -> Tensors:
        ids: dict[bytes, int] = {}
        rows = [
            (ids.setdefault(before, len(ids)), ids.setdefault(after, len(ids)), *outcome)
            for before, after, *outcome in self.transitions
        ]
        return {
            "frames": np.frombuffer(b"".join(ids), np.uint8),
            "ends": np.cumsum([len(frame) for frame in ids], dtype=np.int64),
            "rows": np.array(rows, np.int64),
        }

    def restore(self, tensors: Tensors) -> None:
        frames = [part.tobytes() for part in np.split(tensors["frames"], tensors["ends"][:-1])]
        self.transitions.extend(
            ReplayEntry(frames[before], frames[after], move, bool(penalised), label)
            for before, after, move, penalised, label in tensors["rows"].tolist()
        )


def _unpacked(frames: Iterable[bytes], device: torch.device) -> FrameBatch:
    ids: dict[bytes, int] = {}
    order = torch.tensor([ids.setdefault(frame, len(ids)) for frame in frames], device=device)
    pixels = np.stack([np.frombuffer(zlib.decompress(frame), np.uint8) for frame in ids])
    return FrameBatch(torch.from_numpy(pixels).to(device).reshape(-1, SIDE, SIDE, 3), order)
