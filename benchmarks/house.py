"""Missions from an RGB-D camera in a furnished house, with three detectors.

Gazebo renders each frame, and the product's mission loop runs in simulated time. The seeds below
20 and from 1000 up were used for tuning. docs/benchmarks.md has the method.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from benchmarks import SHARED, section
from complt_ros.detectors.selection import Detectors, DetectorSettings
from support import house

PERFECT = "Gazebo's segmentation"
TEXT = "OWL-ViT"
LEARNED = "The learned networks"
PERIODS = {PERFECT: 0.5, TEXT: 1.0, LEARNED: 0.5}
"""Simulated seconds that the detector takes for a frame."""
SEEDS = range(20, 40)
TRAINING_SEED = 500
TOUR = 600
_open = ExitStack()


@cache
def the_house() -> house.House:
    return house.House(SHARED)


@cache
def camera(segmentation: bool):
    """Each worker keeps its Gazebo, which ends with the worker."""
    from support.gazebo_camera import GazeboCamera

    folder = _open.enter_context(tempfile.TemporaryDirectory())
    scene = the_house().write_scene(Path(folder, "house.sdf"))
    return _open.enter_context(GazeboCamera(scene, segmentation))


@cache
def detector(name: str, weights: str):
    if name == PERFECT:
        return house.Segmentation(lambda frame: camera(True).labels)
    settings = DetectorSettings(object_weights=weights if name == LEARNED else "")
    return Detectors(list(house.KINDS.values()), the_house().world, settings)


def run_mission(job: tuple[str, str, int]) -> tuple[house.Outcome, float, str]:
    name, weights, seed = job
    mission = the_house().mission(seed)
    simulated, message = house.drive(
        the_house(), camera(name == PERFECT), mission, detector(name, weights), PERIODS[name]
    )
    outcome = the_house().judge(mission, simulated.path, reported=not message)
    print(f"{name}, seed {seed}: {outcome} {message}", file=sys.stderr, flush=True)
    return outcome, simulated.now, f"`{mission.formula}`: {message or 'a false success'}"


def train(folder: Path, seconds: float) -> tuple[str, list[object]]:
    """Records a bag, and times `complt train` on it. Then times the networks on one core."""
    from support.bags import write_bag

    frames = house.tour(the_house(), camera(False), the_house().mission(TRAINING_SEED), seconds)
    _open.close()
    camera.cache_clear()
    bag = write_bag(folder / "drive", frames)
    weights = str(folder / "house.safetensors")
    world = house.write_world(the_house(), folder / "house.yaml")
    command = [sys.executable, "-m", "complt_ros.cli", "train", world, "--bag", bag, "-o", weights]
    began = time.monotonic()
    environment = os.environ | {"OMP_NUM_THREADS": str(section.cores())}
    subprocess.run(command, check=True, stdout=sys.stderr, env=environment)
    minutes = (time.monotonic() - began) / 60
    times = []
    for frame in frames[:: max(1, len(frames) // 50)]:
        began = time.perf_counter()
        detector(LEARNED, weights).detect(frame)
        times.append(time.perf_counter() - began)
    rate = 1 / statistics.median(times)
    return weights, [len(house.KINDS), f"{frames[-1].stamp:.0f}", f"{minutes:.1f}", f"{rate:.0f}"]


def row(name: str, results: list[tuple[house.Outcome, float, str]]) -> list[object]:
    outcomes = [outcome for outcome, *_ in results]
    counts = ("entered", "false_success", "contact")
    return [
        name,
        f"{sum(o.succeeded for o in outcomes)} of {len(outcomes)}",
        *(sum(getattr(o, what) for o in outcomes) for what in counts),
        f"{statistics.mean(o.efficiency for o in outcomes):.2f}",
        f"{statistics.median(seconds for _, seconds, _ in results):.0f}",
    ]


def main() -> None:
    quick = section.parser(__doc__).parse_args().quick
    section.needs_data("scenes/small_house")
    section.needs_module("gz.transport14", "run `make setup-gazebo`")
    seeds = SEEDS[: 1 if quick else None]
    with tempfile.TemporaryDirectory() as folder:
        weights, training = train(Path(folder), 30 if quick else TOUR)
        jobs = [(name, weights, seed) for name in PERIODS for seed in seeds]
        results = section.on_all_cores(run_mission, jobs)
    by_name = {
        name: [r for j, r in zip(jobs, results, strict=True) if j[0] == name] for name in PERIODS
    }
    header = ["Detector", "Succeeded", "Entered what is forbidden", "False successes", "Contact"]
    header += ["Mean of shortest / driven", "Median time (s)"]
    section.table("Missions", header, (row(*item) for item in by_name.items()))
    failed = [(j[0], j[2], r[2]) for j, r in zip(jobs, results, strict=True) if not r[0].succeeded]
    if failed:
        section.table(
            "The missions that failed", ["Detector", "Seed", "Mission and message"], failed
        )
    header = ["Labels", "Drive (s)", "`complt train` (min)", "Frames a second on one core"]
    section.table("The learned networks", header, [training])


if __name__ == "__main__":
    main()
