"""Starts the nodes as child processes, where `ros2 launch` is not installed."""

from __future__ import annotations

import importlib.util
import json
import math
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import IO

from complt_ros.atomic_write import write_atomically
from complt_ros.errors import ErrorCode, MissionError
from complt_ros.ros.bringup.child_process import ChildProcess
from complt_ros.ros.bringup.node_specs import BAD_INPUT, RESPAWN_DELAY, NodeSpec

_SHUTDOWN_TIMEOUT = 10.0  # seconds between SIGTERM and SIGKILL


def require_ros() -> None:
    for module in ("rclpy", "complt_msgs.action._execute_ltl"):
        with suppress(ImportError):
            if importlib.util.find_spec(module):
                continue
        message = (
            f"this needs ROS 2, but {module.partition('.')[0]} is missing: see docs/install.md"
        )
        raise MissionError(ErrorCode.NO_PLANNER, message)


def config_folder() -> Path:
    """Beside the package in a checkout, or else in the share folder of its installation."""
    package = Path(__file__).resolve().parents[2]
    places = [package.parent, *(prefix / "share" / "complt_ros" for prefix in package.parents)]
    found = (place / "config" for place in places if (place / "config/default.yaml").is_file())
    return next(found, Path(sys.prefix, "share", "complt_ros", "config"))


def command(spec: NodeSpec, namespace: str, folder: Path) -> list[str]:
    """The node's own parameters go into a second file in `folder`, as `launch_ros` passes them."""
    namespace = f"/{namespace.strip('/')}"
    own = folder / f"{spec.name}.yaml"
    words = ["--params-file", spec.params_file, "-r", f"__ns:={namespace}"]
    if spec.parameters:
        lines = [f"{namespace.rstrip('/')}/{spec.name}:", "  ros__parameters:"]
        for name, value in spec.parameters.items():  # JSON is YAML, with every string quoted
            text = ".inf" if value == math.inf else json.dumps(value, ensure_ascii=False)
            lines.append(f"    {name}: {text}")
        write_atomically(own, "\n".join(lines).encode())
        words += ["--params-file", str(own)]
    for old, new in spec.remappings:
        words += ["-r", f"{old}:={new}"]
    return [sys.executable, "-m", "complt_ros.nodes", spec.name, "--ros-args", *words]


class Launcher:
    """The processes end with this one, however it ends."""

    def __init__(self, specs: list[NodeSpec], namespace: str, log: IO[str] | None = None) -> None:
        self._specs = {s.name: s for s in specs}
        self._namespace = namespace
        self._log = log
        self.processes: dict[str, ChildProcess] = {}
        self._folder = tempfile.TemporaryDirectory(prefix="complt-")

    def start(self, *names: str) -> None:
        """Start the named nodes, or all."""
        for name in names or self._specs:
            if name in self.processes:
                self.processes[name].stop()
            words = command(self._specs[name], self._namespace, Path(self._folder.name))
            self.processes[name] = ChildProcess(name, words, self._log)

    def supervise(self) -> tuple[str, int]:
        """Restart nodes that die, until one ends that cannot be. Gives its name and status."""
        while True:
            time.sleep(RESPAWN_DELAY)
            for name, process in self.processes.items():
                if (status := process.status()) is None:
                    continue
                if status == BAD_INPUT or not self._specs[name].respawn:
                    return name, status
                print(f"complt: the {name} ended with status {status}: restarting", file=sys.stderr)
                self.start(name)

    def stop(self) -> None:
        processes = self.processes
        self.processes = {}
        with ThreadPoolExecutor(len(self._specs)) as pool:
            list(pool.map(lambda process: process.stop(_SHUTDOWN_TIMEOUT), processes.values()))

    def __enter__(self) -> Launcher:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._folder.cleanup()
