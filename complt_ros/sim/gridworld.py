"""The Boxman grid world as a Gymnasium environment, with minimum-violation (MV) rewards."""

from collections.abc import Collection
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import LabelSet
from complt_ros.sim.domain_randomisation import photograph, render_with_boxes
from complt_ros.sim.random_boards import RandomBoards
from complt_ros.world.costs import MOVES
from complt_ros.world.geometry import Cell
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World
from complt_ros.world.tiles.cell_contents import Layout, layout_of
from complt_ros.world.tiles.floor_markers import Image
from complt_ros.world.tiles.top_down_image import PIXELS_PER_CELL, draw_robot_at_cell, render_floor

STEP_REWARD = -1.0
VIOLATION_REWARD = -100.0
"""Added once on entering a labelled region that is not a goal, not for each of its cells."""

_ROBOT_RADIUS = 0.3  # in cells; used if the board is not built from a world

Observation = NDArray[Any]
Info = dict[str, Any]


class GridWorld(gymnasium.Env[Observation, int]):
    """A robot that moves up, right, down or left, on one board or on a new one each episode.

    `reset` takes two options: `start` is a cell, or None for a random one, and `goals` are the
    label sets that end the episode. `info` holds the robot's `cell` and that cell's `labels`.

    The observation is a top-down image, or the robot's cell if `images` is false. `varied` turns on
    domain randomisation: new obstacles, lighting and camera errors in each episode. If `penalty` is
    false, only the moves have a cost, as in Boolean Composition.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 4}

    def __init__(
        self,
        boards: World | RegionGrid | Layout | RandomBoards | None = None,
        *,
        pixels_per_cell: int = PIXELS_PER_CELL,
        images: bool = True,
        varied: bool = False,
        penalty: bool = True,
        render_mode: str | None = "rgb_array",
    ) -> None:
        self._radius = _ROBOT_RADIUS
        if isinstance(boards, World | RegionGrid):
            world = boards.world if isinstance(boards, RegionGrid) else boards
            self._radius = world.robot_radius / world.cell_size
            boards = layout_of(boards)
        self._boards = boards or RandomBoards()
        self._images = images
        self._varied = varied
        self._penalty = penalty
        self.pixels_per_cell = pixels_per_cell
        self.render_mode = render_mode
        self._floor: Image | None = None
        self.action_space = gymnasium.spaces.Discrete(len(MOVES))  # type: ignore[assignment]
        rows, columns = self._boards.shape
        self.observation_space = (
            gymnasium.spaces.Box(
                0, 255, (rows * pixels_per_cell, columns * pixels_per_cell, 3), np.uint8
            )
            if images
            else gymnasium.spaces.MultiDiscrete([rows, columns])
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        super().reset(seed=seed)
        options = options or {}
        if isinstance(self._boards, RandomBoards):
            self.layout = self._boards.draw(self.np_random)
            self._floor = None
        else:
            self.layout = self._boards
        if self._varied:
            self._floor = None
            self._appearance_seed = int(self.np_random.integers(2**63))
        self.goals: Collection[LabelSet] = options.get("goals", ())
        start = options.get("start", self.layout.start)
        row, column = self._anywhere() if start is None else start
        self._cell: Cell = (int(row), int(column))
        if not self.layout.is_open(self._cell):
            message = f"the start {self._cell} is in a wall or off the board"
            raise InputError(ErrorCode.BAD_OPTION, message)
        return self._observation(), self._info()

    def step(self, action: int) -> tuple[Observation, float, bool, bool, Info]:
        if not 0 <= action < len(MOVES):
            raise InputError(ErrorCode.BAD_OPTION, f"the move {action} is not 0, 1, 2 or 3")
        before = self._labels()
        aim = (self._cell[0] + MOVES[action][0], self._cell[1] + MOVES[action][1])
        if self.layout.is_open(aim):
            self._cell = aim
        labels = self._labels()
        arrived = labels in self.goals
        violated = self._penalty and bool(labels) and labels != before and not arrived
        reward = STEP_REWARD + VIOLATION_REWARD * violated
        return self._observation(), reward, arrived, False, self._info()

    def render(self) -> Image:  # type: ignore[override]
        size = self.pixels_per_cell
        if self._floor is None and self._varied:
            self._floor = render_with_boxes(
                self.layout, size, np.random.default_rng([self._appearance_seed, 0])
            )
        elif self._floor is None:
            self._floor = render_floor(self.layout, size)
        image = draw_robot_at_cell(self._floor, self._cell, size, self._radius)
        if self._varied:
            return photograph(image, self.layout, np.random.default_rng([self._appearance_seed, 1]))
        return image

    def _anywhere(self) -> Cell:
        cells = np.argwhere(~self.layout.blocked)
        row, column = cells[self.np_random.integers(len(cells))]
        return row, column

    def _labels(self) -> LabelSet:
        return self.layout.label_sets[int(self.layout.label[self._cell])]

    def _observation(self) -> Observation:
        return self.render() if self._images else np.array(self._cell, np.int64)

    def _info(self) -> Info:
        return {"cell": self._cell, "labels": self._labels()}
