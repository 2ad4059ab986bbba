"""Missions with many goals, against the orders that LKH and PyVRP find in the same run."""

import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks import section
from benchmarks.planning import fresh_plan
from complt_ros.logic.formula import Formula
from complt_ros.logic.parser import parse
from complt_ros.margins.choice import NO_MARGINS
from complt_ros.planning.plan import Plan, PlanOptions, request_for
from complt_ros.planning.planner import Planner
from complt_ros.world.grid.region_grid import RegionGrid
from support import buildings
from support.trials import judge
from support.true_paths import TruePaths

BAYS = 110
HEADER = ["Mission", "With the distances (s)", "Given the distances (s)", "Peer", "Its time (s)"]
HEADER += ["Length / the peer's: mean", "Worst"]
RULES = "G !p101 & G !p102 & (!p1 U p2) & F(p3 & F(p4 & F p5)) & G(p6 -> G !p7)"
Solver = Callable[[np.ndarray], list[int]]
"""From the distances between the start, which is first, and the goals, to the goals' order."""


def lkh_path(distances: np.ndarray, runs: int = 1) -> list[int]:
    import elkai

    open_ended = distances.copy()
    open_ended[:, 0] = 0
    return elkai.DistanceMatrix(open_ended.tolist()).solve_tsp(runs=runs)[1:-1]


def lkh_lap(distances: np.ndarray) -> list[int]:
    import elkai

    return [1 + i for i in elkai.DistanceMatrix(distances[1:, 1:].tolist()).solve_tsp(runs=1)[1:]]


def pyvrp_deliveries(distances: np.ndarray) -> list[int]:
    import pyvrp

    model = pyvrp.Model()
    places = [model.add_location(0, 0) for _ in distances]
    model.add_depot(places[0])
    model.add_vehicle_type()
    for pickup, delivery in zip(places[1::2], places[2::2], strict=True):
        model.add_shipment(pickup, delivery)
    for i, j in itertools.permutations(range(len(places)), 2):
        model.add_edge(places[i], places[j], int(distances[i, j]) if j else 0)
    (route,) = model.solve(pyvrp.stop.MaxRuntime(1.0), display=False).best.routes()
    return [1 + 2 * stop.idx + stop.is_delivery() for stop in route if stop.is_shipment()]


@dataclass(frozen=True)
class Job:
    name: str
    text: str
    goals: int
    peer: str
    solve: Solver


JOBS = [
    *(Job(f"{n} visits", buildings.visits(n), n, "LKH", lkh_path) for n in (30, 60, 100)),
    Job("20 deliveries", buildings.deliveries(20), 40, "PyVRP", pyvrp_deliveries),
    *(Job(f"A patrol of {n}", buildings.patrol(n), n, "LKH", lkh_lap) for n in (30, 100)),
    Job(
        "100 visits and five rules",
        f"{buildings.visits(100)} & {RULES}",
        100,
        "LKH, without the rules",
        lkh_path,
    ),
]


def distances_of(region_grid: RegionGrid) -> list[np.ndarray]:
    """True distances in centimetres: between the bays' nearest corners, and their centres."""
    world = region_grid.world
    corners = np.array([[world.start.point] * 4, *(area.polygon for area in world.areas[:100])])
    paths, count = TruePaths(world), len(corners)
    nearest = paths.between(corners.reshape(-1, 2)).reshape(count, 4, count, 4).min(axis=(1, 3))
    return [(100 * m).round().astype(int) for m in (nearest, paths.between(corners.mean(axis=1)))]


def length_of(plan: Plan) -> float:
    """Of a patrol, the lap."""
    return sum(step.length_m for step in plan.cycle or plan.prefix)


def driven_length(planner: Planner, order: Sequence[int], is_lap: bool) -> float:
    """The length of the shortest plan, or lap, that visits the bays in this order."""
    world = planner.region_grid.world
    goals = tuple(frozenset([f"p{i}"]) for i in order)
    wanted = (*goals[-3:], *goals) if is_lap else goals
    chain = Formula("true")
    for goal in reversed(wanted):
        chain = Formula("F", (Formula("&", (Formula("label", name=min(goal)), chain)),))
    steps = planner.plan(request_for(chain, world.start.point, margins=NO_MARGINS)).plan.prefix
    arrivals = zip(steps, itertools.accumulate(step.length_m for step in steps), strict=True)
    metres = [0.0, *(so_far for step, so_far in arrivals if step.errand)]
    return metres[-1] - metres[-1 - len(goals)]


def measure(job: Job, region_grid: RegionGrid, matrices: list[np.ndarray]) -> list[float]:
    planner = Planner(region_grid, PlanOptions())
    world = region_grid.world
    first = fresh_plan(planner, job.text)
    plan = fresh_plan(planner, job.text)
    start = region_grid.locate(world.start.point)
    if not judge(region_grid, parse(job.text, world.labels), plan, start)[1]:
        raise SystemExit(f"the plan for {job.name} is wrong")
    began = time.perf_counter()
    orders = [job.solve(matrix[: job.goals + 1, : job.goals + 1]) for matrix in matrices]
    seconds = (time.perf_counter() - began) / len(orders)
    best = min(driven_length(planner, order, bool(plan.cycle)) for order in orders)
    return [
        first.planning_ms / 1e3,
        plan.planning_ms / 1e3,
        seconds,
        length_of(plan) / best,
    ]


def main() -> None:
    quick = section.parser(__doc__).parse_args().quick
    for peer in ("elkai", "pyvrp"):
        section.needs_module(peer, "use `make bench`, with Python 3.11 or later")
    seeds, jobs = (1, JOBS[::3]) if quick else (3, JOBS)
    results = []
    for seed in range(seeds):
        region_grid = RegionGrid(buildings.with_regions(buildings.hall(40), BAYS, seed, side=1.0))
        matrices = distances_of(region_grid)
        results.append([measure(job, region_grid, matrices) for job in jobs])
    rows = [
        [job.name, f"{a:.2f}", f"{b:.2f}", job.peer, f"{c:.2f}", f"{mean:.3f}", f"{worst:.3f}"]
        for job, (a, b, c, worst), mean in zip(
            jobs, np.max(results, axis=0), np.mean(results, axis=0)[:, -1], strict=True
        )
    ]
    section.table(f"Many goals in a hall of 40 × 40 m: the slowest of {seeds} maps", HEADER, rows)


if __name__ == "__main__":
    main()
