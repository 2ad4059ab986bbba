"""`complt objects`: list, draw or save the objects that the running detector node has seen."""

import argparse
import json
from pathlib import Path

from complt_ros.cli import options
from complt_ros.cli.up import check_namespace
from complt_ros.errors import ErrorCode, InputError, MissionError
from complt_ros.ros.bringup.launcher import require_ros

_TIMEOUT = 10.0  # seconds


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser("objects", help="list, draw or save the objects that were seen")
    options.add_world(parser)
    add = parser.add_argument
    add("--save", metavar="FILE", help="write a copy of WORLD that has them as polygons")
    add("--plot", metavar="FILE", help="draw them on WORLD's map")
    add("--namespace", default="", help="of the nodes")
    add("--json", action="store_true", help="print JSON, one object a line")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from complt_ros.objects.saved_objects import save_objects
    from complt_ros.world.io.world_file import load_regions, load_world, world_path

    check_namespace(args.namespace)
    if not (kinds := load_regions(args.world).objects):
        raise InputError(ErrorCode.BAD_WORLD, f"{args.world}: the world has no `objects`")
    world = load_world(args.world) if args.plot else None
    require_ros()
    from complt_msgs import msg
    from complt_ros.ros.client.listener import listen
    from complt_ros.ros.common import qos
    from complt_ros.ros.conversions.objects import survey_from_ros

    with listen(msg.Survey, "survey", qos.LATCHED, args.namespace) as next_message:
        if (message := next_message(_TIMEOUT)) is None:
            cause = f"no detector node has published a survey in {_TIMEOUT:g} s"
            raise MissionError(ErrorCode.NO_DETECTOR, cause)
    objects = [seen for seen in survey_from_ros(message).objects if seen.label in kinds]
    confirmed = [seen for seen in objects if seen.confirmed]
    for seen in confirmed:
        x, y = seen.shape.centroid.coords[0]
        record = {"label": seen.label, "footprint": seen.footprint}
        print(json.dumps(record) if args.json else f"{seen.label} at ({x:.2f}, {y:.2f})")
    if not (confirmed or args.json):
        print("no object has been confirmed")
    if world:
        from complt_ros.viz.object_drawing import plot_objects

        plot_objects(world, objects, args.plot)
    if args.save:
        save_objects(world_path(args.world), kinds, confirmed, Path(args.save))
    return 0
