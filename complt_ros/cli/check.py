"""`complt check`: validate a world and draw it."""

import argparse
import importlib.util
import json
import math
from typing import Any

from complt_ros.errors import ErrorCode, InputError, NoPlanError
from complt_ros.ros.common.site_types import check_types


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "check",
        help="validate a world or a map, and draw it",
        description="Validate a world, and draw it with its coordinates, its inflated walls and "
        "the regions that the robot cannot reach.",
    )
    parser.add_argument("world", metavar="WORLD", help="a world file, a map's YAML or an example")
    parser.add_argument("--plot", metavar="FILE", help="the picture (default: NAME-check.png)")
    parser.add_argument("--json", action="store_true", help="print one line of JSON")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    # Imported here, so that other commands do not wait for Matplotlib.
    from complt_ros.viz.check_plot import plot_check
    from complt_ros.world.checks.reachability import find_unreachable, reachable_cells
    from complt_ros.world.grid.region_grid import RegionGrid
    from complt_ros.world.io.world_file import load_world

    world = load_world(args.world)
    if importlib.util.find_spec("rclpy"):  # Without ROS, the types are checked by the nodes.
        check_types(world.site, args.world)
    region_grid = RegionGrid(world)
    reachable = reachable_cells(region_grid)
    found, doors = find_unreachable(region_grid, reachable)
    picture = args.plot or f"{world.name}-check.png"
    plot_check(region_grid, reachable, found, doors, picture)
    if world.start:
        try:
            region_grid.locate(world.start.point)
        except NoPlanError as error:
            message = f"{args.world}: start: {error}; see {picture}"
            raise InputError(ErrorCode.BAD_WORLD, message) from None

    outline = world.occupancy.grid.outline().round(3)
    report = {
        "name": world.name,
        "bounds": [outline.min(axis=0).tolist(), outline.max(axis=0).tolist()],
        "resolution": world.occupancy.grid.resolution,
        "cell_size": region_grid.grid.resolution,
        "robot_radius": world.robot_radius,
        "start": world.start,
        "labels": sorted(world.labels),
        "signals": sorted(world.site.signal_names),
        "actions": [action.name for action in world.site.actions],
        "flags": sorted(world.site.flags),
        "rules": [str(rule) for rule in world.site.rules],
        "regions": len({region.face for region in region_grid.regions if region.labels}),
        "unreachable": [
            {"labels": sorted(f.area.labels), "at": f.at, "stop": f.is_stop, "cause": f.cause}
            for f in found
        ],
        "doors": [vars(door) for door in doors],
        "plot": picture,
    }
    others = [str(door) for door in doors if all(door != fault.door for fault in found)]
    print(json.dumps(report) if args.json else _in_words(report, others))
    return 0


def _in_words(report: dict[str, Any], other_doors: list[str]) -> str:
    from complt_ros.logic.formula import quote

    (left, bottom), (right, top) = report["bounds"]
    start = "none"
    if report["start"]:
        x, y, yaw = report["start"]
        start = f"({x:g}, {y:g}), facing {math.degrees(yaw):.0f}°"
    lines = [
        f"{report['name']} is valid",
        f"  map      x {left:g} to {right:g} m, y {bottom:g} to {top:g} m",
        f"  cells    {report['cell_size']:g} m, for a robot of radius {report['robot_radius']:g} m",
        f"  start    {start}",
        f"  regions  {report['regions']}",
        f"  labels   {', '.join(map(quote, report['labels'])) or 'none'}",
    ]
    for key in ("signals", "actions", "flags", "rules"):
        if report[key]:
            lines.append(f"  {key:8} {', '.join(report[key])}")
    for fault in report["unreachable"]:
        name = ("the stop of " if fault["stop"] else "") + " & ".join(fault["labels"])
        x, y = fault["at"]
        lines.append(f"cannot reach {name} at ({x:.2f}, {y:.2f}): {fault['cause']}")
    lines += [f"some floor is cut off: {door}" for door in other_doors]
    return "\n".join([*lines, f"wrote {report['plot']}"])
