"""`complt train --bag` and `--drive`: learn a small network for each of a world's objects."""

import argparse
import json
import math
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from complt_ros.cli.up import check_namespace
from complt_ros.errors import ErrorCode, InputError, MissionError

if TYPE_CHECKING:
    from complt_ros.objects.detection import Frame

OPTIONS = (
    *("image_topic", "depth_topic", "camera_pose", "map_frame", "base_frame"),
    *("namespace", "text_model", "examples_model", "backbone"),
)
_FIRST_FRAME = 30.0  # seconds
_FEWEST_FRAMES = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for the objects of WORLD")
    source = group.add_mutually_exclusive_group().add_argument
    add = group.add_argument
    source("--bag", metavar="PATH", help="learn them from a rosbag of one drive")
    source("--drive", action="store_true", help="or from the running nodes, until Ctrl-C")
    add("--image-topic", metavar="TOPIC", help="if the bag has several")
    add("--depth-topic", metavar="TOPIC", help="if the bag has several")
    pose = ("X", "Y", "Z", "ROLL", "PITCH", "YAW")
    add("--camera-pose", type=float, nargs=6, metavar=pose, help="if the bag's TF lacks it")
    add("--map-frame", metavar="FRAME", help="in the bag (default: map)")
    add("--base-frame", metavar="FRAME", help="in the bag (default: base_link)")
    add("--namespace", help="of the running nodes")
    for name in ("text-model", "examples-model", "backbone"):
        add(f"--{name}", metavar="MODEL", help="a name on the model hub, or a folder")


def run(args: argparse.Namespace, output: Path) -> int:
    from complt_ros.detectors.object_network import networks_of, weights_of
    from complt_ros.detectors.selection import Detectors, DetectorSettings
    from complt_ros.policies.weights_file import write_weights
    from complt_ros.training import object_training as training
    from complt_ros.world.io.world_file import load_world

    world = load_world(args.world)
    kinds = [kind for kind in world.objects.values() if not kind.marker]
    if not kinds:
        raise InputError(ErrorCode.BAD_WORLD, f"{args.world}: the world has no `objects` to learn")
    backbone, heads = networks_of(output) if output.exists() else (None, {})
    labels = [k.label for k in kinds if k.label not in heads]
    learned = {}
    began = time.monotonic()
    if labels:
        recorded = None if args.drive else training.key_frames(_from_bag(args), training.FRAMES)
        models = {n: getattr(args, n) for n in ("text_model", "examples_model") if getattr(args, n)}
        # The teacher gets the learned labels too: it tells objects apart by comparing them.
        teacher = Detectors(kinds, world, DetectorSettings(**models))
        backbone = backbone or training.pretrained_backbone(args.backbone or training.BACKBONE)
        frames = recorded or training.key_frames(_from_nodes(args), training.FRAMES)
        if len(frames) < _FEWEST_FRAMES:
            message = f"the drive has only {len(frames)} different views: drive through the site"
            raise InputError(ErrorCode.BAD_OPTION, message)
        given = {"updates": args.updates or training.UPDATES, "seed": args.seed, "progress": True}
        learned = training.train_heads(world, labels, frames, teacher, backbone, **given)
        if not learned:
            message = f"the drive does not show {', '.join(labels)}, so nothing was learned"
            raise MissionError(ErrorCode.NO_REGION, message)
        write_weights(output, weights_of(backbone, heads | learned, args.seed))
    seconds = round(time.monotonic() - began, 1)
    if args.json:
        record = {"weights": str(output), "seconds": seconds}
        print(json.dumps(record | {"learned": list(learned), "kept": list(heads)}))
    elif learned:
        print(f"wrote {output} after {seconds:.0f} s: learned {', '.join(learned)}")
    else:
        print(f"{output} has every object already; delete it to learn them again")
    return 0


def _from_bag(args: argparse.Namespace) -> Iterator["Frame"]:
    from complt_ros.training.bag_frames import BagOptions, bag_frames

    given = {name: getattr(args, name) for name in OPTIONS[:5] if getattr(args, name)}
    if args.camera_pose:
        given["camera_pose"] = tuple(args.camera_pose)
    return bag_frames(Path(args.bag).expanduser(), BagOptions(**given))


def _from_nodes(args: argparse.Namespace) -> Iterator["Frame"]:
    """Ctrl-C ends the drive, and the training goes on."""
    from complt_ros.ros.bringup.launcher import require_ros

    check_namespace(args.namespace or "")
    require_ros()
    from complt_msgs import msg
    from complt_ros.ros.client.listener import listen
    from complt_ros.ros.common import qos
    from complt_ros.ros.conversions.images import frame_from_ros

    interrupted: list[int] = []
    with listen(msg.Frame, "detector/frames", qos.RELIABLE, args.namespace or "") as next_message:
        if next_message(_FIRST_FRAME) is None:
            cause = f"the detector node has sent no frame in {_FIRST_FRAME:g} s"
            raise MissionError(ErrorCode.NO_DETECTOR, f"{cause}: start the nodes with this world")
        before = signal.signal(signal.SIGINT, lambda number, _: interrupted.append(number))
        print(
            "recording: drive through the site, and then press Ctrl-C", file=sys.stderr, flush=True
        )
        end = time.monotonic() + 60 * (args.minutes or math.inf)
        try:
            while not interrupted and time.monotonic() < end:
                if message := next_message(0.2):
                    yield frame_from_ros(message)
        finally:
            signal.signal(signal.SIGINT, before)
