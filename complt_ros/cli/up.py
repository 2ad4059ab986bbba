"""`complt up`: start the nodes where `ros2 launch` is not installed."""

import argparse
import dataclasses
import re
import signal

from complt_ros.cli import options, print_error
from complt_ros.errors import ErrorCode, InputError
from complt_ros.ros.bringup.launcher import Launcher, config_folder, require_ros
from complt_ros.ros.bringup.node_specs import BAD_INPUT, Bringup, node_specs

_PARAMETERS = {
    "planner": ("pins", "crossing_cost", "pruning", "time_limit", "pose_error"),
    "executor": ("observation", "shield", "policies", "pose_error"),
    "simulator": ("seed",),
}


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser("up", help="start the nodes and a simulator")
    parser.add_argument("world", metavar="WORLD", nargs="?", default=Bringup.world)
    for field in dataclasses.fields(Bringup):
        if field.name in ("world", "weights"):
            continue
        flag = f"--{field.name.replace('_', '-')}"
        text = field.metadata["description"]
        if isinstance(field.default, bool):
            action = argparse.BooleanOptionalAction
            parser.add_argument(flag, action=action, default=field.default, help=text)
        else:
            choices = [name for name in field.metadata["choices"] if name] or None
            parser.add_argument(flag, default=field.default, choices=choices, help=text)
    options.add_planning(parser)
    options.add_policies(parser)
    options.add_seed(parser)
    # Only what the user gives overrides the parameter file.
    unset = {name: None for names in _PARAMETERS.values() for name in names}
    parser.set_defaults(run=_run, **unset)


def check_namespace(namespace: str) -> None:
    if not re.fullmatch(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", namespace, re.ASCII):
        message = f"the namespace {namespace!r} may hold only letters, digits, '_' and '/'"
        raise InputError(ErrorCode.BAD_OPTION, message)


def interrupt_on_signals() -> None:
    """Wind up on SIGTERM too, and on SIGINT even in a shell's background job, which ignores it."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)


def _run(args: argparse.Namespace) -> int:
    from complt_ros.world.io.world_file import load_regions, load_world

    args.weights = args.weights or ""
    bringup = Bringup(**{f.name: getattr(args, f.name) for f in dataclasses.fields(Bringup)})
    check_namespace(bringup.namespace)
    if bringup.nodes != "guard":  # The robot needs no copy of the world file.
        (load_regions if bringup.sim == "none" else load_world)(bringup.world)
    specs = node_specs(bringup, config_folder())
    for spec in specs:
        given = {name: getattr(args, name) for name in _PARAMETERS.get(spec.name, ())}
        spec.parameters.update({name: value for name, value in given.items() if value is not None})
    require_ros()
    interrupt_on_signals()
    with Launcher(specs, bringup.namespace) as launcher:
        try:
            launcher.start()
            name, status = launcher.supervise()
        except KeyboardInterrupt:
            return 0
        finally:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # a second one must not cut the stop short
    print_error(f"the {name} ended with status {status}")
    return BAD_INPUT if status == BAD_INPUT else 1
