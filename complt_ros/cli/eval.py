"""`complt eval`: the success and MV rates of any primitives."""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from complt_ros.errors import ErrorCode, InputError

if TYPE_CHECKING:
    from complt_ros.training.evaluation import Score


def whole_number(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) < 2**63):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
        return int(text)

    return read


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "eval",
        help="report the success and MV rates of weights or policies",
        description="Run random tasks of AND, OR and NOT from pixels, with no shield, on unseen "
        "boards. Each episode is compared with the best possible.",
    )
    add = parser.add_argument
    add("world", metavar="WORLD", nargs="?", help="the world whose markers the boards have")
    add("--weights", metavar="FILE", help="from `complt train` (default: the shipped ones)")
    add("--policies", metavar="MODULE:FACTORY", help="your own implementation of Primitives")
    add("--own-board", action="store_true", help="use WORLD's board in place of unseen ones")
    add("--varied", action="store_true", help="add random obstacles, light and camera faults")
    add("--episodes", type=whole_number(1), default=2000, metavar="N", help="(default: 2000)")
    add("--seed", type=whole_number(0), default=0, metavar="N", help="(default: 0)")
    add("--json", action="store_true", help="print one line of JSON")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from complt_ros.logic.labels import describe
    from complt_ros.policies.loading import load_tile_primitives, mismatch
    from complt_ros.sim.random_boards import RandomBoards
    from complt_ros.training.evaluation import evaluate
    from complt_ros.world.grid.region_grid import RegionGrid
    from complt_ros.world.io.world_file import load_world
    from complt_ros.world.tiles.cell_contents import layout_of

    if args.own_board and not args.world:
        raise InputError(ErrorCode.BAD_OPTION, "--own-board needs a WORLD")
    region_grid = RegionGrid(load_world(args.world)) if args.world else None
    primitives = load_tile_primitives(args.weights, args.policies)
    known = primitives.label_sets
    unseen = (
        RandomBoards(region_grid.label_sets, region_grid.world.markers)
        if region_grid
        else RandomBoards(known)
    )
    if args.policies is None and (
        problem := mismatch(args.weights, unseen.label_sets, unseen.markers)
    ):
        advice = "" if region_grid else ", or name the world that they were trained on"
        raise InputError(ErrorCode.BAD_WEIGHTS, problem + advice)
    for labels in unseen.label_sets:
        if labels not in known:
            message = f"{args.policies}: not trained for `{describe(labels)}`"
            raise InputError(ErrorCode.BAD_WEIGHTS, message)

    boards = layout_of(region_grid) if region_grid and args.own_board else unseen
    score = evaluate(
        primitives, boards, args.episodes, seed=args.seed, varied=args.varied, progress=True
    )
    name = "varied_looks" if args.varied else "own_board" if args.own_board else "unseen_boards"
    report({name: score}, args.json)
    return 0


def report(scores: Mapping[str, Score], as_json: bool, **more: object) -> None:
    if as_json:
        print(json.dumps({**more, **{name: asdict(score) for name, score in scores.items()}}))
    else:
        for name, score in scores.items():
            print(f"{name.replace('_', ' ')}: {score}")
