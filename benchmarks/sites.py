"""Missions at real sites: public maps, badly drawn polygons, a poor localiser, people and clutter.

This is the simulation of `complt run --robot wheeled` with a laser, `pose_error` 0.15, and
otherwise the default parameters. docs/benchmarks.md has the method.
"""

from functools import cache

import numpy as np

from benchmarks import section
from benchmarks.planning import WAREHOUSE
from support import buildings, sites, wheeled

MAPS = (
    "aws_small_house/map.yaml",
    "aws_bookstore/map.yaml",
    "aws_small_warehouse/map.yaml",
    "nav2_depot/depot.yaml",
    "willow_garage/willow-2010-02-18-0.10.yaml",
)


@cache
def empty_map(name: str):
    return buildings.load_map(section.needs_data(f"maps/{name}"))


def mission(job: tuple[str, int, float]) -> sites.Outcome:
    name, seed, pose_error = job
    return sites.site_mission(empty_map(name), seed, pose_error)


def row(name: str, outcomes: list[sites.Outcome]) -> list[object]:
    feasible = [outcome for outcome in outcomes if outcome.feasible]
    succeeded = sum(outcome.succeeded for outcome in feasible)
    faults = (
        sum(getattr(o, what) for o in outcomes) for what in ("entered", "contact", "false_success")
    )
    return [
        name,
        len(outcomes),
        len(feasible),
        f"{succeeded} ({succeeded / max(len(feasible), 1):.1%})",
        *faults,
    ]


def with_map_updates(job: tuple[int, float]) -> tuple[float, int]:
    seed, period = job
    world = buildings.with_regions(buildings.load_map(WAREHOUSE), 20, seed)
    drive = wheeled.drive(world, buildings.visits(2), laser=True, map_period=period, seed=seed)
    if not drive.result.satisfied:
        raise RuntimeError(drive.result.message)
    return drive.result.seconds, len(drive.simulation.plans) - 1


def main() -> None:
    quick = section.parser(__doc__).parse_args().quick
    for name in MAPS:
        section.needs_data(f"maps/{name}")
    each = 1 if quick else 40
    jobs = [
        (name, each * i + n, sites.POSE_ERROR) for i, name in enumerate(MAPS) for n in range(each)
    ]
    outcomes = section.on_all_cores(mission, jobs)
    rows = [
        row(f"`{name.partition('/')[0]}`", outcomes[each * i : each * (i + 1)])
        for i, name in enumerate(MAPS)
    ]
    header = ["Map", "Missions", "Feasible", "Feasible and succeeded", "Body in a forbidden region"]
    section.table(
        "Missions with every fault",
        [*header, "Contact", "False success"],
        [*rows, row("**All**", outcomes)],
    )
    failed = [
        (job, o) for job, o in zip(jobs, outcomes, strict=True) if o.feasible and not o.succeeded
    ]
    if failed:
        section.table(
            "The feasible missions that failed",
            ["Map", "Seed", "Message"],
            ([f"`{name.partition('/')[0]}`", seed, o.message] for (name, seed, _), o in failed),
        )

    seeds = range(1 if quick else 4)
    runs = np.array(
        section.on_all_cores(with_map_updates, [(s, p) for p in (0.0, 0.5) for s in seeds])
    )
    still = runs[: len(seeds)].sum(axis=0)
    updated = runs[len(seeds) :].sum(axis=0)
    section.table(
        "`nav2_warehouse` with a changed map every 0.5 s, in simulated time",
        ["Missions", "Without updates (s)", "With updates (s)", "Ratio", "Replans with updates"],
        [
            [
                len(seeds),
                f"{still[0]:.0f}",
                f"{updated[0]:.0f}",
                f"{updated[0] / still[0]:.3f}",
                int(updated[1]),
            ]
        ],
    )


if __name__ == "__main__":
    main()
