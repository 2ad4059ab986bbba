"""The paper's network: a goal-conditioned CNN for each primitive, on 84x84 images."""

import numpy as np
import torch
from PIL import Image as Pillow
from torch import Tensor, nn

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.policies.primitives import Image, Values, View
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Cell
from complt_ros.world.tiles.cell_contents import Layout
from complt_ros.world.tiles.floor_markers import ROBOT
from complt_ros.world.tiles.top_down_image import PIXELS_PER_CELL, render_floor

SIDE = 84


def frame_of(image: Image, cell: Cell) -> Image:
    """The network's input. The robot is drawn as a full cell, whatever its size and position."""
    top, left = (index * PIXELS_PER_CELL for index in cell)
    marked = image.copy()
    marked[top : top + PIXELS_PER_CELL, left : left + PIXELS_PER_CELL] = ROBOT
    return np.array(Pillow.fromarray(marked).resize((SIDE, SIDE), Pillow.Resampling.BILINEAR))


class DeepQNetworks(nn.Module):
    """One CNN for each label's task, one for the task that accepts every goal, and one for none."""

    def __init__(self, label_sets: tuple[LabelSet, ...]) -> None:
        super().__init__()
        self.label_sets = label_sets
        self.names = sorted(FREE_SPACE.union(*label_sets))
        self.accepts = [[name in goal for goal in label_sets] for name in self.names]
        self.accepts += [[True] * len(label_sets), [False] * len(label_sets)]
        self.tasks = nn.ModuleList(_cnn(len(label_sets) * len(MOVES)) for _ in self.accepts)

    def forward(self, frames: Tensor) -> Tensor:
        """Frames (n, 84, 84, 3) give Q (n, tasks, goals, moves)."""
        pixels = frames.permute(0, 3, 1, 2).float() / 64 - 1.5
        outputs = torch.stack([task(pixels) for task in self.tasks], dim=1)
        return outputs.reshape(len(frames), len(self.tasks), -1, len(MOVES))


def _cnn(outputs: int) -> nn.Module:
    """The layers of Mnih et al. (2013), with an output for each goal and move."""
    return nn.Sequential(
        nn.Conv2d(3, 16, 8, 4),
        nn.LeakyReLU(),
        nn.Conv2d(16, 32, 4, 2),
        nn.LeakyReLU(),
        nn.Flatten(),
        nn.Linear(32 * 9 * 9, 128),
        nn.LeakyReLU(),
        nn.Linear(128, outputs),
    )


class DqnPrimitives:
    """The DQN's primitives. They have values only at the robot's cell, so they cannot be pinned."""

    pixels_per_cell = PIXELS_PER_CELL

    def __init__(self, networks: DeepQNetworks) -> None:
        self.label_sets = networks.label_sets
        self._networks = networks.eval()
        self._view: View | None = None

    def observe(self, view: View) -> None:
        self._view = view

    def values(self, cell: Cell) -> Values:
        if self._view is None:
            raise InputError(ErrorCode.BAD_MESSAGE, "the DQN has no values before an image")
        known = self._view.known
        size = self.pixels_per_cell
        mapped = render_floor(
            Layout(known.blocked, known.label, known.label_sets, known.markers), size
        )
        seen = self._view.seen.repeat(size, axis=0).repeat(size, axis=1)
        frame = frame_of(np.where(seen[..., None], self._view.image, mapped), cell)
        with torch.inference_mode():
            *primitives, top, bottom = self._networks(torch.from_numpy(frame)[None])[0].double()
        named = {name: q.numpy() for name, q in zip(self._networks.names, primitives, strict=True)}
        return Values(named, top.numpy(), bottom.numpy())
