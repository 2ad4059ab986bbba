"""Create or refresh .venv, the conda-forge environment .gazebo, or .jazzy with ROS 2 Jazzy.

This needs the standard library alone, and the network only the first time.
"""

import argparse
import os
import platform
import shutil
import sys
from pathlib import Path

from steps import ROOT, fail, locked, run, say, sourced_ros, succeeds, when_changed

CONDA_BASE = ["python=3.11", "pip", "spot"]
GAZEBO = ["pytorch-cpu", "gz-sim9", "gz-transport14-python", "gz-msgs11-python", "mesalib"]


def has_wheels() -> bool:
    """Whether ROS 2 and Spot exist as wheels for this kind of machine."""
    return (platform.system(), platform.machine()) == ("Linux", "x86_64")


def find_conda() -> str | None:
    # A shell that was set up for conda has only a function of that name, and these variables.
    names = ["micromamba", "mamba", "conda", os.getenv("MAMBA_EXE"), os.getenv("CONDA_EXE")]
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


def create_conda(prefix: Path, packages: list[str]) -> None:
    conda = find_conda()
    if conda is None:
        fail(
            f"{prefix.name} comes from conda-forge, and needs micromamba, mamba or conda on the "
            "PATH. Install one of them and run this again."
        )
    say(f"Creating {prefix.name} from conda-forge")
    channel = ["--override-channels", "--channel", "conda-forge"]
    run(conda, "create", "--yes", "--quiet", "--prefix", prefix, *channel, *packages)


def create_venv(prefix: Path, *options: str) -> None:
    say(f"Creating {prefix.name}")
    # Not sys.executable, which may belong to the environment that is being replaced.
    run(sys._base_executable, "-m", "venv", *options, prefix)


def create(prefix: Path) -> None:
    """Make .venv from whichever Python can have Spot, and ROS 2 if possible."""
    if sourced_ros():
        create_venv(prefix, "--system-site-packages")
    elif has_wheels() and (3, 10) <= sys.version_info[:2] <= (3, 13):
        create_venv(prefix)
    elif not has_wheels() and succeeds(sys.executable, "from spot import translate"):
        create_venv(prefix, "--system-site-packages")
    elif find_conda():
        create_conda(prefix, CONDA_BASE)
    elif has_wheels():
        fail(
            f"the ROS 2 wheels need Python 3.10 to 3.13, and this is {platform.python_version()}. "
            "Name another (make PYTHON=python3.12), source a ROS 2, or install micromamba."
        )
    else:
        fail(
            f"Spot has no wheel for {platform.system()} on {platform.machine()}. Install "
            "micromamba, mamba or conda and run this again, to take it from conda-forge."
        )


def clear_if_unfit(prefix: Path, made_for: Path, ros: str | None) -> None:
    """Remove an environment that was made in another folder or for another ROS 2."""
    if not made_for.exists():
        return
    old_prefix, old_ros = made_for.read_text().split("\n")
    if old_ros and not ros:
        fail(f"{prefix.name} was made for ROS 2 {old_ros}. Source that, or run `make clean`.")
    if (old_prefix, old_ros) != (str(prefix), ros or ""):
        say(f"Replacing {prefix.name}, which was made in another folder or for another ROS 2")
        shutil.rmtree(prefix)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gazebo", action="store_true")
    parser.add_argument("--jazzy", action="store_true")
    gazebo, jazzy = vars(parser.parse_args()).values()
    prefix = ROOT / (".gazebo" if gazebo else ".jazzy" if jazzy else ".venv")
    python = prefix / "bin/python"
    made_for = prefix / ".made-for"
    ros = sourced_ros()

    if gazebo and not has_wheels():
        fail("`make gazebo` needs x86-64 Linux. Elsewhere, install ROS 2 with its Gazebo.")
    if jazzy and (ros or not has_wheels()):
        fail("`make test-jazzy` needs x86-64 Linux, and a shell in which no ROS 2 is sourced.")
    if ros and not succeeds(sys.executable, "import rclpy.node"):
        fail(
            f"ROS 2 {ros} is sourced, but {sys.executable} cannot import its rclpy. "
            "Name the Python that it was built for: make PYTHON=/usr/bin/python3"
        )
    with locked(prefix.name):
        clear_if_unfit(prefix, made_for, ros)
        if not made_for.exists():
            if gazebo:
                create_conda(prefix, CONDA_BASE + GAZEBO)
            else:
                create(prefix)
            (prefix / "COLCON_IGNORE").touch()
            made_for.write_text(f"{prefix}\n{ros or ''}")
        requirements = f"tools/requirements-{'jazzy' if jazzy else 'ros'}.txt"
        wheels = ["--ros-wheels", requirements] if has_wheels() and not ros else []
        extras = ["--objects"] if gazebo else []
        run(python, ROOT / "tools/install.py", *wheels, *extras)
        if ros or wheels:
            files = [path for path in (ROOT / "complt_msgs").rglob("*") if path.is_file()]
            script = ROOT / "tools/interfaces.py"
            when_changed(prefix / ".interfaces", [script, *files], lambda: run(python, script))
        else:
            say(f"Going without ROS 2: none is sourced, and {platform.machine()} has no wheels")


if __name__ == "__main__":
    main()
