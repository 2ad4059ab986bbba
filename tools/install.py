"""Install the package, editable, and all that it needs into the environment of this Python."""

import argparse
import importlib.metadata
import importlib.util
import os
import re
import shlex
import sys
import sysconfig
from functools import partial
from pathlib import Path

from steps import ROOT, fail, locked, run, say, sourced_ros, succeeds, when_changed

PREFIX = Path(sys.prefix)
TORCH = "torch==2.13.0"
HAS_SPOT = "from spot import translate"


def pip_install(*arguments: str | Path) -> None:
    options = ["--quiet", "--disable-pip-version-check", "--no-warn-script-location"]
    run(sys.executable, "-m", "pip", "install", *options, *arguments, quiet=True)


def same_numpy() -> list[str]:
    """A sourced ROS 2's messages were compiled against the system's NumPy."""
    if sourced_ros() and importlib.metadata.version("numpy").startswith("1."):
        return ["numpy<2"]
    return []


def install_packages(ros_wheels: str | None, objects: bool) -> None:
    say("Installing Python packages (a few minutes, the first time)")
    pip_install("setuptools>=70.1,<80")  # It builds wheels by itself, and colcon accepts it.
    with locked(".sources"):  # setuptools writes its metadata among them.
        pip_install("--no-deps", "--no-build-isolation", "--editable", ROOT)
        importlib.invalidate_caches()
        wanted = importlib.metadata.requires("complt_ros") or []
    if objects:
        wanted = [re.sub(r';\s*extra == "objects"$', "", each) for each in wanted]
    if succeeds(sys.executable, HAS_SPOT):
        wanted = [each for each in wanted if not each.startswith("spottl")]
    if importlib.util.find_spec("torch") is None:
        wanted.append(TORCH)
    wanted += same_numpy()
    if ros_wheels:
        wanted += ["--requirement", ros_wheels]
    pip_install(*wanted, "--requirement", "tools/requirements-dev.txt")
    if ros_wheels:
        repair_cmake_exports(PREFIX)
    if not succeeds(sys.executable, HAS_SPOT):
        fail(f"{sys.executable} cannot import Spot. docs/install.md says how to get it on Arm.")


def repair_cmake_exports(prefix: Path) -> None:
    """The ROS wheels name their builder's Python and NumPy headers: name ours instead."""
    import numpy

    for path in prefix.glob("share/*/cmake/*generator_pyExport.cmake"):
        text = path.read_text()
        text = re.sub(r'/opt/python/[^;"]*/numpy/_?core/include', numpy.get_include(), text)
        text = re.sub(r'/opt/python/cp3[^;"]*', sysconfig.get_path("include"), text)
        path.write_text(text)


def link_all(files: list[Path], folder: Path) -> None:
    """Link file by file: through a link to a folder, pip would uninstall the sources."""
    folder.mkdir(parents=True, exist_ok=True)
    links = {folder / file.name: file for file in files}
    for old in folder.iterdir():
        if not old.is_dir() and (old not in links or not old.is_symlink()):
            old.unlink()
    for link, file in links.items():
        if not link.is_symlink():
            link.symlink_to(file)


def expose_to_ros() -> None:
    """Lay the package out as colcon would, for `ros2 launch` and `ros2 run`."""
    index = PREFIX / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True, exist_ok=True)
    (index / "complt_ros").touch()
    link_all([ROOT / "package.xml"], PREFIX / "share/complt_ros")
    link_all(list(PREFIX.glob("bin/complt*")), PREFIX / "lib/complt_ros")
    for name in ("launch", "config"):
        link_all(list(ROOT.glob(f"{name}/*.*")), PREFIX / "share/complt_ros" / name)
    # `ros2` runs under the system's Python, which must find this package and its interfaces,
    # but none of the environment's other packages.
    site = Path(sysconfig.get_path("purelib"))
    link_all([ROOT / "complt_ros", site / "complt_msgs"], PREFIX / "ros_python")
    paths = {
        "PATH": PREFIX / "bin",
        "AMENT_PREFIX_PATH": PREFIX,
        "CMAKE_PREFIX_PATH": PREFIX,
        "LD_LIBRARY_PATH": PREFIX / "lib",
        "PYTHONPATH": PREFIX / "ros_python",
    }
    lines = [
        f'export {name}={shlex.quote(str(path))}"${{{name}:+{os.pathsep}${name}}}"\n'
        for name, path in paths.items()
    ]
    (PREFIX / "setup.sh").write_text("".join(lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ros-wheels", metavar="REQUIREMENTS")
    parser.add_argument("--objects", action="store_true", help="with the extra of that name")
    parser.add_argument("--add-objects", action="store_true", help="only add that extra")
    options = parser.parse_args()
    if options.add_objects:
        return pip_install("--no-build-isolation", "--editable", f"{ROOT}[objects]", *same_numpy())
    inputs = [ROOT / "setup.py", *ROOT.glob("tools/requirements-*.txt")]
    install = partial(install_packages, options.ros_wheels, options.objects)
    when_changed(PREFIX / ".packages", inputs, install)
    expose_to_ros()


if __name__ == "__main__":
    main()
