"""Starts Gazebo on a world file, with a bridge for the robot's topics."""

import contextlib
import os
import shutil
import tempfile
import uuid
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import yaml
from ament_index_python import get_package_prefix

from complt_ros.errors import ErrorCode, InputError
from complt_ros.ros.bringup.child_process import ChildProcess
from complt_ros.ros.bringup.gazebo_bridge import Relay
from complt_ros.ros.bringup.gazebo_faults import GazeboFaults
from complt_ros.ros.bringup.node_specs import CAMERAS, Bringup
from complt_ros.ros.common.base_node import CompltNode
from complt_ros.settings import setting
from complt_ros.sim.faults import RobotFaults
from complt_ros.sim.gazebo_scene import write_scene
from complt_ros.sim.gazebo_world import LIGHTINGS, GazeboOptions, parse_boxes, write_sdf
from complt_ros.world.io.world_file import load_world


@dataclass(frozen=True)
class GazeboSettings:
    world: str = setting(Bringup.world, "The world as it really is, which the map need not match")
    scene: str = setting("", "An SDF world to run instead; the robot is added at the world's start")
    segmentation: bool = setting(False, "Give the rgbd camera a segmentation camera beside it")
    headless: bool = setting(Bringup.headless, "Run without Gazebo's window")
    camera: str = setting(Bringup.camera, "The simulated camera", choices=CAMERAS)
    laser: bool = setting(Bringup.laser, "Simulate a laser")
    lighting: str = setting(
        GazeboOptions.lighting, "How the world is lit", choices=tuple(LIGHTINGS)
    )
    boxes: str = setting("", "Obstacles that the map lacks, as 'x y length width; ...' in metres")
    partition: str = setting("", "The GZ_PARTITION, for Gazebo's own tools; empty for a new one")


class GazeboProcess:
    """Owns Gazebo's processes and temporary files."""

    def __init__(self, node: CompltNode, settings: GazeboSettings) -> None:
        self._node = node
        self._children: list[ChildProcess] = []
        with contextlib.ExitStack() as self._cleanup:
            self._start(settings)
            self._cleanup = self._cleanup.pop_all()

    def _start(self, given: GazeboSettings) -> None:
        boxes = parse_boxes(given.boxes)
        self._faults = GazeboFaults(
            self._node, load_world(given.world), self._node.settings(RobotFaults)
        )
        options = GazeboOptions(
            given.camera,
            given.laser,
            given.lighting,
            boxes,
            self._faults.people,
            given.segmentation,
        )
        if shutil.which("gz") is None:
            message = "Gazebo's `gz` is not on the PATH: see docs/gazebo.md"
            raise InputError(ErrorCode.BAD_OPTION, message)
        folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="complt-")))
        if given.scene:
            sdf = write_scene(Path(given.scene), self._faults.world, options, folder)
        else:
            sdf = write_sdf(self._faults.world, options, folder)

        # Gazebo's topics have fixed names, so two simulations must not share a partition.
        os.environ["GZ_PARTITION"] = given.partition or f"complt-{uuid.uuid4().hex[:8]}"
        os.environ.setdefault("GZ_IP", "127.0.0.1")
        window = not given.headless and bool(os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY"))
        if not (window or given.headless):
            self._node.get_logger().warning("there is no display, so Gazebo runs headless")
        self._bridge(folder)
        server = ["gz", "sim", "-s", "-r", *([] if window else ["--headless-rendering"])]
        self._children.append(self._spawn("Gazebo", [*server, str(sdf)]))
        if window:  # Closing the window ends nothing else.
            self._spawn("Gazebo's window", ["gz", "sim", "-g"])
        self._node.get_logger().info(
            f"Gazebo runs {sdf} with GZ_PARTITION={os.environ['GZ_PARTITION']}"
        )

    def _spawn(self, name: str, command: list[str]) -> ChildProcess:
        child = ChildProcess(name, command)
        self._cleanup.callback(child.stop)
        return child

    def _bridge(self, folder: Path) -> None:
        entries = yaml.safe_load((resources.files("complt_ros") / "data/bridge.yaml").read_text())
        entries = self._faults.connect(entries)
        program = _parameter_bridge()
        if program is None:
            self._cleanup.callback(Relay(self._node, entries).close)
            return
        for entry in entries:  # Our namespace and remappings, which another process lacks.
            entry["ros_topic_name"] = self._node.resolve_topic_name(entry["ros_topic_name"])
        config = folder / "bridge.yaml"
        config.write_text(yaml.safe_dump(entries))
        arguments = ["-r", f"__ns:={self._node.get_namespace()}", "-p", f"config_file:={config}"]
        self._children.append(self._spawn("ros_gz_bridge", [program, "--ros-args", *arguments]))

    def check(self) -> None:
        """Ends the node if Gazebo or its bridge has ended."""
        for child in self._children:
            if (status := child.status()) is not None:
                raise SystemExit(f"complt: error: {child.name} ended with status {status}")

    def close(self) -> None:
        self._children.clear()
        self._cleanup.close()


def _parameter_bridge() -> str | None:
    try:
        prefix = get_package_prefix("ros_gz_bridge")
    except (KeyError, OSError):  # It is not installed, or no ROS 2 is sourced.
        return None
    return shutil.which("parameter_bridge", path=f"{prefix}/lib/ros_gz_bridge")
