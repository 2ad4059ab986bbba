"""Gives the policies their input: the camera's images, or the map."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from complt_ros.errors import ErrorCode, InputError
from complt_ros.perception.birds_eye_view import Projector
from complt_ros.policies.exact_values import MapPrimitives, semantic_grid_of
from complt_ros.policies.primitives import Image, PinnablePrimitives, Primitives, SemanticGrid, View
from complt_ros.world.geometry import Cell, Mask, Pose
from complt_ros.world.grid.region_grid import RegionGrid

# An image is rejected if it shows at least `_ENOUGH_CELLS` open cells, and more than the fraction
# `_BLIND` of them look blocked.
_BLIND = 0.9
_ENOUGH_CELLS = 8


class PolicyInput:
    """Passes images to `camera_primitives`. If that is None, it uses exact values from the map."""

    def __init__(self, region_grid: RegionGrid, camera_primitives: Primitives | None) -> None:
        self.region_grid = region_grid
        self.uses_camera = camera_primitives is not None
        self._map = self._known = semantic_grid_of(region_grid)
        self.primitives: Primitives = camera_primitives or MapPrimitives(self._map)
        self.pinnable = self.primitives if isinstance(self.primitives, PinnablePrimitives) else None
        self.cell: Cell | None = None
        """Where the robot was in the newest image."""
        self.obstacles: Mask = np.zeros(region_grid.grid.shape, bool)
        """Open cells that looked blocked when they were last seen."""

    @property
    def name(self) -> str:
        return "camera" if self.uses_camera else "map"

    @property
    def percept(self) -> SemanticGrid | None:
        ready = self.cell is not None or not self.uses_camera
        return self.pinnable.percept if self.pinnable and ready else None

    def update_from_image(
        self, image: Image, seen: Mask, cell: Cell, hidden_by: Callable[[Mask], Mask] | None = None
    ) -> None:
        """Passes a top-down image to the primitives, and updates `obstacles`.

        `hidden_by` gives the cells behind obstacles. They look blocked too, so they are treated as
        not seen.
        """
        seen = seen.copy()
        seen[cell] = False
        if self.obstacles[cell]:
            self._remember(self.obstacles, cell)
        self.primitives.observe(View(image, cell, seen, self._known))
        self.cell = cell
        if self.pinnable:
            looks_blocked = self.pinnable.percept.blocked & self.region_grid.is_open & seen
            floor = int((seen & self.region_grid.is_open).sum())
            if floor >= _ENOUGH_CELLS and looks_blocked.sum() > _BLIND * floor:
                raise InputError(ErrorCode.BAD_MESSAGE, "it shows no floor: is the lens covered?")
            if hidden_by and (hidden := hidden_by(looks_blocked) & seen).any():
                self.primitives.observe(View(image, cell, seen & ~hidden, self._known))
            obstacles = self.pinnable.percept.blocked & self.region_grid.is_open
            if not np.array_equal(obstacles, self.obstacles):
                self._remember(obstacles, cell)

    def update_from_camera(
        self, projector: Projector, image: Image, robot: Pose, cell: Cell
    ) -> None:
        """Projects a camera's image onto the floor. `robot` is the pose at which it was taken."""
        top_down, seen = projector.project(image, robot)
        self.update_from_image(top_down, seen, cell, partial(projector.hidden_by, robot=robot))

    def _remember(self, obstacles: Mask, cell: Cell) -> None:
        """Stores the obstacles, because they can leave the view when the robot is next to them."""
        self.obstacles = obstacles.copy()
        self.obstacles[cell] = False
        self._known = replace(self._map, blocked=self._map.blocked | self.obstacles)
