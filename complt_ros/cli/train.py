"""`complt train`: learn the primitives, write their weights and report how well they do."""

import argparse
import math
import os
import sys
import time
from pathlib import Path
from typing import Any

from complt_ros.cli import train_objects
from complt_ros.cli.eval import report, whole_number
from complt_ros.errors import ErrorCode, InputError

_DQN_ONLY = ("minutes", "device", "checkpoint")


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "train",
        help="train primitives and write weights",
        description="Train primitives for Boxman's six items, or for the markers of a world. "
        "With --bag or --drive, train a network for each of the world's objects.",
    )
    add = parser.add_argument
    add("world", metavar="WORLD", nargs="?", help="a world file or an example's name")
    add("-o", "--output", "--weights", metavar="FILE", help="(default: NAME.safetensors)")
    add(
        "--learner",
        choices=("prediction", "q", "dqn"),
        default="prediction",
        help="the value-iteration network by one-step prediction (default) or by Q-learning; "
        "or the paper's DQN, which learns WORLD's own board",
    )
    add("--updates", type=whole_number(1), metavar="N", help="gradient steps to take")
    add("--seed", type=whole_number(0), default=0, metavar="N", help="(default: 0)")
    add("--episodes", type=whole_number(1), default=500, metavar="N", help="of each final test")
    add("--json", action="store_true", help="print one line of JSON")
    add = parser.add_argument_group("for --learner dqn").add_argument
    add("--minutes", type=_duration, metavar="M", help="time to train for, over all resumptions")
    add("--device", help="a torch device, such as cuda (default: cpu)")
    add("--checkpoint", metavar="FILE", help="resumed if it exists (default: OUTPUT.checkpoint)")
    train_objects.add_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from complt_ros.policies.selector import why_no_tiles
    from complt_ros.sim.random_boards import RandomBoards
    from complt_ros.world.io.world_file import load_world
    from complt_ros.world.tiles.cell_contents import layout_of

    _check_options(args)
    world = load_world(args.world) if args.world else None
    if world and (args.bag or args.drive):
        output = Path(args.output or f"{world.name}-objects.safetensors")
        _check_writable(output)
        return train_objects.run(args, output)
    if world and (problem := why_no_tiles(world)):
        advice = "; for its objects, give --bag or --drive" if world.objects else ""
        raise InputError(ErrorCode.BAD_WORLD, f"{args.world}: {problem}{advice}")
    output = Path(args.output or f"{world.name if world else 'boxman'}.safetensors")
    _check_writable(output)  # before the work, not after it
    layout = layout_of(world) if world else None
    unseen = RandomBoards(layout.label_sets[1:], layout.markers) if layout else RandomBoards()

    from complt_ros.policies.loading import load_tile_primitives
    from complt_ros.policies.weights_file import write_weights
    from complt_ros.training.classifier_training import train
    from complt_ros.training.dqn_training import train_dqn
    from complt_ros.training.evaluation import evaluate

    began = time.monotonic()
    common = {"updates": args.updates, "seed": args.seed, "progress": True}
    if args.learner == "dqn":
        boards = layout or unseen
        checkpoint = Path(args.checkpoint or f"{output}.checkpoint")
        _check_writable(checkpoint)
        if checkpoint.resolve() == output.resolve():
            raise InputError(ErrorCode.BAD_OPTION, f"{output} cannot also be the checkpoint")
        if checkpoint.exists():
            print(f"resuming from {checkpoint}", file=sys.stderr)
        seconds = args.minutes and 60 * args.minutes
        device = args.device or "cpu"
        weights = train_dqn(boards, seconds=seconds, device=device, checkpoint=checkpoint, **common)
        write_weights(output, weights)
        if args.checkpoint is None:
            checkpoint.unlink(missing_ok=True)
        tests = {"own_board" if layout else "unseen_boards": (boards, False)}
    else:
        weights = train(unseen.label_sets, unseen.markers, learner=args.learner, **common)
        write_weights(output, weights)
        tests = {"unseen_boards": (unseen, False), "varied_looks": (unseen, True)}
    seconds = round(time.monotonic() - began, 1)
    if not args.json:
        print(f"wrote {output} after {seconds:.0f} s", flush=True)

    primitives = load_tile_primitives(output)
    scores = {
        name: evaluate(primitives, on, args.episodes, seed=args.seed, varied=varied, progress=True)
        for name, (on, varied) in tests.items()
    }
    report(scores, args.json, weights=str(output), seconds=seconds)
    return 0


def _check_options(args: argparse.Namespace) -> None:
    has_drive = bool(args.bag or args.drive)
    if has_drive and (not args.world or args.learner != "prediction"):
        raise InputError(ErrorCode.BAD_OPTION, "--bag and --drive need a WORLD, and no --learner")
    for option in _DQN_ONLY:
        is_allowed = args.learner == "dqn" or (option == "minutes" and args.drive)
        if not is_allowed and getattr(args, option) is not None:
            raise InputError(ErrorCode.BAD_OPTION, f"--{option} is only for --learner dqn")
    for option in train_objects.OPTIONS:
        if not has_drive and getattr(args, option) is not None:
            flag = option.replace("_", "-")
            raise InputError(ErrorCode.BAD_OPTION, f"--{flag} is only for --bag or --drive")


def _check_writable(path: Path) -> None:
    folder = next(parent for parent in path.absolute().parents if os.path.exists(parent))
    if os.path.isdir(path) or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(ErrorCode.BAD_OPTION, f"{path}: cannot write a file there")


def _duration(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
