"""Arguments that several commands share."""

import argparse
from typing import Any

from complt_ros.planning.plan import PlanOptions

Subparsers = argparse._SubParsersAction


def add_world(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("world", metavar="WORLD", help="a world file, or an example's name")


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, one object a line")
    parser.add_argument("--plot", metavar="FILE", help="draw a .png, or animate a .gif")


def add_pruning(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--pruning",
        choices=("mv", "hops"),
        default=PlanOptions.pruning,
        help="hops is the paper's distance, which is unsound (default: %(default)s)",
    )


def add_pose_error(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--pose-error",
        type=float,
        default=PlanOptions.pose_error,
        metavar="M",
        help="metres by which the pose may be wrong; the plan allows for it (default: %(default)s)",
    )


def add_planning(parser: argparse.ArgumentParser) -> None:
    add_pruning(parser)
    parser.add_argument(
        "--no-pins", dest="pins", action="store_false", help="plan on the pruned system alone"
    )
    parser.add_argument(
        "--crossing-cost",
        type=float,
        default=PlanOptions.crossing_cost,
        metavar="M",
        help="metres of detour worth one labelled region; 0 is shortest (default: %(default)s)",
    )
    add_pose_error(parser)
    parser.add_argument(
        "--time-limit",
        type=float,
        default=PlanOptions.time_limit,
        metavar="S",
        help="seconds for loading the world and planning one formula (default: %(default)s)",
    )


def add_policies(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--observation",
        choices=("auto", "camera", "map"),
        default="auto",
        help="what feeds the policies; auto takes the camera if the weights know the world",
    )
    parser.add_argument(
        "--no-shield", dest="shield", action="store_false", help="trust the policies' every move"
    )
    parser.add_argument("--weights", metavar="FILE", help="from `complt train`")
    parser.add_argument("--policies", metavar="MODULE:FACTORY", help="your own Primitives")


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the simulator")


def add_laps(parser: argparse.ArgumentParser, remark: str = "") -> None:
    parser.add_argument(
        "--laps", type=int, default=1, metavar="N", help=f"laps of a patrol{remark} (default: 1)"
    )


def add_standby(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--standby", action="store_true", help="do not end: wait, and serve what the signals ask"
    )


class _Preference(argparse.Action):
    def __call__(self, parser: object, namespace: Any, values: Any, option: object = None) -> None:
        try:
            namespace.prefer = [*namespace.prefer, (values[0], float(values[1]))]
        except ValueError:
            raise argparse.ArgumentError(self, f"{values[1]!r} is not a number of metres") from None


def add_preferences(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--prefer",
        nargs=2,
        action=_Preference,
        default=[],
        metavar=("FORMULA", "METRES"),
        help="a wish that is worth a detour of so many metres",
    )


def add_english(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--english",
        action="append",
        default=[],
        metavar="SENTENCE",
        help="a mission in English, such as 'go to the kitchen, but never enter the lab'",
    )
