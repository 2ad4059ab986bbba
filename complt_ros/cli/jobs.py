"""`complt status`, `pause`, `resume`, `cancel`, `confirm` and `signal`, for running nodes."""

import argparse
import json
from collections.abc import Callable
from functools import partial
from typing import Any

from complt_ros.cli import options, print_error
from complt_ros.cli.up import check_namespace
from complt_ros.errors import ErrorCode, InputError, MissionError
from complt_ros.ros.bringup.launcher import require_ros

_TIMEOUT = 10.0  # seconds

_Command = Callable[[Any, argparse.Namespace], bool]


def add_parser(subparsers: options.Subparsers) -> None:
    def add(name: str, purpose: str, command: _Command) -> Callable[..., object]:
        parser: argparse.ArgumentParser = subparsers.add_parser(name, help=purpose)
        parser.add_argument("--namespace", default="", help="of the nodes")
        parser.set_defaults(run=partial(_run, command))
        return parser.add_argument

    argument = add("status", "show the jobs, their conjuncts and the signals", _status)
    argument("--json", action="store_true", help="print JSON")
    add("pause", "stop the robot until `complt resume`", lambda client, args: client.pause())
    add("resume", "go on after a pause or a restart", lambda client, args: client.resume())
    argument = add("cancel", "end the running jobs", lambda c, a: c.cancel_job(a.job, every=a.all))
    argument("job", metavar="JOB", type=int, nargs="?", default=0, help="the id of another job")
    argument("--all", action="store_true", help="end every job")
    argument = add(
        "confirm", "say that an action is done", lambda c, a: c.confirm(a.name, done=a.done)
    )
    argument("name", metavar="ACTION", nargs="?", default="", help="refuse if another one waits")
    argument("--not-done", dest="done", action="store_false", help="say that it is not done")
    argument = add("signal", "set a signal or a flag", _signal)
    argument("name", metavar="NAME", help="or NAME=on, or NAME=off")
    argument("value", nargs="?", choices=("on", "off"))


def _run(command: _Command, args: argparse.Namespace) -> int:
    check_namespace(args.namespace)
    if not 0 <= getattr(args, "job", 0) < 2**32:
        raise InputError(ErrorCode.BAD_OPTION, f"there is no job {args.job}")
    if not getattr(args, "name", "").isprintable():
        raise InputError(ErrorCode.BAD_OPTION, f"{args.name!r} is not a name")
    require_ros()
    from complt_ros.ros.client.mission_client import MissionClient

    with MissionClient(args.namespace, _TIMEOUT) as client:
        if command(client, args):
            return 0
        print_error(client.refusal)
    return 1


def _signal(client: Any, args: argparse.Namespace) -> bool:
    name, _, value = (args.name, "", args.value) if args.value else args.name.rpartition("=")
    if not name or value not in ("on", "off"):
        raise InputError(ErrorCode.BAD_OPTION, "give a signal's name, and then on or off")
    return bool(client.set_signal(name, value == "on"))


def _status(client: Any, args: argparse.Namespace) -> bool:
    from complt_ros.ros.conversions.site import as_plain_data

    if (status := client.status()) is None:
        place = f"the namespace /{args.namespace.strip('/')}"
        raise MissionError(ErrorCode.NO_PLANNER, f"no planner with a world answered in {place}")
    print(json.dumps(as_plain_data(status)) if args.json else "\n".join(_lines(status)))
    return True


def _lines(status: Any) -> list[str]:
    lines = ["paused: the robot waits for `complt resume`"] if status.paused else []
    lines += [] if status.jobs else ["no job"]
    for job in status.jobs:
        notes = [
            job.state,
            "standby" if job.standby else "",
            f"priority {job.priority}" if job.priority else "",
            f"{job.laps_done} laps done" if job.laps_done else "",
        ]
        lines.append(f"job {job.id} ({', '.join(filter(None, notes))}): {job.formula}")
        lines += [f"  {conjunct.status:8} {conjunct.formula}" for conjunct in job.conjuncts]
    if status.rules:
        lines += ["rules", *(f"  {rule.status:8} {rule.formula}" for rule in status.rules)]
    for title in ("on", "off", "unknown"):
        if getattr(status, title):
            lines.append(f"{title}: {', '.join(getattr(status, title))}")
    lines += [f"risk: {risk}" for risk in status.risks]
    lines += [f"warning: {warning}" for warning in status.warnings]
    if status.waiting_for and not status.waiting_for.endswith(status.question or "\n"):
        lines.append(f"waiting for {status.waiting_for}")
    if status.question:
        lines.append(f"{status.question}  [complt confirm, or complt confirm --not-done]")
    return lines
