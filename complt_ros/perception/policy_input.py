"""Chooses between camera and map, and keeps the primitives' view of one board up to date."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import describe, in_order
from complt_ros.policies.exact_values import MapPrimitives, semantic_grid_of
from complt_ros.policies.loading import load_primitives, mismatch, trained_label_sets
from complt_ros.policies.primitives import Image, PinnablePrimitives, Primitives, SemanticGrid, View
from complt_ros.policies.weights_file import FilePath
from complt_ros.world.geometry import Cell, Mask
from complt_ros.world.region_grid import RegionGrid

Observation = Literal["auto", "camera", "map"]
OBSERVATIONS = ("auto", "camera", "map")

_BLIND, _ENOUGH_CELLS = 0.9, 8  # an image in which this share of so many cells looks blocked


class PolicySelector:
    """The user's choice of policies. The network is loaded when a board first needs it."""

    def __init__(
        self, observation: str, weights: FilePath | None = None, policies: str | None = None
    ) -> None:
        if observation not in OBSERVATIONS:
            message = f"the observation {observation!r} is not one of {', '.join(OBSERVATIONS)}"
            raise InputError(ErrorCode.BAD_OPTION, message)
        self._observation, self._weights, self._policies = observation, weights, policies
        self._loaded = load_primitives(weights, policies) if policies else None
        self._trained = self._loaded.label_sets if self._loaded else trained_label_sets(weights)

    def policy_input(self, region_grid: RegionGrid, knows_markers: bool = True) -> "PolicyInput":
        """`auto` takes the camera for a floor of robot-sized tiles with markers it knows.

        Policies that the user named are never passed over silently.
        """
        if self._observation == "map":
            return PolicyInput(region_grid, None)
        named = self._policies or self._weights
        problem = (
            mismatch(self._weights, region_grid.label_sets, region_grid.world.markers)
            if knows_markers and not self._policies
            else None
        )
        if not problem and (unknown := set(region_grid.label_sets).difference(self._trained)):
            problem = (
                f"{named or 'the shipped weights'}: not trained for "
                f"`{describe(in_order(unknown)[0])}`; run `complt train` on this world"
            )
        if problem and (named or self._observation == "camera"):
            raise InputError(ErrorCode.BAD_WEIGHTS, problem)
        tiled = region_grid.grid.resolution >= 2 * region_grid.world.robot_radius
        if problem or not (tiled or named or self._observation == "camera"):
            return PolicyInput(region_grid, None)
        self._loaded = self._loaded or load_primitives(self._weights)
        return PolicyInput(region_grid, self._loaded)


class PolicyInput:
    """Feeds `camera_primitives` from images, or, without them, the backups from the map."""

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
        """`hidden_by` gives the cells that obstacles hide, which look like more of the obstacle."""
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

    def _remember(self, obstacles: Mask, cell: Cell) -> None:
        """An obstacle stays when it leaves the view, as it does once the robot is beside it."""
        self.obstacles = obstacles.copy()
        self.obstacles[cell] = False
        self._known = replace(self._map, blocked=self._map.blocked | self.obstacles)
