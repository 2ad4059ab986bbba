"""Random boards for training and evaluation."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.world.geometry import Mask
from complt_ros.world.model import Marker
from complt_ros.world.tiles.cell_contents import Layout
from complt_ros.world.tiles.floor_markers import BOXMAN


@dataclass(frozen=True)
class RandomBoards:
    """Boards with randomly placed walls and items.

    `corridors` is the fraction of boards with narrow corridors, where the robot often has to cross
    items. `pockets` is the fraction that are nearly all wall.
    """

    label_sets: tuple[LabelSet, ...] = BOXMAN
    markers: Mapping[LabelSet, Marker] = field(default_factory=dict)
    shape: tuple[int, int] = (10, 10)
    corridors: float = 0.3
    pockets: float = 0.0

    def draw(self, rng: np.random.Generator) -> Layout:
        kind = rng.random()
        if kind < self.corridors:
            blocked = _corridors(self.shape, rng)
        elif kind < self.corridors + self.pockets:
            blocked = rng.random(self.shape) < 0.95
        else:
            blocked = rng.random(self.shape) < rng.uniform(0.0, 0.3)
            if rng.random() < 0.3:
                blocked[[0, -1], :] = blocked[:, [0, -1]] = True
        kinds = rng.integers(1, len(self.label_sets) + 1, self.shape)
        label = np.where(rng.random(self.shape) < rng.uniform(0.1, 0.5), kinds, 0)
        for _ in range(rng.integers(3)):  # regions of several cells
            (row, column) = rng.integers(self.shape)
            (height, width) = rng.integers(1, 4, 2)
            label[row : row + height, column : column + width] = kinds[row, column]
        if blocked.all():
            return self.draw(rng)
        label[blocked] = 0
        return Layout(blocked, label.astype(np.int16), (FREE_SPACE, *self.label_sets), self.markers)


def _corridors(shape: tuple[int, int], rng: np.random.Generator) -> Mask:
    """Lanes one cell wide, between walls that have one or two gaps each."""
    turned = rng.random() < 0.5
    blocked = np.zeros(shape[::-1] if turned else shape, bool)
    for wall in blocked[rng.integers(2) :: 2]:
        wall[:] = True
        wall[rng.integers(len(wall), size=rng.integers(1, 3))] = False
    return blocked.T.copy() if turned else blocked
