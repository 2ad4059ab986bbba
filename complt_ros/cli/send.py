"""`complt send`: send a goal to running nodes and show its progress."""

import argparse
import json
import math
import sys
from typing import Any

from complt_ros.cli import options, print_error
from complt_ros.cli.up import check_namespace, interrupt_on_signals
from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import describe
from complt_ros.ros.bringup.launcher import require_ros

_METRES = 0.5  # between two lines of progress


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser("send", help="send a goal to running nodes")
    parser.add_argument("formula", metavar="FORMULA", help="an LTL formula").required = False
    options.add_english(parser)
    options.add_laps(parser, "; 0 runs until Ctrl-C")
    options.add_standby(parser)
    options.add_preferences(parser)
    modes = parser.add_mutually_exclusive_group()
    for mode, purpose in (
        ("queue", "start after the jobs of the same or a higher priority"),
        ("interrupt", "start now; the running job resumes afterwards"),
        ("join", "be planned together with the running job"),
    ):
        modes.add_argument(f"--{mode}", dest="mode", action="store_const", const=mode, help=purpose)
    parser.add_argument("--priority", type=int, default=0, metavar="N", help="higher goes first")
    parser.add_argument("--no-wait", action="store_true", help="print the job's id, and exit")
    parser.add_argument("--namespace", default="", help="of the nodes")
    parser.add_argument(
        "--timeout", type=float, default=30.0, metavar="S", help="to wait for the planner"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.set_defaults(run=_run, mode="replace")


def show_progress(client: Any) -> None:
    """Print a line whenever something has changed, until the mission ends."""
    shown = None
    risks = set[str]()
    while not client.is_done():
        for risk in client.risks:
            if risk not in risks:
                risks.add(risk)
                print(f"  risk: {risk}", file=sys.stderr, flush=True)
        if (feedback := client.feedback) is None:
            continue
        line = f"  waiting: {feedback.waiting_for}"
        news: object = feedback.waiting_for.partition(" for ")[0]
        if feedback.steps and not feedback.waiting_for:
            place = (
                f"  step {feedback.step}/{feedback.steps}: to {describe(feedback.policy)}, "
                f"in {describe(feedback.region)}"
            )
            if feedback.laps_done:
                place += f", {feedback.laps_done} laps done"
            line = (
                f"{place}, {feedback.distance_left:.1f} m left, about {feedback.estimated_s:.0f} s"
            )
            news = (place, math.ceil(feedback.distance_left / _METRES))
        if news and news != shown:
            print(line, file=sys.stderr, flush=True)
            shown = news


def _say(client: Any, args: argparse.Namespace) -> None:
    text, warnings = client.read_back(args.formula, standby=args.standby)
    print(f"  {text}", file=sys.stderr, flush=True)
    for warning in warnings:
        print_error(warning, "warning")


def _run(args: argparse.Namespace) -> int:
    if not 0 <= args.laps < 2**32:
        raise InputError(ErrorCode.BAD_OPTION, f"laps must be 0 or more, not {args.laps}")
    if abs(args.priority) >= 2**31:
        raise InputError(ErrorCode.BAD_OPTION, f"the priority {args.priority} is too large")
    given = args.english if args.formula is None else [*args.english, args.formula]
    if len(given) != 1:
        raise InputError(ErrorCode.BAD_OPTION, "give one formula, or one --english sentence")
    texts = "".join([*given, *(formula for formula, _ in args.prefer)])
    if any("\ud800" <= character <= "\udfff" for character in texts):
        raise InputError(ErrorCode.BAD_FORMULA, "the formula is not valid UTF-8")
    check_namespace(args.namespace)
    require_ros()
    from complt_ros.ros.client.mission_client import MissionClient

    interrupt_on_signals()
    with MissionClient(args.namespace, args.timeout) as client:
        if args.english:
            args.formula = client.from_english(args.english[0])
            _say(client, args)
        fields = {name: getattr(args, name) for name in ("mode", "priority", "standby", "prefer")}
        job = client.submit(args.formula, args.laps, **fields)
        if job and not args.english:
            _say(client, args)
        if job and client.feedback and client.feedback.waiting_for == "resume":
            print_error(f"the robot is paused: job {job} waits for `complt resume`", "note")
        if job and args.no_wait:
            print(json.dumps({"job": job}) if args.json else f"job {job}")
            return 0
        show_progress(client)
        result = client.result()
    code = ErrorCode(result.error_code)
    status = {0: "satisfied", 1: "error", 2: "no_plan"}.get(code // 100, "failed")
    if args.json:
        names = ("observation", "driver", "laps_done", "replans", "job", "estimated_s")
        record = {name: getattr(result, name) for name in names}
        head = {
            "formula": result.formula or args.formula,
            "status": status,
            "error_code": int(code),
        }
        print(json.dumps(head | {"message": result.error_msg or result.message} | record))
    elif not code:
        remark = f" ({result.message})" if result.message else ""
        print(f"satisfied, from the {result.observation}: {result.formula}{remark}")
    if code:
        done = ", ".join(c.formula for c in result.conjuncts if c.status == "done")
        print_error(result.error_msg + (f" (done: {done})" if done else ""), code.name)
    return {"satisfied": 0, "error": 2}.get(status, 1)
