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
DRIVERS = {
    "`builtin`": {"driver": "builtin"},
    "`learned`": {"driver": "learned"},
    "`learned`, no shield": {"driver": "learned", "shield": False},
}
COLUMNS = (
    *("Missions", "Feasible", "Feasible and succeeded"),
    *("Body in a forbidden region", "Contact", "False success"),
)


@cache
def empty_map(name: str):
    return buildings.load_map(section.needs_data(f"maps/{name}"))


def mission(job: tuple[str, str, int]) -> sites.Outcome:
    driver, name, seed = job
    return sites.site_mission(empty_map(name), seed, **DRIVERS[driver])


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


def effort_row(name: str, own: list[sites.Outcome], builtin: list[sites.Outcome]) -> list[object]:
    """The times are those of the missions in which both drivers succeeded."""
    pairs = zip(own, builtin, strict=True)
    seconds = np.array([(a.seconds, b.seconds) for a, b in pairs if a.succeeded and b.succeeded])
    shielded = sum(o.shielded for o in own) / sum(o.commands for o in own)
    ticks = np.percentile(np.concatenate([o.tick_ms for o in own]), [50, 99])
    ratio = seconds[:, 0].sum() / seconds[:, 1].sum()
    return [name, f"{ratio:.3f}", f"{shielded:.2%}", *(f"{ms:.1f}" for ms in ticks)]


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
    jobs = [(name, each * i + n) for i, name in enumerate(MAPS) for n in range(each)]
    outcomes = {
        driver: section.on_all_cores(mission, [(driver, *job) for job in jobs])
        for driver in DRIVERS
    }
    section.table(
        "Missions with every fault",
        ["Driver", *COLUMNS],
        (row(driver, own) for driver, own in outcomes.items()),
    )
    section.table(
        "The learned driver's time, and the shield's share",
        [
            "Driver",
            "Time against `builtin`",
            "Commands that the shield changed",
            "Tick, median (ms)",
            "99th percentile",
        ],
        (effort_row(name, outcomes[name], outcomes["`builtin`"]) for name in list(DRIVERS)[1:]),
    )
    failed = [
        [driver, f"`{name.partition('/')[0]}`", seed, o.message]
        for driver, own in outcomes.items()
        for (name, seed), o in zip(jobs, own, strict=True)
        if o.feasible and not o.succeeded
    ]
    if failed:
        section.table(
            "The feasible missions that failed", ["Driver", "Map", "Seed", "Message"], failed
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
