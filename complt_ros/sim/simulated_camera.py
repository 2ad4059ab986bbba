"""Renders the built-in simulator's camera images, and the floor texture of both simulators."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from complt_ros.perception.camera_model import Camera, Mount, floor_to_pixels
from complt_ros.perception.camera_presets import WALL_HEIGHT
from complt_ros.world.geometry import Floats, Pose
from complt_ros.world.grid.inflation import planning_grid
from complt_ros.world.model import World
from complt_ros.world.tiles.cell_contents import layout_of
from complt_ros.world.tiles.floor_markers import ROBOT, WALL, Image
from complt_ros.world.tiles.top_down_image import render_floor

_TEXTURE_PIXELS_PER_CELL = 32
_MAX_TEXTURE = 4096  # pixels
_WALL_SLICES = 6  # heights at which a ray is tested for a wall
_VOID = 60  # grey


def floor_picture(world: World) -> Image:
    """The floor and its markers without walls, finer than the camera images if the size allows."""
    layout = layout_of(replace(world, keepouts=()))
    scale = max(1, min(_TEXTURE_PIXELS_PER_CELL, _MAX_TEXTURE // max(layout.shape)))
    return render_floor(replace(layout, blocked=np.zeros_like(layout.blocked)), scale)


class SimulatedCamera:
    """Casts a ray for each pixel at the floor, the walls and the robot, which is a flat disc."""

    def __init__(self, world: World, camera: Camera, mount: Mount) -> None:
        self._world = world
        self._mount = mount
        self._grid = planning_grid(world)
        floor = floor_picture(world)
        self._scale = len(floor) // self._grid.shape[0]
        # A ray that leaves the map gets the colour of this border.
        self._floor = np.pad(floor, ((1, 1), (1, 1), (0, 0)), constant_values=_VOID)
        self._walls = np.pad(world.occupancy.walls, 1)

        # Where the rays meet the floor, in the frame that the camera is fixed in.
        self._eye, axes = mount.in_map(Pose())
        rays = camera.rays() @ axes.T
        down = np.where(rays[..., 2:] < -1e-6, -rays[..., 2:], 1e-6)
        self._spots = self._eye[:2] + np.nan_to_num(rays[..., :2] / down, nan=1e6) * self._eye[2]
        self._camera = camera
        self._axes = axes
        self._scene = None if mount.on_robot else self._look(Pose())

    def render(self, robot: Pose) -> Image:
        """The camera's image with the robot at this pose."""
        if self._scene is None:
            image = self._look(robot)
            centre = np.zeros(2)
        else:
            image = self._scene.copy()
            centre = np.array(robot.point)
        radius = self._world.robot_radius
        x, y = (centre + 1.2 * radius * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)])).T
        u, v = floor_to_pixels(self._camera, self._eye, self._axes, x, y)
        near = (slice(None), slice(None))
        if np.isfinite(u + v).all():
            near = (_span(v), _span(u))
        image[near][np.linalg.norm(self._spots[near] - centre, axis=-1) <= radius] = ROBOT
        return image

    def _look(self, frame: Pose) -> Image:
        spots = frame.apply(self._spots)
        eye = frame.apply(self._eye[:2])
        at = self._grid.from_map(spots) * self._scale
        image: Image = _pick(self._floor, at[..., 0], at[..., 1])
        grid = self._world.occupancy.grid
        at = grid.from_map(spots).astype(np.float32)
        (top, left) = grid.from_map(eye).tolist()
        rows, columns = at[..., 0].copy(), at[..., 1].copy()
        is_wall = np.zeros(rows.shape, bool)
        for up in np.linspace(0, min(1, WALL_HEIGHT / self._eye[2]), _WALL_SLICES).tolist():
            is_wall |= _pick(self._walls, rows + up * (top - rows), columns + up * (left - columns))
        image[is_wall] = WALL
        return image


def _span(values: Floats) -> slice:
    return slice(max(0, int(values.min())), max(0, int(values.max()) + 2))


def _pick(padded: NDArray[Any], rows: NDArray[Any], columns: NDArray[Any]) -> NDArray[Any]:
    """The entries at fractional positions of an array that has a border one entry wide."""
    height, width = padded.shape[:2]
    row = np.clip(rows + 1, 0, height - 1).astype(np.intp)
    column = np.clip(columns + 1, 0, width - 1).astype(np.intp)
    return padded.reshape(height * width, *padded.shape[2:]).take(row * width + column, axis=0)
