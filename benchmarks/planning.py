"""Planning time against the number of goals: `python -m benchmarks.planning [--quick]`."""

import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks import SHARED
from benchmarks.section import parser, table
from complt_ros.logic import spot_translation
from complt_ros.logic.parser import parse
from complt_ros.planning.plan import PlanOptions, request_for
from complt_ros.planning.planner import Planner
from complt_ros.planning.process.worker import PlanningWorker
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import load_world
from support import buildings

WAREHOUSE = SHARED / "maps/nav2_warehouse/warehouse.yaml"
PAPER = [
    ("boxman1", "F square"),
    ("boxman2", "F(blue & !square) & F purple"),
    ("boxman1", "F(blue & square)"),
    ("boxman1", "F(purple & circle)"),
    ("boxman1", "F blue & G !square"),
    ("boxman1", "GF(blue & square) & GF(purple & circle)"),
]
MISSIONS = [
    *((f"visit {n}", buildings.visits(n), 20) for n in (3, 5, 10, 15)),
    ("visit 30", buildings.visits(30), 30),
    *((f"patrol {n}", buildings.patrol(n), 20) for n in (2, 5, 10)),
    ("patrol 30", buildings.patrol(30), 30),
    ("8 deliveries", buildings.deliveries(8), 20),
]


def fresh_plan(planner, text):
    """The plan of a formula that has never been translated."""
    spot_translation._translate.cache_clear()
    world = planner.region_grid.world
    return planner.plan(request_for(parse(text, world.labels), world.start.point))[0]


def planner_with_tables(world):
    planner = Planner(RegionGrid(world), PlanOptions())
    _ = planner.graph  # The first use computes the tables.
    return planner


def peak_megabytes():
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def in_new_process(function, *arguments):
    """Runs the function where the peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def paper_rows():
    with PlanningWorker() as worker:
        for name, text in PAPER:
            world = load_world(name)
            worker.load(world, PlanOptions()).result()
            start = time.perf_counter()
            worker.plan(request_for(parse(text, world.labels), world.start.point)).result()
            first = 1e3 * (time.perf_counter() - start)
            planners = (planner_with_tables(world) for _ in range(100))
            times = [fresh_plan(planner, text).planning_ms for planner in planners]
            yield name, f"`{text}`", f"{statistics.median(times):.1f}", f"{first:.1f}"


def goal_column(layout, seeds):
    """Each mission's slowest time on one kind of map, and how many of its plans were proven."""
    make = {
        "open floor": lambda n, seed: buildings.with_regions(buildings.open_floor(), n, seed),
        "rooms on a corridor": buildings.rooms,
        "nav2_warehouse": lambda n, s: buildings.with_regions(buildings.load_map(WAREHOUSE), n, s),
    }[layout]
    plans = {name: [] for name, _, _ in MISSIONS}
    for seed in range(seeds):
        planners = {n: Planner(RegionGrid(make(n, seed)), PlanOptions()) for n in (20, 30)}
        for name, text, regions in MISSIONS:
            fresh_plan(planners[regions], text)  # computes the policy tables
            plans[name].append(fresh_plan(planners[regions], text))
    cells = [
        f"{max(p.planning_ms for p in own):.0f} ms, {sum(p.proven_shortest for p in own)}/{seeds}"
        for own in plans.values()
    ]
    return [*cells, f"{peak_megabytes()} MB"]


def main():
    quick = parser(__doc__).parse_args().quick
    seeds = 1 if quick else 3
    header = ["World", "Formula", "Median of 100 (ms)", "First call through the worker (ms)"]
    table("A new formula on the paper's maps", header, paper_rows())
    layouts = ["rooms on a corridor", "open floor"]
    if WAREHOUSE.exists() and not quick:
        layouts.append("nav2_warehouse")
    columns = [in_new_process(goal_column, layout, seeds) for layout in layouts]
    names = [*(name for name, _, _ in MISSIONS), "Peak memory"]
    title = f"Goals: the slowest of {seeds} maps, and the plans proven shortest"
    table(title, ["Mission", *layouts], zip(names, *columns, strict=True))


if __name__ == "__main__":
    main()
