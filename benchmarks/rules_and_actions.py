"""What idle rules and an action at each stop cost, in metres, planning time and memory."""

import random
import resource
import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

import complt_ros
from benchmarks import section
from benchmarks.planning import in_new_process, peak_megabytes
from complt_ros import CompltError
from complt_ros.jobs.job_request import read_job
from complt_ros.logic.parser import parse
from complt_ros.planning.process.shared_worker import shared_worker
from complt_ros.world.model import World
from complt_ros.world.site import Action, Signal, Site
from support import buildings, reactive, simulated_jobs
from support.object_missions import length_of

TICKS = 100_000
TIME_LIMIT = 60
CALLS = 5
TICKS_BETWEEN_CHANGES = 20
VARIANTS = {
    "Plain": (False, False),
    "Idle rules": (True, False),
    "An action at each stop": (False, True),
    "Both": (True, True),
}


@dataclass(frozen=True)
class Mission:
    """Each of `errands` is the numbers of places to visit in order. Others have no errand."""

    name: str
    world: World
    errands: list[tuple[int, ...]]

    def formula(self, has_actions: bool) -> str:
        def visit(first: int, *later: int) -> str:
            parts = [f"p{first}"]
            if has_actions:
                parts.append("photo")
            if later:
                parts.append(visit(*later))
            return f"F({' & '.join(parts)})"

        return " & ".join(visit(*errand) for errand in self.errands)

    def site(self, has_rules: bool, has_actions: bool) -> World:
        """The rules name the last three places, which the robot has no reason to enter."""
        closed, cleaned, dock = (min(area.labels) for area in self.world.areas[-3:])
        signals = (Signal("cleaning"), Signal("low", urgent=True))
        signals += tuple(Signal(f"call{i}") for i in range(1, CALLS + 1))
        names = self.world.labels | {signal.name for signal in signals}
        texts = (f"G !{closed}", f"G(cleaning -> !{cleaned})", f"G(low -> F {dock})")
        site = Site(
            signals=signals if has_rules else (),
            actions=(Action("photo", "confirm", "Take a photo"),) if has_actions else (),
            rules=tuple(parse(text, names) for text in texts) if has_rules else (),
        )
        return replace(self.world, site=site)


def in_a_hall(name: str, metres: int, errands: list[tuple[int, ...]], places: int) -> Mission:
    world = buildings.with_regions(buildings.hall(metres), places, seed=0, side=1.0, stops=True)
    return Mission(name, world, errands)


def missions(quick: bool) -> list[Mission]:
    goals, deliveries, regions, metres = (6, 2, 50, 20) if quick else (100, 20, 5000, 100)
    pairs = [(2 * i + 1, 2 * i + 2) for i in range(deliveries)]
    spread = [(regions // 3,), (regions // 2,), (regions - 5,)]
    return [
        in_a_hall(f"{goals} goals", metres // 2, [(i + 1,) for i in range(goals)], goals + 3),
        in_a_hall(f"{deliveries} deliveries", metres // 2, pairs, 2 * deliveries + 3),
        Mission(f"{regions:,} regions", buildings.lattice(regions, 0.6), spread),
        in_a_hall(f"{metres} × {metres} m", metres, [(1,), (2,), (3,)], 20),
    ]


def first_plan(world: World, formula: str) -> tuple[float, int]:
    """In a new process: the seconds, and the peak megabytes of it and of the planning process."""
    complt_ros.plan("hospital", "F(ward1 & unload)")  # Loads the libraries in both.
    try:
        began = time.perf_counter()
        complt_ros.plan(world, formula, time_limit=TIME_LIMIT)
        seconds = time.perf_counter() - began
    finally:
        shared_worker()._worker.close()
    child = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return seconds, peak_megabytes() + round(child)


def driven(world: World, formula: str) -> float:
    with simulated_jobs.cpu_limit(600):
        result = complt_ros.run(
            world, formula, observation="map", time_limit=TIME_LIMIT, ticks=TICKS
        )
    if not result.satisfied:
        raise CompltError(result.error_code, result.message)
    return length_of(result.path)


def variant_rows(mission: Mission, repeats: int) -> Iterator[list[object]]:
    """The variants take turns, so that a busy host slows them all alike."""
    plain = None
    variants = [(mission.site(*own), mission.formula(own[1])) for own in VARIANTS.values()]
    rounds = [[in_new_process(first_plan, *own) for own in variants] for _ in range(repeats)]
    for name, variant, runs in zip(VARIANTS, variants, zip(*rounds, strict=True), strict=True):
        metres = driven(*variant)
        seconds = statistics.median(seconds for seconds, _ in runs)
        plain = plain or (metres, seconds)
        lengths = [f"{metres:.1f}", f"{metres / plain[0]:.3f}"]
        times = [f"{seconds:.2f}", f"{seconds / plain[1]:.2f}"]
        yield [mission.name, name, *lengths, *times, max(megabytes for _, megabytes in runs)]


def answer_row(mission: Mission, pulses: int) -> list[object]:
    """Calls for a photo come while the mission runs, on standby."""
    world, rng, changes = mission.site(True, True), random.Random(0), []
    for pulse in range(pulses):
        name, tick = f"call{rng.randint(1, CALLS)}", (2 * pulse + 1) * TICKS_BETWEEN_CHANGES
        changes += [(name, True, tick), (name, False, tick + TICKS_BETWEEN_CHANGES)]
    calls = [f"G(call{i} -> F(p{i} & photo))" for i in range(1, CALLS + 1)]
    job = replace(read_job(world, " & ".join([mission.formula(True), *calls])), standby=True)
    script = simulated_jobs.script(changes, (2 * pulses + 1) * TICKS_BETWEEN_CHANGES)
    simulated, planner = reactive.simulation(world), simulated_jobs.plan_on()
    set_fact, changed_at, answers = simulated.dispatcher.set_fact, [], []

    def timed_set_fact(name: str, value: bool) -> None:
        changed_at[:] = [(script.tick, time.perf_counter())]
        set_fact(name, value)

    def timed_planner(*request: object) -> object:
        answer = planner(*request)
        if changed_at:
            tick, began = changed_at.pop()
            if script.tick <= tick + 1:  # A later plan has another cause.
                answers.append(1e3 * (time.perf_counter() - began))
        return answer

    simulated.dispatcher.set_fact = timed_set_fact
    try:
        with simulated_jobs.cpu_limit(600):
            result = simulated.run_job(job, timed_planner, script)
        if script.changes:
            raise CompltError(result.error_code, result.message)
    except CompltError as error:
        return [mission.name, len(changes), error.code.name, "", ""]
    percentiles = (f"{ms:.0f}" for ms in np.percentile(answers, [50, 99]))
    return [mission.name, len(changes), len(answers), *percentiles]


def main() -> None:
    quick = section.parser(__doc__).parse_args().quick
    repeats, pulses = (1, 5) if quick else (5, 100)
    tour, *_, large = measured = missions(quick)
    header = ["Mission", "With", "Driven (m)", "Times plain", "First plan (s)", "Times plain"]
    rows = (row for mission in measured for row in variant_rows(mission, repeats))
    section.table(f"The first plan: the median of {repeats}", [*header, "Peak memory (MB)"], rows)
    header = ["Mission", "Changes", "Answered by a plan", "Median (ms)", "99th percentile (ms)"]
    rows = (answer_row(*pair) for pair in ((large, pulses), (tour, max(2, pulses // 10))))
    section.table("The answer to a signal, with rules and actions", header, rows)


if __name__ == "__main__":
    main()
