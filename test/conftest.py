"""Keeps test traffic on this machine, and skips the tests whose ROS or Gazebo is missing."""

import contextlib
import functools
import importlib
import os
import platform
import sys
from pathlib import Path

import pytest

# Set before anything imports rclpy, and inherited by every process that a test starts.
# Domains above 101 use ports that Linux also hands out to other programs; robots mostly use 0.
# The tests on Jazzy may run beside the others.
os.environ.update(
    ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
    ROS_DOMAIN_ID=str(1 + os.getpid() % 50 + 50 * sys.prefix.endswith(".jazzy")),
    FASTDDS_DEFAULT_PROFILES_FILE=str(
        Path(__file__).resolve().parents[1] / "complt_ros/data/fastdds.xml"
    ),
    OMP_NUM_THREADS="1",  # Idle threads of torch would take the nodes' core.
    GZ_IP="127.0.0.1",
    GZ_PARTITION=f"complt-test-{os.getpid()}",
)
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(name, None)
if os.environ.get("ROS_DISTRO") == "humble":  # It predates the discovery range.
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

# From the repository's root, `complt_msgs.action` alone imports as an empty namespace package.
ROS_MODULES = ["rclpy.node", "complt_msgs.action._execute_ltl"]
MODULES = {"ros": ROS_MODULES, "gazebo": [*ROS_MODULES, "gz.transport14"]}
ADVICE = {"ros": "source ROS 2 and run `make setup`", "gazebo": "run `make test-gazebo`"}
FOLDERS = {
    Path(__file__).parent / folder: marker
    for folder, marker in (("nodes", "ros"), ("ros", "ros"), ("gazebo", "gazebo"))
}


@functools.cache
def why_missing(marker):
    """Why the tests with this marker cannot run here, or None if they can."""
    for module in MODULES[marker]:
        try:
            importlib.import_module(module)
        except ImportError as error:
            return f"needs {module} ({error}): {ADVICE[marker]}"
    return None


def marker_of(path):
    return next((marker for folder, marker in FOLDERS.items() if folder in path.parents), None)


@pytest.fixture(scope="session", autouse=True)
def journals(tmp_path_factory):
    """No test reads or writes the user's own."""
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


def pytest_addoption(parser):
    parser.addoption("--require-gazebo", action="store_true", help="fail if Gazebo is missing")


def pytest_sessionstart(session):
    required = {
        "ros": bool(os.environ.get("CI")) and platform.machine() == "x86_64",
        "gazebo": session.config.getoption("--require-gazebo"),
    }
    for marker, is_required in required.items():
        if is_required and why_missing(marker):
            raise pytest.UsageError(f"this run may not skip its tests, but {why_missing(marker)}")


class SkippedModule(pytest.Module):
    """A test file that is never imported, since its imports would fail."""

    def collect(self):
        pytest.skip(why_missing(marker_of(self.path)))


def pytest_pycollect_makemodule(module_path, parent):
    marker = marker_of(module_path)
    if marker and why_missing(marker):
        return SkippedModule.from_parent(parent, path=module_path)
    return None


def pytest_itemcollected(item):
    if marker := marker_of(item.path):
        item.add_marker(marker)
    for marker in MODULES:
        if item.get_closest_marker(marker) and why_missing(marker):
            item.add_marker(pytest.mark.skip(reason=why_missing(marker)))
    # One worker takes the ROS tests in turn: a set of nodes needs a core to keep its deadlines.
    item.add_marker(pytest.mark.xdist_group("ros" if is_ros(item) else item.path.stem))


def is_ros(item):
    return item.get_closest_marker("ros") is not None


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not is_ros(item))


def pytest_runtest_setup(item):
    """A worker has done any ROS tests by now, and must not take the time of the other's nodes."""
    if hasattr(item.config, "workerinput") and not is_ros(item) and os.nice(0) < 19:
        os.nice(19)
        # Linux may share the cores among sessions first, and each node has a session of its own.
        with contextlib.suppress(OSError):
            os.setsid()
            Path("/proc/self/autogroup").write_text("19")
