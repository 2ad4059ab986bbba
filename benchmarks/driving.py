"""Driving under sensor faults, and the control tick.

The built-in simulator's robot runs seeded missions from its overhead camera, in simulated time and
without ROS. Poses have 3 cm (and 0.03 rad) of noise, sensors and commands are each 100 ms late, and
a fifth of the images are lost. Boards are 10 x 10 cells of 0.5 m. The true path is judged with
shapely and an evaluator of LTL semantics. The shortest path is searched on a 5 cm lattice with 32
headings, over every word that satisfies the formula with no more labelled regions; it may graze
walls and borders. A tick is the executor's work for one command: pose, projection, network,
backups, composition, steering and shield. Ticks are timed in one process, as its CPU time.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks import section
from benchmarks.planning import PAPER, WAREHOUSE
from complt_ros import load_world
from complt_ros.perception.policy_input import PolicySelector
from support import buildings
from support.driving import AnyAngle, judge, random_mission
from support.wheeled import NOISY, Rig


@cache
def policies() -> PolicySelector:
    return PolicySelector("auto")


def mission(seed: int) -> tuple[bool, bool, float, float]:
    world, formula, safety = random_mission(seed)
    drive = Rig(world, replace(NOISY, seed=seed), policies=policies()).run(formula)
    judged = judge(world, drive.points, formula, safety)
    shortest = AnyAngle(world).shortest(formula, sum(map(bool, judged.word)))
    succeeded = drive.error is None and judged.satisfied
    return succeeded, judged.safe and not drive.bumps, judged.length, shortest


def ticks(name: str, missions: list, **rig: object) -> list[object]:
    drives = [Rig(w, NOISY, policies=policies(), **rig).run(f, seconds=900) for w, f in missions]
    if failures := [drive.error for drive in drives if drive.error]:
        raise failures[0]
    times = np.concatenate([drive.tick_ms for drive in drives])
    return [name, len(times), *(f"{ms:.2f}" for ms in np.percentile(times, [50, 99, 100]))]


def main() -> None:
    quick = section.parser(__doc__).parse_args().quick
    count = 4 if quick else 200
    missions = section.on_all_cores(mission, range(count))
    succeeded, safe, length, shortest = map(np.array, zip(*missions, strict=True))
    length, shortest = length[succeeded], shortest[succeeded]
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
    Rig(paper[0][0], policies=policies()).run(paper[0][1])  # torch's first call is slow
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
