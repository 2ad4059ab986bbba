"""`complt plan` and `complt run`: plan formulas, and execute them without ROS."""

import argparse
import itertools
import json
import math
import re
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from complt_ros.cli import exit_status, options, print_error
from complt_ros.errors import CompltError, NoPlanError
from complt_ros.logic.labels import describe, tidy_label
from complt_ros.planning.plan import Plan, Step
from complt_ros.planning.shared_worker import shared_worker

if TYPE_CHECKING:
    from complt_ros.mission.simulation import Result
    from complt_ros.world.model import World

Record = dict[str, Any]
_PLANNING = ("pins", "crossing_cost", "pruning", "time_limit", "pose_error")
_RUNNING = ("observation", "shield", "laps", "weights", "policies", "seed")
_ROBOT = ("robot", "sim_world", "prefer", "signals", "standby", "ticks")


def add_parser(subparsers: options.Subparsers) -> None:
    for name, purpose in (
        ("plan", "plan each formula from the start"),
        ("run", "plan and execute each formula with a simulated robot, without ROS"),
    ):
        parser = subparsers.add_parser(name, help=purpose)
        options.add_world(parser)
        parser.add_argument("formulas", metavar="FORMULA", nargs="+", help="an LTL formula")
        options.add_planning(parser)
        options.add_preferences(parser)
        options.add_output(parser)
        options.add_seed(parser)
        if name == "run":
            options.add_policies(parser)
            options.add_laps(parser)
            _add_robot(parser)
            _add_script(parser)
        parser.set_defaults(run=_run, executes=name == "run")


def _add_robot(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--robot",
        choices=("grid", "wheeled"),
        default="grid",
        help="grid moves from cell to cell; wheeled drives with the nodes' controller",
    )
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
            print(json.dumps(_failure_record(formula, error, args.executes)))
        raise
    return max([_one(args, world, index, since) for index in range(len(args.formulas))])


def _one(args: argparse.Namespace, world: "World", index: int, since: float) -> int:
    """The time limit of the first plan counts from `since`, so it covers reading the world."""
    from complt_ros import api

    formula, result = args.formulas[index], None
    keywords = {
        name: getattr(args, name) for name in _PLANNING + (_RUNNING + _ROBOT) * args.executes
    }
    try:
        if args.executes:
            result = api.run(world, formula, parameters=dict(args.param), **keywords)
            plan = result.plan
        else:
            since = time.monotonic() if index else since
            plan = api.plan_since(since, world, formula, args.prefer, *keywords.values())
    except CompltError as error:
        if args.json:
            print(json.dumps(_failure_record(formula, error, args.executes)), flush=True)
        print_error(error, "no plan" if isinstance(error, NoPlanError) else "error")
        return exit_status(error)
    record = _plan_record(plan) | (_result_record(result) if result else {})
    print(json.dumps(record) if args.json else _text(plan, result), flush=True)
    if args.plot:
        _plot(args, world, index, plan, result)
    if result and not result.satisfied:
        print_error(result.message, "failed")
        return 1
    return 0


def _plot(
    args: argparse.Namespace, world: "World", index: int, plan: Plan, result: "Result | None"
) -> None:
    from complt_ros import api
    from complt_ros.viz.mission_plot import plot

    file = Path(args.plot)
    if len(args.formulas) > 1:
        file = file.with_stem(f"{file.stem}-{index + 1}")
    *_, system = api.transition_systems(world, pruning=args.pruning).values()
    path = result.path if result else plan.path
    plot(
        api.region_grid_of(world),
        file,
        path=path,
        transition_system=system,
        plan=plan,
        title=plan.formula,
    )


def _step_record(step: Step) -> Record:
    return {
        "policy": sorted(step.policy),
        "word": [sorted(letter) for letter in step.word],
        "pinned": step.pinned,
        "length_m": round(step.length_m, 6),
        **{key: value for key in ("action", "wait_for") if (value := getattr(step, key))},
    }


def _plan_record(plan: Plan) -> Record:
    risks = plan.risks and [vars(risk) | {"place": sorted(risk.place)} for risk in plan.risks]
    return {
        "formula": plan.formula,
        "status": "planned",
        "error_code": 0,
        "message": plan.message,
        "prefix": [_step_record(step) for step in plan.prefix],
        "cycle": [_step_record(step) for step in plan.cycle],
        "length_m": round(plan.length_m, 6),
        "proven_shortest": plan.proven_shortest,
        "planning_ms": round(plan.planning_ms, 3),
        "risks": risks,
    }


def _result_record(result: "Result") -> Record:
    return {
        "status": "satisfied" if result.satisfied else "failed",
        "error_code": int(result.error_code),
        "message": result.message,
        "observation": result.observation,
        "word": [sorted(letter) for letter in result.word],
        "path": [[round(x, 6), round(y, 6)] for x, y in result.path],
        "cycle_start": result.cycle_start,
        "seconds": result.seconds,
        "collisions": result.collisions,
        "trace": [
            {"tick": entry.tick, "at": [round(x, 6) for x in entry.at], "true": sorted(entry.true)}
            for entry in result.trace
        ],
    }


def _failure_record(formula: str, error: CompltError, executes: bool) -> Record:
    record = _plan_record(Plan(formula, (), proven_shortest=False, message=error.message))
    record["status"] = "no_plan" if isinstance(error, NoPlanError) else "error"
    record |= {"error_code": int(error.code), "length_m": None, "planning_ms": None}
    nothing_ran: Record = {"observation": None, "word": [], "path": [], "cycle_start": None}
    nothing_ran |= {"seconds": None, "collisions": 0, "trace": []}
    return record | (nothing_ran if executes else {})


def _text(plan: Plan, result: "Result | None") -> str:
    lines = [plan.formula]
    for number, step in enumerate(plan.prefix + plan.cycle):
        if number == len(plan.prefix):
            lines.append("  each lap:")
        if step.action or step.wait_for:
            lines.append(f"  {number + 1}. {'do' if step.action else 'wait for'} ")
            lines[-1] += step.action or step.wait_for
            continue
        via = ", ".join(describe(letter) for letter in step.word[:-1])
        until = describe(step.word[-1]) if step.word and step.word[-1] != step.policy else ""
        notes = [f"via {via}" * bool(via), f"until {until}" * bool(until), "pinned" * step.pinned]
        remarks = "; ".join([f"{step.length_m:.1f} m", *filter(None, notes)])
        lines.append(f"  {number + 1}. {describe(step.policy)}  ({remarks})")
    lines.append(f"  planned {plan.length_m:.1f} m in {plan.planning_ms:.1f} ms")
    if plan.message:
        lines.append(f"  {plan.message}")
    if plan.risks is None:
        lines.append("  the risks are not known: the check was too large")
    lines += [f"  risk: {risk}" for risk in plan.risks or ()]
    if result:
        outcome = "satisfied" if result.satisfied else "failed"
        effort = f"{len(result.path) - 1} moves"
        if result.seconds is not None:
            metres = sum(itertools.starmap(math.dist, itertools.pairwise(result.path)))
            effort = f"{metres:.1f} m in {result.seconds:.1f} s"
        collisions = f"; collisions: {result.collisions}" * bool(result.collisions)
        lines.append(f"  {outcome} after {effort}, from the {result.observation}{collisions}")
    return "\n".join(lines)
