"""`complt console`: serve the console without ROS, to edit a site and rehearse missions."""

import argparse
import signal
from contextlib import closing, suppress

from complt_ros.cli import options
from complt_ros.cli.up import interrupt_on_signals
from complt_ros.ros.bringup.node_specs import Bringup


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser("console", help="edit a site and rehearse missions in a browser")
    add = parser.add_argument
    add("world", metavar="MAP_OR_WORLD", help="a map's YAML file, a world file, or an example")
    add("--host", default=Bringup.console_host, help="off loopback it serves HTTPS")
    add("--port", type=int, default=int(Bringup.console_port), help="0 takes a free one")
    add("--certificate", default="", metavar="PEM", help="for HTTPS; the default makes one")
    add("--key", default="", metavar="PEM", help="its private key, if that file lacks it")
    options.add_pose_error(parser)
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from complt_ros.console.server import Server, require_extra

    require_extra()
    from complt_ros.console.rehearsed_robot import RehearsedRobot
    from complt_ros.console.world_editor import WorldEditor

    editor = WorldEditor(args.world)
    editor.current()
    interrupt_on_signals()
    with closing(RehearsedRobot(editor.target, args.pose_error)) as robot:
        with (
            closing(
                Server(editor, robot, args.host, args.port, args.certificate, args.key)
            ) as server,
            suppress(KeyboardInterrupt),
        ):
            print(f"{server.greeting}\nIt saves to {editor.target}", flush=True)
            signal.pause()
    return 0
