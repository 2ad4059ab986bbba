"""Adds the robot to a user's own SDF world."""

from pathlib import Path
from xml.etree import ElementTree

from complt_ros.atomic_write import write_atomically
from complt_ros.sim.gazebo_world import STEP, GazeboOptions, added_models, systems
from complt_ros.world.error_messages import bad_world
from complt_ros.world.model import World

_FILE_TAGS = (
    *("uri", "filename", "albedo_map", "normal_map", "roughness_map", "metalness_map"),
    *("emissive_map", "environment_map", "ambient_occlusion_map", "light_map"),
)


def read_scene(file: Path) -> tuple[ElementTree.Element, ElementTree.Element]:
    """The `sdf` element and its world, with the names of the files beside it made absolute."""
    try:
        root = ElementTree.parse(file).getroot()
    except OSError as error:
        raise bad_world(file, f"cannot read the file: {error.strerror}") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise bad_world(file, f"not valid XML: {error}") from None
    if len(worlds := root.findall("world")) != 1:
        raise bad_world(file, f"expected one <world> in <sdf>, found {len(worlds)}")
    for element in root.iter():
        name = (element.text or "").strip().removeprefix("file://")
        if element.tag in _FILE_TAGS and name and (file.parent / name).exists():
            element.text = str((file.parent / name).absolute())
    return root, worlds[0]


def write_scene(file: Path, world: World, options: GazeboOptions, folder: Path) -> Path:
    """Writes a copy with the robot. The scene's frame must be the map's, and its floor at z 0."""
    root, scene = read_scene(file)
    if scene.find("model[@name='robot']") is not None:
        raise bad_world(file, "it has a model named 'robot', which is the name of the one to add")
    scene.set("name", "map")  # The clock's topic has the world's name.
    for given in scene.findall("physics"):  # Every node reads one clock message for each step.
        for step in given.findall("max_step_size"):
            given.remove(step)
    physics = scene.find("physics")
    if physics is None:
        physics = ElementTree.SubElement(scene, "physics", name="coarse", type="ignored")
    ElementTree.SubElement(physics, "max_step_size").text = str(STEP)
    present = {plugin.get("name", "").rpartition("::")[2] for plugin in scene.findall("plugin")}
    for part in map(ElementTree.fromstring, [*systems(options), *added_models(world, options)]):
        if part.tag != "plugin" or part.get("name", "").rpartition("::")[2] not in present:
            scene.append(part)
    write_atomically(folder / "world.sdf", ElementTree.tostring(root))
    return folder / "world.sdf"
