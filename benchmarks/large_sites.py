"""The time to a plan on large maps, after a change, and from the command line."""

import math
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks import ROOT, section
from benchmarks.planning import WAREHOUSE, fresh_plan, in_new_process, peak_megabytes
from complt_ros.logic.parser import parse
from complt_ros.planning.plan import PlanOptions, request_for
from complt_ros.planning.planner import Planner
from complt_ros.planning.process.worker import PlanningWorker
from complt_ros.world.costs import CellGraph
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import LabelledPolygon, World
from support import buildings

THREE = buildings.visits(3)


def time_to_plan(worker: PlanningWorker, world: World) -> float:
    """From a world that the planning process has not seen to its plan, as the planner node does."""
    began = time.perf_counter()
    _ = world.revision
    worker.load(world, PlanOptions()).result()
    worker.plan(request_for(parse(THREE, world.labels), world.start.point)).result()
    return time.perf_counter() - began


def first_plan(world: World) -> float:
    with PlanningWorker() as worker:
        worker.started.result()
        return time_to_plan(worker, replace(world))


def three_fields(world: World) -> float:
    """The time of Dijkstra's algorithm from three bays, once the regions' cells are known."""
    region_grid = RegionGrid(world)
    began = time.perf_counter()
    labelled = region_grid.mask([r.id for r in region_grid.regions if r.labels])
    graph = CellGraph(region_grid.is_open, region_grid.region_of, labelled)
    for region in region_grid.regions:
        if region.labels & {"p1", "p2", "p3"}:
            graph.cost_to(region_grid.mask([region.id]))
    return time.perf_counter() - began


def first_plan_rows(metres: int, repeats: int) -> Iterator[list[object]]:
    many = buildings.with_regions(buildings.hall(metres), 200, seed=0, side=1.0)
    times = []
    for world in (replace(many, areas=many.areas[:20]), many):
        times.append(statistics.median(first_plan(world) for _ in range(repeats)))
        ratio = times[-1] / times[0]
        yield [len(world.areas), f"{times[-1]:.2f}", f"{ratio:.2f}", f"{three_fields(world):.2f}"]


def changes(world: World, spare: LabelledPolygon, step: int) -> dict[str, World]:
    goal = world.areas[1]
    shift = 0.02 * (step + 1)
    moved = replace(goal, polygon=tuple((x + shift, y) for x, y in goal.polygon))
    cells = np.add(spare.polygon[0], [(shift, 0.03 * i) for i in range(5)])
    return {
        "A region is added": replace(world, areas=(*world.areas, spare)),
        "A goal is moved": replace(world, areas=(world.areas[0], moved, *world.areas[2:])),
        "Five wall cells appear": world.with_obstacles(cells),
    }


def change_rows(repeats: int) -> Iterator[list[object]]:
    full = buildings.with_regions(buildings.load_map(WAREHOUSE), 200 + repeats, seed=0, side=1.0)
    with PlanningWorker() as worker:
        for count in (20, 200):
            world = replace(full, areas=full.areas[:count])
            times = {}
            for step, spare in enumerate(full.areas[200:]):
                for name, changed in changes(world, spare, step).items():
                    time_to_plan(worker, world)
                    times.setdefault(name, []).append(1e3 * time_to_plan(worker, changed))
            began = time.perf_counter()
            worker.transition_system().result()
            whole = f"{time.perf_counter() - began:.2f}"
            for name, own in times.items():
                yield [count, name, f"{statistics.median(own):.0f}", f"{max(own):.0f}", whole]


def growth_row(world: World, text: str) -> list[object]:
    before = peak_megabytes()
    began = time.perf_counter()
    planner = Planner(RegionGrid(world), PlanOptions(time_limit=60))
    fresh_plan(planner, text)
    seconds = time.perf_counter() - began
    cells = planner.region_grid.is_open.sum()
    sizes = (cells, len(world.areas), text.count("F"))
    return [*(f"{size:,}" for size in sizes), f"{seconds:.2f}", peak_megabytes() - before]


def growth_rows(quick: bool) -> Iterator[list[object]]:
    def bays(metres: float, count: int) -> World:
        return buildings.with_regions(buildings.hall(round(metres)), count, seed=0, side=1.0)

    for power in range(1 if quick else 3):
        yield ["Cells", *in_new_process(growth_row, bays(16 * math.sqrt(10) ** power, 20), THREE)]
    for count in (50,) if quick else (50, 500, 5000):
        text = f"F p{count // 3} & F p{count // 2} & F p{count}"
        yield ["Regions", *in_new_process(growth_row, buildings.lattice(count, 0.6), text)]
    world = bays(50, 300)
    for count in (3,) if quick else (3, 30, 300):
        yield ["Goals", *in_new_process(growth_row, world, buildings.visits(count))]


def command_time(repeats: int) -> str:
    times = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        command = [sys.executable, "-m", "complt_ros.cli", "plan", "office", "F kitchen"]
        subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return f"{statistics.median(times[1:]):.2f}"


def main() -> None:
    quick = section.parser(__doc__).parse_args().quick
    metres, repeats = (40, 1) if quick else (100, 5)
    header = ["Regions", "First plan (s)", "Times that for 20", "Three distance fields (s)"]
    title = f"Three visits in a hall of {metres} × {metres} m: the median of {repeats}"
    section.table(title, header, first_plan_rows(metres, repeats))
    if WAREHOUSE.exists():
        header = ["Regions", "Change", "Median (ms)", "Slowest (ms)", "Whole transition system (s)"]
        title = f"From a change on nav2_warehouse to the new plan, {2 * repeats} times"
        section.table(title, header, change_rows(2 * repeats))
    else:
        print(f"\nThe rows for nav2_warehouse need {WAREHOUSE}.")
    header = ["What grows", "Open cells", "Regions", "Goals", "First plan (s)", "Added memory (MB)"]
    section.table("Growth", header, growth_rows(quick))
    title = f"`complt plan office 'F kitchen'`, from start to exit: the median of {2 * repeats}"
    section.table(title, ["Seconds"], [[command_time(2 * repeats)]])


if __name__ == "__main__":
    main()
