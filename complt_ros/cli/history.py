"""`complt history`: list past jobs, or print, export or plot one."""

import argparse
import json
import sys
from dataclasses import asdict

from complt_ros.cli import options
from complt_ros.cli.up import check_namespace
from complt_ros.errors import ErrorCode, InputError
from complt_ros.journal import history
from complt_ros.journal.history import Event, History, PastJob, local_time
from complt_ros.journal.location import find_journals
from complt_ros.state_folder import Kind, state_folder

_KINDS: tuple[Kind, ...] = ("real", "simulated", "rehearsed")


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "history",
        help="list past jobs, or show one",
        description="Reads the journal that was written last, among those that the options allow.",
    )
    add = parser.add_argument
    add("job", metavar="JOB", type=int, nargs="?", help="the id of the job to show")
    add("--world", metavar="WORLD", help="a world file, or an example's name")
    add("--namespace", default="", help="of the nodes")
    add("--robot", choices=_KINDS, help="rehearsed is the console's simulator")
    formats = parser.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="print JSON, one job a line")
    formats.add_argument("--csv", action="store_true", help="print CSV")
    add("--plot", metavar="FILE", help="draw the job's path in a .png, or animate a .gif")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from complt_ros.world.io.world_file import world_path

    check_namespace(args.namespace)
    if args.plot and args.job is None:
        raise InputError(ErrorCode.BAD_OPTION, "--plot needs the id of a job")
    world = args.world and str(world_path(args.world).resolve())
    if not (found := find_journals((args.robot,) if args.robot else _KINDS, args.namespace, world)):
        raise InputError(ErrorCode.BAD_OPTION, f"{state_folder()} has no journal for these options")
    journal = History(found[0])
    print(f"complt: reading {journal.path}", file=sys.stderr)
    if args.job is None:
        _list(journal.jobs(), args)
        return 0
    events = journal.events(job := journal.job(args.job))
    _show(job, events, args)
    if args.plot:
        _plot(journal.world, job, events, args.plot)
    return 0


def _list(jobs: list[PastJob], args: argparse.Namespace) -> None:
    if args.csv:
        rows: list[list[object]] = [["job", "submitted", "outcome", "formula", "message"]]
        rows += [[j.id, local_time(j.submitted), j.outcome, j.formula, j.message] for j in jobs]
        sys.stdout.write(history.as_csv(rows))
    for job in () if args.csv else jobs:
        line = f"{job.id:4}  {local_time(job.submitted)[:19]}  {job.outcome:14}  {job.formula}"
        print(json.dumps(asdict(job)) if args.json else line)


def _show(job: PastJob, events: list[Event], args: argparse.Namespace) -> None:
    if args.json:
        print(json.dumps(asdict(job) | {"events": events}))
    elif args.csv:
        sys.stdout.write(history.events_as_csv(events))
    else:
        for event in events:
            if event["kind"] != "position":
                words = history.in_words(event)
                print(f"{local_time(event['time'])[:19]}  {event['kind']:8} {words}".rstrip())
        print("\n".join(f"  {status:8} {formula}" for formula, status in job.conjuncts))


def _plot(world: str, job: PastJob, events: list[Event], file: str) -> None:
    from complt_ros import api
    from complt_ros.viz.mission_plot import plot

    path = tuple((e["at"][0], e["at"][1]) for e in events[1:] if e["at"])
    title = f"job {job.id}, {job.outcome}: {job.formula}"
    failure = job.message if job.code else ""
    plot(api.region_grid_of(api.load_world(world)), file, path=path, title=title, failure=failure)
