"""The package as users get it: from a wheel, through colcon, and set up by make."""

import importlib.metadata
import os
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).resolve().parents[1]
NODES = [
    "planner",
    "executor",
    "monitor",
    "guard",
    "world",
    "simulator",
    "visualizer",
    "gazebo",
    "watchdog",
    "detector",
]
GENERATED = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log")

# Runs an installed script as it would run on a machine without ROS.
WITHOUT_ROS = """
import runpy, sys
sys.modules.update(rclpy=None, complt_msgs=None, ament_index_python=None)
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def run(*command, cwd, status=0, **env):
    result = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env={**os.environ, **{name: str(value) for name, value in env.items()}},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert result.returncode == status, result.stdout
    return result.stdout


def pip(*arguments, cwd):
    run(sys.executable, "-m", "pip", *arguments, "--no-deps", "--no-index", cwd=cwd)


def files_under(folder):
    paths = (ROOT / folder).rglob("*")
    return {str(p.relative_to(ROOT)) for p in paths if p.is_file() and p.suffix != ".pyc"}


@pytest.fixture
def checkout(tmp_path):
    return shutil.copytree(ROOT, tmp_path / "checkout", ignore=GENERATED)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """A wheel built from the source distribution, so that both must be complete."""
    folder = tmp_path_factory.mktemp("dist")
    source = shutil.copytree(ROOT, folder / "checkout", ignore=GENERATED)
    run(sys.executable, "setup.py", "sdist", "--dist-dir", folder, cwd=source)
    (archive,) = folder.glob("*.tar.gz")
    pip("wheel", "--no-build-isolation", "--no-cache-dir", archive, cwd=folder)
    (wheel,) = folder.glob("*.whl")
    return wheel


def test_the_wheel_holds_the_code_the_data_and_the_ros_files(wheel):
    names = {re.sub(r".*\.data/data/", "", name) for name in zipfile.ZipFile(wheel).namelist()}
    shared = files_under("launch") | files_under("config") | {"package.xml"}
    assert "launch/bringup.launch.py" in shared
    importable = {name for name in names if not re.match(r"share/|.*\.dist-info/", name)}
    assert importable == files_under("complt_ros")
    assert {f"share/complt_ros/{name}" for name in shared} <= names
    assert "share/ament_index/resource_index/packages/complt_ros" in names


def test_the_wheel_needs_no_ros_and_not_the_wrong_spot(wheel):
    (package,) = importlib.metadata.distributions(path=[str(wheel)])
    required = [re.match(r"[\w-]+", line)[0] for line in package.requires]
    assert "spottl" in required
    assert not [name for name in required if name in ("spot", "rclpy") or name.startswith("ros-")]


def test_no_extra_needs_numpy_2_and_a_robot_needs_no_viewer_or_simulator(wheel):
    """OpenCV needs NumPy 2 from 4.12 on."""
    (package,) = importlib.metadata.distributions(path=[str(wheel)])
    assert "<4.12" in next(line for line in package.requires if line.startswith("opencv"))
    needed = {own.text for own in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    assert "rclpy" in needed and needed.isdisjoint({"rviz2", "ros_gz_bridge"})


def test_an_installed_wheel_runs_a_mission_without_ros(wheel, tmp_path):
    site = tmp_path / "site"
    pip("install", "--target", site, wheel, cwd=tmp_path)
    python = [sys.executable, "-c"]
    where = "import complt_ros; print(complt_ros.__file__)"
    assert str(site) in run(*python, where, cwd=tmp_path, PYTHONPATH=site)
    mission = [site / "bin/complt", "run", "boxman2", "F purple", "--json"]
    assert '"satisfied"' in run(*python, WITHOUT_ROS, *mission, cwd=tmp_path, PYTHONPATH=site)


def test_the_versions_agree(wheel):
    manifests = [ROOT / "package.xml", ROOT / "complt_msgs/package.xml"]
    versions = {ElementTree.parse(path).findtext("version") for path in manifests}
    assert versions == {wheel.name.split("-")[1]}


@pytest.mark.ros
@pytest.mark.parametrize("node", NODES)
def test_every_node_has_its_entry_point(node):
    (entry,) = importlib.metadata.entry_points(group="console_scripts", name=f"complt_{node}")
    assert callable(entry.load())
    assert callable(importlib.import_module(f"complt_ros.nodes.{node}").main)


@pytest.mark.ros
def test_the_interfaces_load_with_nothing_of_ours_sourced(tmp_path):
    code = (
        "import rclpy, rclpy.action; from complt_msgs.action import ExecuteLtl; rclpy.init(); "
        "rclpy.action.ActionClient(rclpy.create_node('probe'), ExecuteLtl, 'probe'); print('made')"
    )
    assert "made" in run(sys.executable, "-c", code, cwd=tmp_path)


def test_colcon_finds_both_packages_from_the_root(checkout):
    found = run(sys.executable, "-m", "colcon", "list", "--names-only", cwd=checkout)
    assert found.split() == ["complt_msgs", "complt_ros"]


def test_colcon_installs_the_nodes_the_command_and_the_launch_file(checkout):
    # complt_msgs is left out for speed: the set-up has built it already.
    only = ["--base-paths", "."]
    run(sys.executable, "-m", "colcon", "build", *only, cwd=checkout)
    prefix = checkout / "install/complt_ros"
    for node in NODES:
        assert os.access(prefix / f"lib/complt_ros/complt_{node}", os.X_OK)
    assert (prefix / "share/complt_ros/launch/bringup.launch.py").is_file()
    script = "source checkout/install/local_setup.bash; command -v complt; complt ts boxman2"
    assert str(prefix / "lib/complt_ros/complt") in run("bash", "-c", script, cwd=checkout.parent)


def test_a_step_is_taken_again_only_after_a_change_or_a_failure(checkout):
    when_changed = runpy.run_path(str(checkout / "tools/steps.py"))["when_changed"]
    stamp = checkout / "stamp"
    first = checkout / "A.msg"
    second = checkout / "B.msg"
    first.write_text("bool a")
    second.write_text("bool b")

    def is_taken(*inputs):
        taken = []
        when_changed(stamp, inputs, lambda: taken.append(True))
        return bool(taken)

    assert is_taken(first, second)
    assert not is_taken(second, first)
    assert is_taken(first)
    first.write_text("bool c")
    with pytest.raises(SystemExit):
        when_changed(stamp, [first], sys.exit)
    first.write_text("bool a")
    assert is_taken(first)


def test_set_up_keeps_an_environment_whose_ros_is_not_sourced(checkout):
    venv = checkout / ".venv"
    venv.mkdir()
    (venv / ".made-for").write_text(f"{venv}\njazzy")
    script = [sys.executable, "tools/environment.py"]
    assert "made for ROS 2 jazzy" in run(*script, cwd=checkout, status=1, ROS_DISTRO="")
    assert venv.exists()


def test_the_gazebo_set_up_says_what_it_lacks(checkout):
    script = [sys.executable, "tools/environment.py", "--gazebo"]
    nothing = dict.fromkeys(["PATH", "MAMBA_EXE", "CONDA_EXE", "ROS_DISTRO"], "")
    message = run(*script, cwd=checkout, status=1, **nothing)
    assert re.search("needs (micromamba, mamba or conda|x86-64 Linux)", message)
