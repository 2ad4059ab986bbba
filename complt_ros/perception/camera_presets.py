"""The simulated cameras. Only Gazebo has the one with depth."""

import math

from complt_ros.perception.camera_model import Camera, Mount
from complt_ros.world.grid.inflation import planning_grid
from complt_ros.world.model import World

WALL_HEIGHT = 0.3
"""The height of the walls and boxes in a simulated world, in metres."""

_PIXELS_PER_CELL = 16
_MAX_SIDE = 1280  # pixels
_BORDER = 1.04  # the size of the overhead camera's view, as a multiple of the map's size
_ALTITUDE = 2.0  # the overhead camera's height, as a multiple of the map's longer side


def overhead_camera(world: World) -> tuple[Camera, Mount]:
    """A camera fixed above the centre of the map. It shows the whole map upright."""
    grid = planning_grid(world)
    rows, columns = grid.shape
    scale = min(_PIXELS_PER_CELL * _BORDER, _MAX_SIDE / max(grid.shape))
    width, height = (4 * math.ceil(cells * scale / 4) for cells in (columns, rows))
    altitude = max(_ALTITUDE * max(grid.shape) * grid.resolution, 4 * WALL_HEIGHT)
    across = width / scale * _BORDER * grid.resolution
    camera = Camera.pinhole(width, height, 2 * math.atan(across / 2 / altitude))
    x, y = grid.to_map((rows / 2, columns / 2)).tolist()
    pose = (x, y, altitude, 0.0, math.pi / 2, grid.origin.yaw + math.pi / 2)
    return camera, Mount(pose, on_robot=False)


def forward_camera(world: World) -> tuple[Camera, Mount]:
    """A wide-angle camera on a mast at the robot's front, tilted down at the floor ahead."""
    pose = (world.robot_radius / 2, 0.0, 0.9, 0.0, math.radians(52), 0.0)
    return Camera.pinhole(192, 144, math.radians(100)), Mount(pose, on_robot=True)


def rgbd_camera(world: World) -> tuple[Camera, Mount]:
    """A colour and depth camera on a mast, with the field of view of a RealSense D455."""
    pose = (0.0, 0.0, 0.9, 0.0, math.radians(15), 0.0)
    return Camera.pinhole(480, 360, math.radians(90)), Mount(pose, on_robot=True)


PRESETS = {"overhead": overhead_camera, "forward": forward_camera, "rgbd": rgbd_camera}
