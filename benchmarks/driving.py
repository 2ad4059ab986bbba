"""Driving under sensor faults, and the control tick.

The simulation of `complt run --robot wheeled` runs seeded missions from its overhead camera. It
uses the nodes' own mission loop, executor and monitor, in simulated time and without ROS.
Poses have 3 cm (and 0.03 rad) of noise, sensors and commands are each 100 ms late, and
a fifth of the images are lost. Boards are 10 x 10 cells of 0.5 m. The true path is judged with
shapely and an evaluator of LTL semantics. The shortest path is searched on a 5 cm lattice with 32
headings, over every word that satisfies the formula with no more labelled regions; it may graze
walls and borders. A tick is the executor's work for one command: pose, projection, network,
backups, composition, steering and shield. Ticks are timed in one process, as its CPU time.
"""

import numpy as np

from benchmarks import section
from benchmarks.planning import PAPER, WAREHOUSE
from complt_ros import load_world
from support import buildings, wheeled
from support.driving import AnyAngle, judge, random_mission
from support.wheeled import NOISY


def mission(seed: int) -> tuple[bool, bool, float, float]:
    world, formula, safety = random_mission(seed)
    drive = wheeled.drive(world, formula, **NOISY, seed=seed)
    judged = judge(world, drive.points, formula, safety)
    shortest = AnyAngle(world).shortest(formula, sum(map(bool, judged.word)))
    succeeded = drive.result.satisfied and judged.satisfied
    return succeeded, judged.safe and not drive.result.collisions, judged.length, shortest


def ticks(name: str, missions: list, **parameters: object) -> list[object]:
    drives = [wheeled.drive(world, text, **NOISY, **parameters) for world, text in missions]
    if failures := [drive.result.message for drive in drives if not drive.result.satisfied]:
        raise RuntimeError(failures[0])
    times = np.concatenate([drive.simulation.tick_ms for drive in drives])
    return [name, len(times), *(f"{ms:.2f}" for ms in np.percentile(times, [50, 99, 100]))]


def main() -> None:
    quick = section.parser(__doc__).parse_args().quick
    count = 4 if quick else 200
    missions = section.on_all_cores(mission, range(count))
    succeeded, safe, length, shortest = map(np.array, zip(*missions, strict=True))
    length = length[succeeded]
    shortest = shortest[succeeded]
    section.table(
        "Noisy missions",
        [
            "Missions",
            "Succeeded",
            "Broke safety or touched a wall",
            "Mean of path / shortest",
            "All paths / all shortest",
        ],
        [
            [
                count,
                succeeded.sum(),
                (~safe).sum(),
                f"{np.mean(length / shortest):.3f}",
                f"{length.sum() / shortest.sum():.3f}",
            ]
        ],
    )
    paper = [(load_world(name), formula) for name, formula in PAPER]
    wheeled.drive(*paper[0])  # torch's first call is slow
    delivery = (load_world("office"), "F(mailroom & F kitchen) & G !lab")
    rows = [
        ticks("The paper's six missions, camera", paper[:1] if quick else paper),
        ticks("`office` delivery, map and laser", [delivery], laser=True),
    ]
    if WAREHOUSE.exists():
        warehouse = buildings.with_regions(buildings.load_map(WAREHOUSE), 20, seed=0)
        visits = buildings.visits(1 if quick else 3)
        rows.append(ticks("`nav2_warehouse`, 20 regions, map", [(warehouse, visits)]))
    section.table(
        "Control tick (ms)", ["Missions", "Ticks", "Median", "99th percentile", "Longest"], rows
    )


if __name__ == "__main__":
    main()
