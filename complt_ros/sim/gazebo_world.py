"""Writes any world as an SDF world for Gazebo Harmonic or Ionic, without online models.

Gazebo gets the regions only as the floor's texture, so the XML never contains a label.
"""

import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import PIL.Image

from complt_ros.atomic_write import write_atomically
from complt_ros.errors import ErrorCode, InputError
from complt_ros.perception.camera_presets import WALL_HEIGHT, overhead_camera
from complt_ros.sim.gazebo_meshes import floor_mesh, wall_mesh
from complt_ros.sim.gazebo_robot import (
    POSE_PUBLISHER,
    camera_sensor,
    material,
    numbers,
    robot_model,
    system,
)
from complt_ros.sim.people import RADIUS as PERSON_RADIUS
from complt_ros.sim.simulated_camera import floor_picture
from complt_ros.world.geometry import Point
from complt_ros.world.grid.inflation import planning_grid
from complt_ros.world.model import World
from complt_ros.world.tiles.floor_markers import WALL

STEP = 0.02
"""Seconds per physics step. Every node must process one clock message for each step."""

_CARDBOARD = (190, 150, 100)


@dataclass(frozen=True)
class Lighting:
    """Ambient light, plus a sun along `direction` or, if that is None, a lamp over one corner."""

    ambient: tuple[float, float, float]
    colour: tuple[float, float, float]
    direction: tuple[float, float, float] | None = None
    shadows: bool = False


LIGHTINGS = {
    "day": Lighting((0.5, 0.5, 0.5), (0.7, 0.7, 0.7), (0.3, 0.2, -1.0)),
    "dusk": Lighting((0.2, 0.22, 0.3), (0.45, 0.33, 0.25), (-0.7, 0.5, -1.0), shadows=True),
    "lamp": Lighting((0.2, 0.18, 0.15), (1.0, 0.85, 0.6)),
}


class Box(NamedTuple):
    """An obstacle that is not on the map: its centre, and its size along x and y, in metres."""

    x: float
    y: float
    length: float
    width: float


def parse_boxes(text: str) -> tuple[Box, ...]:
    """Parses boxes written as "x y length width" and separated by semicolons."""
    boxes = []
    for part in filter(str.strip, text.split(";")):
        try:
            box = Box(*map(float, part.replace(",", " ").split()))
        except (TypeError, ValueError):
            box = None
        if box is None or not all(map(math.isfinite, box)) or min(box[2:]) <= 0:
            message = f"the box {part.strip()!r} is not 'x y length width', with sizes above zero"
            raise InputError(ErrorCode.BAD_OPTION, message)
        boxes.append(box)
    return tuple(boxes)


@dataclass(frozen=True)
class GazeboOptions:
    """The sensors, lighting and extra obstacles. `camera` is overhead, forward, rgbd or none."""

    camera: str = "overhead"
    laser: bool = False
    lighting: str = "day"
    boxes: tuple[Box, ...] = ()
    people: tuple[Point, ...] = ()
    segmentation: bool = False


def write_sdf(world: World, options: GazeboOptions, folder: Path) -> Path:
    """Writes `world.sdf`, and beside it the meshes and the picture that it names."""
    sdf = _world(world, options)
    picture = io.BytesIO()
    PIL.Image.fromarray(floor_picture(world)).save(picture, "PNG", compress_level=1)
    write_atomically(folder / "floor.png", picture.getvalue())
    write_atomically(folder / "floor.obj", floor_mesh(planning_grid(world)).encode())
    write_atomically(folder / "walls.obj", wall_mesh(world.occupancy, WALL_HEIGHT).encode())
    write_atomically(folder / "world.sdf", sdf.encode())
    return folder / "world.sdf"


def systems(options: GazeboOptions) -> list[str]:
    """The plugins that a world needs for the robot."""
    parts = [system(name) for name in ("Physics", "UserCommands", "SceneBroadcaster")]
    if options.laser or options.camera != "none":
        parts.append(system("Sensors", "<render_engine>ogre2</render_engine>"))
    return parts


def added_models(world: World, options: GazeboOptions) -> list[str]:
    """The robot, and all else that the options add to a scene."""
    if world.start is None:
        message = f"{world.name} has no start, so Gazebo has nowhere to put the robot"
        raise InputError(ErrorCode.BAD_WORLD, message)
    parts = []
    for i, box in enumerate(options.boxes):
        shape = f"<box><size>{numbers((box.length, box.width, WALL_HEIGHT))}</size></box>"
        centre = (box.x, box.y, WALL_HEIGHT / 2)
        parts.append(_solid(f"box_{i}", shape, material(_CARDBOARD), centre))
    parts += [_person(f"person_{i}", point) for i, point in enumerate(options.people)]
    if options.camera == "overhead":
        parts.append(_fixed("overhead", camera_sensor(*overhead_camera(world))))
    robot = robot_model(world, world.start, options.camera, options.laser, options.segmentation)
    return [*parts, robot]


def _world(world: World, options: GazeboOptions) -> str:
    lighting = LIGHTINGS[options.lighting]
    models = added_models(world, options)
    light = _light(world, lighting)
    parts = [*systems(options), _window(world), light, _floor()]
    if world.occupancy.walls.any():
        parts.append(_solid("walls", "<mesh><uri>walls.obj</uri></mesh>", material(WALL)))
    parts += models
    body = "\n".join(parts)
    return f"""<?xml version="1.0"?>
<sdf version="1.9">
<world name="map">
<physics name="coarse" type="ignored">
  <max_step_size>{STEP}</max_step_size><real_time_factor>1</real_time_factor>
</physics>
<scene>
  <ambient>{numbers(lighting.ambient)} 1</ambient><background>0.1 0.1 0.1 1</background>
  <grid>false</grid>
</scene>
{body}
</world>
</sdf>
"""


def _window(world: World) -> str:
    """A GUI that first shows the whole map. In Harmonic, it replaces the default plugins."""
    grid = world.occupancy.grid
    span = max(grid.shape)
    x, y = grid.to_map((grid.shape[0] / 2 + 0.45 * span, grid.shape[1] / 2)).tolist()
    pose = (x, y, 0.7 * span * grid.resolution, 0, 1.1, grid.origin.yaw + math.pi / 2)
    hidden = (
        '<gz-gui><property key="state" type="string">floating</property>'
        '<property key="showTitleBar" type="bool">false</property>'
        '<property key="width" type="double">5</property>'
        '<property key="height" type="double">5</property></gz-gui>'
    )
    helpers = ("GzSceneManager", "InteractiveViewControl", "CameraTracking", "MarkerManager")
    plugins = "".join(f'<plugin filename="{n}" name="{n}">{hidden}</plugin>' for n in helpers)
    return f"""
<gui>
  <plugin filename="MinimalScene" name="3D View">
    <gz-gui>
      <title>3D View</title>
      <property key="state" type="string">docked</property>
      <property key="showTitleBar" type="bool">false</property>
    </gz-gui>
    <engine>ogre2</engine><scene>scene</scene><camera_pose>{numbers(pose)}</camera_pose>
  </plugin>
  {plugins}
</gui>"""


def _light(world: World, lighting: Lighting) -> str:
    grid = world.occupancy.grid
    span = max(grid.shape) * grid.resolution
    x, y = grid.to_map((0.25 * grid.shape[0], 0.25 * grid.shape[1])).tolist()
    if lighting.direction:
        kind = "directional"
        shape = f"<direction>{numbers(lighting.direction)}</direction>"
    else:
        fading = f"<constant>0.6</constant><linear>{0.6 / span:.9g}</linear>"
        kind = "point"
        shape = f"<attenuation><range>{10 * span:.9g}</range>{fading}</attenuation>"
    return f"""
<light name="light" type="{kind}">
  <pose>{numbers((x, y, 0.6 * span))} 0 0 0</pose>{shape}
  <diffuse>{numbers(lighting.colour)} 1</diffuse><specular>0 0 0 1</specular>
  <cast_shadows>{str(lighting.shadows).lower()}</cast_shadows><visualize>false</visualize>
</light>"""


def _floor() -> str:
    return _fixed(
        "floor",
        """
<collision name="ground"><geometry><plane><normal>0 0 1</normal></plane></geometry></collision>
<visual name="markers">
  <cast_shadows>false</cast_shadows>
  <geometry><mesh><uri>floor.obj</uri></mesh></geometry>
  <material>
    <ambient>1 1 1 1</ambient><diffuse>1 1 1 1</diffuse>
    <pbr><metal>
      <albedo_map>floor.png</albedo_map><metalness>0</metalness><roughness>1</roughness>
    </metal></pbr>
  </material>
</visual>""",
    )


def _solid(name: str, shape: str, paint: str, centre: tuple[float, ...] = (0, 0, 0)) -> str:
    placed = f"<pose>{numbers(centre)} 0 0 0</pose><geometry>{shape}</geometry>"
    visual = f'<visual name="look">{placed}{paint}</visual>'
    return _fixed(name, f'{visual}\n<collision name="solid">{placed}</collision>')


def _person(name: str, point: Point) -> str:
    """A cylinder that sensors see. It has no collision shape, and moves at a commanded velocity."""
    shape = f"<cylinder><radius>{PERSON_RADIUS}</radius><length>1.6</length></cylinder>"
    return f"""
<model name="{name}"><pose>{numbers((*point, 0.8))} 0 0 0</pose>
<link name="link"><gravity>false</gravity>
  <visual name="look"><geometry>{shape}</geometry>{material(_CARDBOARD)}</visual>
</link>
{system("VelocityControl")}{system("PosePublisher", POSE_PUBLISHER)}
</model>"""


def _fixed(name: str, content: str) -> str:
    link = f'<link name="link">{content}</link>'
    return f'<model name="{name}"><static>true</static>{link}</model>'
