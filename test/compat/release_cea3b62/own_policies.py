"""Your own policies in place of the network: template matching and tabular value iteration.

    PYTHONPATH=examples complt eval --policies own_policies:make --episodes 200
    PYTHONPATH=examples complt run boxman1 "F(blue & !square)" --policies own_policies:make

Any object with the four members of `Primitives` will do, however it came by its values.
"""

import numpy as np

from complt_ros import Values, View
from complt_ros.sim.markers import BOXMAN, FLOOR, WALL, marker_for, render_marker
from complt_ros.world.costs import MOVES, UNREACHABLE

STEP, VIOLATION, WRONG_GOAL = 1.0, 1e4, 10 * UNREACHABLE


class TemplatePrimitives:
    label_sets = BOXMAN
    pixels_per_cell = 6

    def __init__(self) -> None:
        size = self.pixels_per_cell
        items = [render_marker(marker_for(labels, {}), size) for labels in self.label_sets]
        floor, wall = (np.full((size, size, 3), colour) for colour in (FLOOR, WALL))
        self._templates = np.array([*items, floor, wall], float)
        self._floor, self._wall = len(items), len(items) + 1

    def observe(self, view: View) -> None:
        """Gives each seen cell the nearest template, and takes the other cells from the map."""
        (rows, columns), size = view.seen.shape, self.pixels_per_cell
        tiles = view.image.reshape(rows, size, columns, size, 3).swapaxes(1, 2)
        errors = ((tiles[:, :, None] - self._templates) ** 2).sum(axis=(3, 4, 5))
        index = {labels: i for i, labels in enumerate(self.label_sets)}
        kinds = np.array([index.get(labels, self._floor) for labels in view.known.label_sets])
        mapped = np.where(view.known.blocked, self._wall, kinds[view.known.label])
        self._kind = np.where(view.seen, errors.argmin(axis=-1), mapped)

    def values(self, cell: tuple[int, int]) -> Values:
        """Arrays (goals, moves). A primitive's value falls at the goals that lack its label."""
        top = self._value_iteration()[:, :, cell[0], cell[1]]
        bottom = top - WRONG_GOAL
        primitives = {
            label: np.where([[label in goal] for goal in self.label_sets], top, bottom)
            for label in frozenset().union(*self.label_sets)
        }
        return Values(primitives, top, bottom)

    def _value_iteration(self) -> np.ndarray:
        """Q (goals, moves, rows, columns)."""
        ahead = after_each_move(self._kind[None], self._wall)
        reward = -STEP - VIOLATION * ((ahead < self._floor) & (ahead != self._kind))
        reward[ahead == self._wall] = -UNREACHABLE
        is_goal = self._kind == np.arange(len(self.label_sets))[:, None, None]
        value = np.where(is_goal, 0.0, -UNREACHABLE)
        while True:
            q = reward + after_each_move(value, -UNREACHABLE)
            better = np.maximum(value, q.max(axis=1))
            if np.array_equal(better, value):
                return q
            value = better


def after_each_move(boards: np.ndarray, beyond: float) -> np.ndarray:
    """Boards (n, rows, columns) as (n, moves, rows, columns): what each move arrives at."""
    padded = np.pad(boards, ((0, 0), (1, 1), (1, 1)), constant_values=beyond)
    return np.stack([np.roll(padded, (-r, -c), (1, 2))[:, 1:-1, 1:-1] for r, c in MOVES], axis=1)


def make() -> TemplatePrimitives:
    return TemplatePrimitives()
