"""`complt plan` and `complt run`: plan formulas, and execute them without ROS."""

import argparse
import json
import re
import time
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from complt_ros.cli import exit_status, options, print_error
from complt_ros.cli.plan_output import as_text, failure_record, plan_record, result_record
from complt_ros.errors import CompltError, ErrorCode, InputError, NoPlanError
from complt_ros.logic.labels import tidy_label
from complt_ros.planning.plan import Plan
from complt_ros.planning.process.shared_worker import shared_worker
from complt_ros.settings import DRIVERS

if TYPE_CHECKING:
    from complt_ros.standalone.simulation import Result
    from complt_ros.world.model import World

_PLANNING = ("pins", "crossing_cost", "pruning", "time_limit", "pose_error")
_RUNNING = ("observation", "shield", "laps", "weights", "policies", "seed")
_ROBOT = ("robot", "driver", "sim_world", "prefer", "signals", "standby", "ticks")


def add_parser(subparsers: options.Subparsers) -> None:
    for name, purpose in (
        ("plan", "plan each formula from the start"),
        ("run", "plan and execute each formula with a simulated robot, without ROS"),
    ):
        parser = subparsers.add_parser(name, help=purpose)
        options.add_world(parser)
        # Not `nargs="*"`: argparse would then refuse a formula that follows an option.
        formulas = parser.add_argument("formulas", metavar="FORMULA", nargs="+", help="in LTL")
        formulas.required = False
        options.add_english(parser)
        options.add_planning(parser)
        options.add_preferences(parser)
        options.add_output(parser)
        options.add_seed(parser)
        parser.add_argument(
            "--robot",
            choices=("grid", "wheeled"),
            default="grid",
            help="grid moves from cell to cell; wheeled drives with the nodes' controller",
        )
        if name == "run":
            options.add_policies(parser)
            options.add_laps(parser)
            _add_robot(parser)
            _add_script(parser)
        parser.set_defaults(run=_run, executes=name == "run")


def _add_robot(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--driver", choices=DRIVERS, help="for wheeled: who steers")
    add("--sim-world", metavar="WORLD", help="for wheeled: the true world, if the map differs")
    add(
        "-p",
        "--param",
        type=_parameter,
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="for wheeled: a parameter of the nodes, such as max_speed:=0.2 or laser:=true",
    )


def _add_script(parser: argparse.ArgumentParser) -> None:
    options.add_standby(parser)
    parser.add_argument(
        "--signal",
        dest="signals",
        type=_signal,
        action="append",
        default=[],
        metavar="NAME=on@TICK",
        help="turn a signal on or off; a tick is one move, one action or one wait",
    )
    parser.add_argument("--ticks", type=int, metavar="N", help="end after so many ticks")


def _signal(text: str) -> tuple[str, bool, int]:
    if not (match := re.fullmatch(r"(.+)=\s*(on|off)\s*@\s*(\d{1,12})\s*", text, re.IGNORECASE)):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=on@TICK or NAME=off@TICK")
    return tidy_label(match[1]), match[2].lower() == "on", int(match[3])


def _parameter(text: str) -> tuple[str, object]:
    name, separator, value = text.partition("=")
    if not separator:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME:=VALUE")
    try:
        return name.removesuffix(":"), yaml.safe_load(value)
    except yaml.YAMLError:
        raise argparse.ArgumentTypeError(f"the value in {text!r} cannot be read") from None


def _run(args: argparse.Namespace) -> int:
    if not (args.formulas or args.english):
        raise InputError(ErrorCode.BAD_OPTION, "give a formula, or --english and a sentence")
    args.formulas = (args.formulas or []) + args.english
    shared_worker()  # It loads its libraries while this process reads the world.
    from complt_ros import api

    try:
        if args.plot:
            from complt_ros.viz import mission_plot, plot_style

            plot_style.file_type(args.plot, mission_plot.FILE_TYPES)
        since = time.monotonic()
        world = api.load_world(args.world)
    except CompltError as error:
        for formula in args.formulas if args.json else ():
            print(json.dumps(failure_record(formula, error, args.executes)))
        raise
    return max([_one(args, world, index, since) for index in range(len(args.formulas))])


def _one(args: argparse.Namespace, world: "World", index: int, since: float) -> int:
    """The time limit of the first plan counts from `since`, so it covers reading the world."""
    from complt_ros import api

    formula = args.formulas[index]
    result = None
    names = _PLANNING + _RUNNING + _ROBOT if args.executes else _PLANNING
    keywords = {name: getattr(args, name) for name in names}
    try:
        if index >= len(args.formulas) - len(args.english):
            formula = api.from_english(world, formula)
        said = api.read_back(world, formula, standby=args.executes and args.standby)
        for warning in said.warnings:
            print_error(warning, "warning")
        if args.executes:
            result = api.run(world, formula, parameters=dict(args.param), **keywords)
            plan = result.plan
        else:
            since = time.monotonic() if index else since
            plan = api.plan_since(
                since, world, formula, args.prefer, args.robot, *keywords.values()
            )
    except CompltError as error:
        if args.json:
            print(json.dumps(failure_record(formula, error, args.executes)), flush=True)
        print_error(error, "no plan" if isinstance(error, NoPlanError) else "error")
        if args.plot and isinstance(error, NoPlanError) and error.code != ErrorCode.TIMEOUT:
            _plot_no_plan(args, world, index, formula, error)
        return exit_status(error)
    record = plan_record(plan) | (result_record(result) if result else {})
    record |= {"read_back": said.text, "warnings": said.warnings}
    print(json.dumps(record) if args.json else as_text(plan, said.text, result), flush=True)
    if args.plot:
        _plot(args, world, index, plan, result)
    if result and not result.satisfied:
        print_error(result.message, "failed")
        return 1
    return 0


def _picture(args: argparse.Namespace, index: int) -> Path:
    file = Path(args.plot)
    return file.with_stem(f"{file.stem}-{index + 1}") if len(args.formulas) > 1 else file


def _plot(
    args: argparse.Namespace, world: "World", index: int, plan: Plan, result: "Result | None"
) -> None:
    from complt_ros import api
    from complt_ros.viz.mission_plot import plot

    *_, system = api.transition_systems(world, pruning=args.pruning).values()
    plot(
        api.region_grid_of(world),
        _picture(args, index),
        path=result.path if result else plan.path,
        transition_system=system,
        plan=plan,
        title=plan.formula,
        failure=result.message if result and not result.satisfied else "",
    )


def _plot_no_plan(
    args: argparse.Namespace, world: "World", index: int, formula: str, error: NoPlanError
) -> None:
    from complt_ros import api
    from complt_ros.viz.mission_plot import plot
    from complt_ros.viz.obstruction import obstruction_of

    region_grid = api.region_grid_of(world)
    assert world.start is not None
    found = obstruction_of(region_grid, world.start.point, error.message)
    plot(
        region_grid,
        _picture(args, index),
        title=formula,
        failure=f"no plan: {error}",
        obstruction=found,
    )
