"""Runs a seeded scenario with the product, and has it judged."""

import tempfile
import traceback
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import complt_ros
from complt_ros import NoPlanError, Plan, Result
from complt_ros.jobs.job_request import read_job
from complt_ros.world.model import World
from support import reactive, rooms, simulated_jobs
from support.mixed_judge import Ending, Entry, Fault, Run, Shown, faults
from support.mixed_scenarios import RUG_SIDE, Scenario, formula_of, random_scenario

_CPU_SECONDS = 10
_CPU_SECONDS_WITH_CAMERA = 60
_LETTERS_SHOWN = 40


@dataclass(frozen=True)
class Checked:
    """`codes` has the end of each job. `report` is empty if there is no fault."""

    seed: int
    features: frozenset[str]
    codes: tuple[str, ...]
    faults: tuple[Fault, ...]
    report: str


def check(seed: int) -> Checked:
    scenario, run = random_scenario(seed), Run((), ())
    try:
        with simulated_jobs.cpu_limit(_CPU_SECONDS_WITH_CAMERA if scenario.rug else _CPU_SECONDS):
            run = drive(scenario)
    except simulated_jobs.Hang as hang:
        found = [Fault("hang", str(hang))]
    except Exception:
        found = [Fault("crash", traceback.format_exc(limit=-3))]
    else:
        found = faults(scenario, run)
    codes = tuple(ending.code for ending in run.endings)
    report = _report(seed, scenario, run, found) if found else ""
    return Checked(seed, scenario.features, codes, tuple(found), report)


def drive(scenario: Scenario) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "world.yaml").write_text(scenario.world_file())
        world = complt_ros.load_world(file)
    try:
        if scenario.rug or len(scenario.jobs) > 1:
            return _drive_simulation(scenario, world)
        result = complt_ros.run(
            world,
            formula_of(scenario.jobs[0]),
            observation="map",
            laps=scenario.laps,
            pose_error=scenario.pose_error,
            prefer=[scenario.preference] if scenario.preference else [],
            signals=scenario.changes,
            ticks=scenario.tick_limit,
        )
    except NoPlanError as error:
        letter = scenario.labels(scenario.start) | scenario.signals_at(0)
        start = Entry(0, scenario.centre(scenario.start), letter)
        return Run([start], [Ending(0, error.code.name, 0, 0, error.message)])
    return _run_of(result)


def _drive_simulation(scenario: Scenario, world: World) -> Run:
    if scenario.rug:
        rug = rooms.rug(*scenario.centre(scenario.rug), RUG_SIDE, RUG_SIDE)
        simulated = rooms.Scene(world, rug).simulation(driver=scenario.driver)
    else:
        simulated = reactive.simulation(world)
    wishes = [[scenario.preference] if scenario.preference else [], []]
    jobs = tuple(
        replace(read_job(world, formula_of(job), wished), laps=scenario.laps)
        for job, wished in zip(scenario.jobs, wishes, strict=False)
    )
    script = simulated_jobs.script(scenario.changes, scenario.tick_limit)
    plan_on = simulated_jobs.plan_on(scenario.pose_error, is_wheeled=bool(scenario.rug))
    if len(jobs) == 1:
        return _run_of(simulated.run_job(jobs[0], plan_on, script))
    result, ends = simulated_jobs.run_joined(simulated, jobs, plan_on, script, scenario.join_after)
    endings = [Ending(end.job, end.code.name, end.first, end.last, end.message) for end in ends]
    return replace(_run_of(result), endings=endings)


def _run_of(result: Result) -> Run:
    trace = [Entry(entry.tick, entry.at, entry.true) for entry in result.trace]
    ending = Ending(0, result.error_code.name, 0, len(trace) - 1, result.message)
    return Run(trace, [ending], _shown(result.plan), result.lap_start)


def _shown(plan: Plan) -> Shown:
    return Shown(
        plan.length_m,
        plan.proven_shortest,
        is_free_of_risk=plan.risks == (),
        lap=tuple(labels for step in plan.cycle for labels in step.word) if plan.cycle else None,
    )


def _report(seed: int, scenario: Scenario, run: Run, found: list[Fault]) -> str:
    trace = (entry._replace(true=entry.true | scenario.labels_at(entry.at)) for entry in run.trace)
    firsts = (next(own) for _, own in groupby(trace, lambda entry: entry.true))
    letters = [f"{entry.tick}:{{{' '.join(sorted(entry.true))}}}" for entry in firsts]
    if len(letters) > _LETTERS_SHOWN:
        letters[_LETTERS_SHOWN:] = ["..."]
    lines = [f"seed {seed}: {kind}: {cause}" for kind, cause in found]
    lines += [str(scenario), f"driven: {' '.join(letters)}"]
    for end in run.endings:
        ticks = f"ticks {run.trace[end.first].tick} to {run.trace[end.last].tick}"
        lines.append(f"job {end.job + 1}, {ticks}: {end.code} {end.message}")
    return "\n".join([*lines, f"again: python -m benchmarks.mixed --first {seed} --count 1"])
