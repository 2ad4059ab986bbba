"""Planned and driven lengths against the true shortest path, and the times of both."""

import itertools
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import shapely

from benchmarks import SHARED, section
from benchmarks.long_missions import lkh_path
from benchmarks.planning import fresh_plan, in_new_process, peak_megabytes
from complt_ros import load_world
from complt_ros.logic.parser import parse
from complt_ros.planning.plan import PlanOptions, request_for
from complt_ros.planning.planner import Planner
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import World
from support import buildings, wheeled
from support.true_paths import TruePaths, places_of, with_stops

PUBLIC_MAPS = (
    "aws_small_house/map.yaml",
    "aws_bookstore/map.yaml",
    "nav2_depot/depot.yaml",
    "willow_garage/willow-2010-02-18-0.10.yaml",
)
STOPS = 10


def floors(quick: bool) -> Iterator[tuple[str, World]]:
    yield "`office`", World(load_world("office").occupancy)
    if quick:
        return
    yield "Hall of 40 m", buildings.hall(40)
    for name in PUBLIC_MAPS:
        if (SHARED / "maps" / name).exists():
            yield f"`{name.partition('/')[0]}`", buildings.load_map(SHARED / "maps" / name)


def planned_row(world: World, true: np.ndarray) -> list[object]:
    planner, places = Planner(RegionGrid(world), PlanOptions()), places_of(world)
    ratios = []
    for start, goal in itertools.combinations(range(len(places)), 2):
        request = request_for(parse(f"F p{goal}", world.labels), places[start])
        ratios.append(planner.plan(request).plan.length_m / true[start, goal])
    over = sum(ratio > 1.03 for ratio in ratios)
    return [len(ratios), f"{np.mean(ratios):.3f}", f"{max(ratios):.3f}", over]


def driven_row(world: World, true: np.ndarray, missions: int) -> list[object]:
    """Each mission goes to one stop pose and then to another."""
    lengths, times = [], []
    for first in range(1, 2 * missions, 2):
        own = replace(world, areas=world.areas[first - 1 : first + 1])
        result = wheeled.drive(own, f"F(p{first} & F p{first + 1})").result
        if not result.satisfied or result.collisions:
            raise RuntimeError(result.message or "the robot touched a wall")
        shortest = true[0, first] + true[first, first + 1]
        lengths.append(shapely.LineString(result.path).length / shortest)
        times.append(result.plan.estimated_s / result.seconds)
    figures = (np.mean(lengths), max(lengths), min(times), max(times))
    return [missions, *(f"{figure:.3f}" for figure in figures)]


def tour_row(metres: int, goals: int, seeds: int) -> list[object]:
    ratios = []
    for seed in range(seeds):
        world = with_stops(buildings.hall(metres), goals, seed)
        plan = fresh_plan(Planner(RegionGrid(world), PlanOptions()), buildings.visits(goals))
        true = TruePaths(world).between(places_of(world))
        order = [0, *lkh_path((1e3 * true).round().astype(int), runs=10)]
        ratios.append(plan.length_m / true[order[:-1], order[1:]].sum())
    return [f"{metres} × {metres} m", goals, seeds, f"{np.mean(ratios):.3f}", f"{max(ratios):.3f}"]


def cpu_seconds(function: Callable[[], object]) -> float:
    began = time.process_time()
    function()
    return time.process_time() - began


def speed_row(world: World, text: str) -> list[object]:
    """A replan starts at a later point of the first plan's path."""
    before, began = peak_megabytes(), time.process_time()
    planner = Planner(RegionGrid(world), PlanOptions(time_limit=60))
    plan = fresh_plan(planner, text)
    first = time.process_time() - began
    formula = parse(text, world.labels)
    replans = [
        cpu_seconds(lambda point=point: planner.plan(request_for(formula, point)))
        for point in np.linspace(plan.path[0], plan.path[1], 4)[1:].tolist()
    ]
    return [f"{first:.2f}", f"{statistics.median(replans):.3f}", peak_megabytes() - before]


def speed_rows(quick: bool) -> Iterator[list[object]]:
    def bays(metres: int, count: int, stops: bool = False) -> World:
        side = 0.5 if stops else 1.0
        return buildings.with_regions(buildings.hall(metres), count, 0, side, stops)

    three, hundred = buildings.visits(3), buildings.visits(100)
    cases = [("40 m, 20 bays: 3 visits", lambda: bays(40, 20), three)]
    if not quick:
        cases += [
            ("100 m, 20 bays: 3 visits", lambda: bays(100, 20), three),
            ("100 m, 200 bays: 3 visits", lambda: bays(100, 200), three),
            ("40 m, 110 bays: 100 visits", lambda: bays(40, 110), hundred),
            ("40 m, 100 stops: 100 visits", lambda: bays(40, 100, stops=True), hundred),
            ("100 m, 100 stops: 100 visits", lambda: bays(100, 100, stops=True), hundred),
            (
                "30 m, 5,000 regions: 3 visits",
                lambda: buildings.lattice(5000, 0.6),
                "F p1666 & F p2500 & F p5000",
            ),
        ]
    for name, world, text in cases:
        yield [name, *in_new_process(speed_row, world(), text)]


def main() -> None:
    quick = section.parser(__doc__).parse_args().quick
    section.needs_module("elkai", "use `make bench`")
    worlds = {name: with_stops(floor, STOPS, seed=0) for name, floor in floors(quick)}
    true = {name: TruePaths(world).between(places_of(world)) for name, world in worlds.items()}
    section.table(
        "Planned length / true shortest path",
        ["Map", "Routes", "Mean", "Worst", "Routes over 1.03"],
        ([name, *planned_row(world, true[name])] for name, world in worlds.items()),
    )
    header = ["Map", "Missions", "Driven / shortest: mean", "Worst"]
    section.table(
        "The wheeled robot",
        [*header, "Estimated / simulated time: least", "Most"],
        ([name, *driven_row(w, true[name], 1 if quick else 3)] for name, w in worlds.items()),
    )
    tours = [(20, 20, 1)] if quick else [(40, 30, 3), (40, 100, 3)]
    section.table(
        "Planned length / LKH's tour on true distances",
        ["Hall", "Goals", "Maps", "Mean", "Worst"],
        itertools.starmap(tour_row, tours),
    )
    section.table(
        "Planning time and memory",
        ["Site and mission", "First plan (s)", "Replan (s)", "Added memory (MB)"],
        speed_rows(quick),
    )


if __name__ == "__main__":
    main()
