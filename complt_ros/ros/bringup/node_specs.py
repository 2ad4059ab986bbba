"""Which nodes to start, and how: shared by `bringup.launch.py` and `complt up`.

`ros2 launch` may run on another Python than the nodes, so this needs only the standard library,
and PyYAML, which `ros2 launch` needs too.
"""

import os
from dataclasses import dataclass, field
from pathlib import Path

from complt_ros.errors import ErrorCode, InputError
from complt_ros.settings import DRIVERS, setting
from complt_ros.world.io.yaml_document import read_document

BAD_INPUT = 2
"""The exit status of a node that a restart would not help."""
RESPAWN_DELAY = 1.0

CAMERAS = ("overhead", "forward", "rgbd", "none")
SCENES = (".sdf", ".world")

_ON_THE_ROBOT = ("guard", "watchdog")
_SIMULATED_TOPICS = (
    *("cmd_vel", "cmd_vel_raw", "planner/status", "map", "regions", "world_file"),
    *("keepout_filter_mask", "speed_filter_mask", "kept_messages"),
    *("odom", "amcl_pose", "scan", "camera/image_raw", "camera/camera_info"),
    "camera/depth/image_raw",
    *("guard/active", "watchdog/status", "emergency_stop/state"),
    *("guard/status", "executor/status", "detector/status", "letter"),
)


@dataclass(frozen=True)
class Bringup:
    """The launch arguments."""

    world: str = setting("boxman2", "A world file, or an example's name")
    sim: str = setting("builtin", "none drives a real base", choices=("builtin", "gazebo", "none"))
    namespace: str = setting("", "The namespace of all nodes and topics")
    params_file: str = setting("", "A parameter file, or the name of one in config/")
    weights: str = setting("", "A file from `complt train`; empty for the shipped weights")
    object_weights: str = setting("", "A file from `complt train` that finds the world's objects")
    sim_world: str = setting("", "The world to simulate, if the map differs; for Gazebo also SDF")
    camera: str = setting(
        "overhead", "The simulated camera; rgbd adds the detector node", choices=CAMERAS
    )
    laser: bool = setting(False, "Give the simulated robot a laser")
    headless: bool = setting(False, "Run Gazebo without its window")
    markers: bool = setting(True, "Publish markers for RViz")
    console: bool = setting(False, "Serve the console for a browser")
    console_host: str = setting("127.0.0.1", "Where it listens; off loopback it serves HTTPS")
    console_port: str = setting("8480", "The console's port")
    console_certificate: str = setting("", "A PEM file for HTTPS; empty makes one")
    console_key: str = setting("", "The certificate's private key, if that file lacks it")
    use_sim_time: bool = setting(False, "With sim none: follow /clock, for a simulator of your own")
    global_tf: bool = setting(False, "With sim none: read /tf, and not tf in the namespace")
    nodes: str = setting(
        "all",
        "With sim none: guard starts the guard and its watchdog, on the robot; rest, the others",
        choices=("all", "guard", "rest"),
    )
    driver: str = setting(
        "", "Who steers; empty leaves it to the parameter", choices=("", *DRIVERS)
    )


@dataclass(frozen=True)
class NodeSpec:
    """The parameters of `params_file` come first, and `parameters` override them."""

    name: str
    params_file: str
    parameters: dict[str, object] = field(default_factory=dict)
    remappings: tuple[tuple[str, str], ...] = ()
    respawn: bool = True


def node_specs(bringup: Bringup, config: Path) -> list[NodeSpec]:
    """`config` is the folder of the shipped parameter files."""
    file = _params_file(bringup.params_file or "default", config)
    simulated = bringup.sim != "none"
    if simulated and bringup.nodes != "all":
        message = f"nodes {bringup.nodes} is for a real base: set sim to none"
        raise InputError(ErrorCode.BAD_OPTION, message)
    is_scene = bringup.sim_world.lower().endswith(SCENES)
    if bringup.sim == "builtin" and (is_scene or bringup.camera == "rgbd"):
        what = "an SDF world" if is_scene else "the camera rgbd"
        raise InputError(ErrorCode.BAD_OPTION, f"{what} needs Gazebo: set sim to gazebo")
    world: dict[str, object] = {"world": _absolute(bringup.world)}
    executor: dict[str, object] = {"weights": _absolute(bringup.weights)} if bringup.weights else {}
    detector = world | executor
    if bringup.object_weights:
        detector["object_weights"] = _absolute(bringup.object_weights)
    if bringup.driver:
        executor["driver"] = bringup.driver
    shared: dict[str, object] = {"use_sim_time": True} if bringup.use_sim_time else {}
    remappings: tuple[tuple[str, str], ...] = ()
    if not bringup.global_tf:
        remappings = (("/tf", "tf"), ("/tf_static", "tf_static"))
    if simulated:
        # No topic that a real base or its nodes use, and no TF, which holds the real pose.
        remappings = (*((t, f"sim/{t}") for t in _SIMULATED_TOPICS), ("/clock", "sim/clock"))
        shared = {
            "simulated": True,
            "pose_source": "odom",
            "stamped": True,
            "collision_monitor": False,
            "scan": "required" if bringup.laser else "ignored",
            "depth": "required" if bringup.camera == "rgbd" else "ignored",
        }
        world["publish_map"] = True
        executor |= {"use_sim_time": bringup.sim == "gazebo", "compressed": False}
        if bringup.camera == "none":
            executor["observation"] = "map"
        else:
            executor["camera_mount"] = detector["camera_mount"] = f"sim_{bringup.camera}"
        detector["compressed"] = False

    own = {"world": world, "planner": {}, "executor": executor, "monitor": {}}
    own |= {"guard": {}, "watchdog": {}}
    if bringup.camera == "rgbd" or _has_objects(bringup.world):
        own["detector"] = detector
    own |= {"visualizer": {}} if bringup.markers else {}
    if bringup.console:
        if not (bringup.console_port.isascii() and bringup.console_port.isdigit()):
            raise InputError(ErrorCode.BAD_OPTION, f"{bringup.console_port!r} is not a port")
        own["console"] = {
            "world": world["world"],
            "console_host": bringup.console_host,
            "console_port": int(bringup.console_port),
            "console_certificate": _absolute(bringup.console_certificate),
            "console_key": _absolute(bringup.console_key),
        }
    if bringup.nodes != "all":
        own = {n: own[n] for n in own if (n in _ON_THE_ROBOT) == (bringup.nodes == "guard")}
    specs = [NodeSpec(name, file, shared | extra, remappings) for name, extra in own.items()]
    if simulated:
        scene: dict[str, object] = {
            "world": _absolute(bringup.world if is_scene else bringup.sim_world or bringup.world),
            "camera": bringup.camera,
            "laser": bringup.laser,
        }
        scene |= {"headless": bringup.headless} if bringup.sim == "gazebo" else {}
        scene |= {"scene": _absolute(bringup.sim_world)} if is_scene else {}
        name = "gazebo" if bringup.sim == "gazebo" else "simulator"
        specs.append(NodeSpec(name, file, scene, respawn=False))
    return specs


def _has_objects(world: str) -> bool:
    try:
        return "objects" in read_document(Path(_absolute(world))).entries()
    except InputError:  # It is an example's name, or the world node will report the error.
        return False


def _absolute(path: str) -> str:
    expanded = os.path.expanduser(path)
    return os.path.abspath(expanded) if os.path.isfile(expanded) else path


def _params_file(name: str, config: Path) -> str:
    for path in (Path(name).expanduser(), config / name, config / f"{name}.yaml"):
        if path.is_file():
            return str(path.absolute())
    shipped = ", ".join(sorted(path.stem for path in config.glob("*.yaml")))
    raise InputError(
        ErrorCode.BAD_OPTION, f"{name}: no such parameter file; {config} has {shipped}"
    )
