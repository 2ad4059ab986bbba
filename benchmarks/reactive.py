"""Reactive missions: random ones, a game solved by Spot, a hospital, and a shift.

docs/benchmarks.md has the method.
"""

import gc
import os
import random
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import section
from complt_ros.jobs.dispatcher import Dispatcher
from complt_ros.jobs.job_request import read_job
from complt_ros.journal.history import History
from complt_ros.journal.recorder import Recorder
from complt_ros.journal.writer import Journal
from complt_ros.logic.parser import parse
from complt_ros.mission.events_and_commands import Wait
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.process.shared_worker import shared_worker
from complt_ros.standalone.script import Script, SignalChange
from complt_ros.standalone.wheeled_simulation import TICK
from complt_ros.world.site import Action, Signal, Site
from support import buildings, reactive, spot_game, wheeled

CALLS = [f"call{i}" for i in range(1, 11)]
CHARGE = "G(low -> F p20) & G((low & p20) -> (p20 W !low))"
SERVICES = ["unload"] * 4 + ["collect & F(p18 & hand_in)"] + ["true"] * 5
FORMULA = " & ".join(
    [CHARGE, *(f"G(call{i} -> F(p{i} & {what}))" for i, what in enumerate(SERVICES, 1))]
).replace(" & true", "")


def hospital(map_file: Path):
    """Wards p1 to p10, a laboratory p18, a pharmacy p19, a dock p20, and a rule for p17."""
    world = buildings.with_regions(buildings.load_map(map_file), 20, seed=0, stops=True)
    read = partial(parse, labels=world.labels | {"loaded", "sample"})
    actions = (
        Action("load", "confirm", "?", read("p19 & !loaded"), sets=("loaded",)),
        Action("unload", "confirm", "?", read("loaded"), clears=("loaded",)),
        Action("collect", "confirm", "?", read("!sample"), sets=("sample",)),
        Action("hand_in", "confirm", "?", read("p18 & sample"), clears=("sample",)),
    )
    signals = (*map(Signal, CALLS), Signal("low", urgent=True))
    return replace(world, site=Site(signals, actions, (read("G !p17"),)))


def shift_script(ticks: int, call_every: int, charge_every: int, held: int) -> list[SignalChange]:
    """Pulses of random buttons, and a battery that is low for a tenth of the time."""
    rng = random.Random(0)
    changes = []
    for tick in sorted(rng.randrange(1, ticks) for _ in range(ticks // call_every)):
        name = rng.choice(CALLS)
        changes += [SignalChange(name, True, tick), SignalChange(name, False, tick + held)]
    for tick in range(charge_every // 2, ticks, charge_every):
        changes += [
            SignalChange("low", True, tick),
            SignalChange("low", False, tick + charge_every // 10),
        ]
    return changes


def random_rows(quick: bool) -> None:
    count = 20 if quick else 2000
    verdicts = section.on_all_cores(reactive.random_mission, range(count + count // 10))
    verdicts = [verdict for verdict in verdicts if verdict.planned][:count]
    endless = section.on_all_cores(reactive.endless_calls, range(count // 10))
    header = [
        "Signals",
        "Missions",
        "Reported free of risk",
        "Of those, broken",
        "With a risk, broken",
    ]
    header += ["False successes", "Actions outside `when`", "Starved"]
    rows = (
        [
            name,
            len(own),
            sum(v.free_of_risk for v in own),
            sum(v.free_of_risk and v.broken for v in own),
            sum(not v.free_of_risk and v.broken for v in own),
            *(
                sum(getattr(v, key) for v in own)
                for key in ("false_success", "outside_when", "starved")
            ),
        ]
        for name, own in (
            ("Random and hostile, for 40 ticks", verdicts),
            ("Hostile, to the end", endless),
        )
    )
    section.table("Random missions", header, rows)
    games = section.on_all_cores(spot_game.compare, range(count // 4))
    row = [len(games), sum(theirs for _, theirs, _ in games), sum(a == b for a, b, _ in games)]
    section.table("The risk check against Spot", ["Games", "Won by the robot", "Agreed"], [row])


def speed_rows(world, quick: bool) -> None:
    """Each time runs from the request to the answer of the planning process.

    This process stands for the planner node. So it keeps none of the simulator's records, and it
    exempts its modules from garbage collection as the nodes do.
    """
    simulated = reactive.simulation(world)
    seconds = []
    most = 0
    shared_worker()._worker.started.result()
    gc.freeze()

    def plan_on(world, request):
        nonlocal most
        began = time.perf_counter()
        answer = shared_worker().plan(PlanOptions(), world, request)
        is_answer = bool(request.running and request.running.changes)
        seconds.append((is_answer, time.perf_counter() - began))
        assert answer[0].risks == ()
        most = max(most, sum(conjunct.owes for conjunct in request.agenda.conjuncts))
        return answer

    simulated.script = Script(shift_script(2000 if quick else 60_000, 120, 15_000, held=10))
    simulated.dispatcher.submit(replace(read_job(world, FORMULA), standby=True))
    while simulated.dispatcher.queue.jobs:
        simulated.step(plan_on)
        simulated.forget()
    outcome = simulated.dispatcher.outcomes.pop()
    assert not outcome.code, outcome.message
    answers = [1e3 * own for is_answer, own in seconds if is_answer]
    header = ["First plan (s)", "Answers to a signal", "Median (ms)", "99th percentile (ms)"]
    row = [
        f"{seconds[0][1]:.2f}",
        len(answers),
        *(f"{x:.0f}" for x in np.percentile(answers, [50, 99])),
    ]
    section.table("`pal_hospital`", [*header, "Most goals at once"], [[*row, most]])


def megabytes() -> float:
    """Of this process and the planning process."""
    pids = (os.getpid(), shared_worker()._worker._child.process.pid)
    pages = sum(int(Path(f"/proc/{pid}/statm").read_text().split()[1]) for pid in pids)
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def shift_rows(world, folder: Path, quick: bool) -> None:
    """The simulator's own records are dropped as it goes, so the journal is what is judged."""
    ticks = round((0.1 if quick else 8) * 3600 / TICK)
    simulated = wheeled.simulation(world, observation="map")
    changes = shift_script(ticks, round(90 / TICK), round(7200 / TICK), held=10)
    recorder = Recorder(Journal(folder / "shift.db", ""), lambda: simulated.now)
    dispatcher = simulated.dispatcher = Dispatcher(world, simulated.publish, recorder.add)
    simulated.script = Script(changes)
    memory = []
    dispatcher.submit(replace(read_job(world, FORMULA), standby=True))
    while dispatcher.queue.jobs:
        simulated.step(partial(shared_worker().plan, PlanOptions()))
        if not isinstance(simulated.runner.command, Wait) or not dispatcher.queue.jobs:
            recorder.save(dispatcher)
            simulated.forget()
        if simulated.now >= len(memory) * ticks * TICK / 8:
            memory.append(megabytes())
    recorder.journal.close()
    history = History(recorder.journal.path)
    job = history.job(1)
    letters = [(e["time"], set(e["true"])) for e in history.events(job) if e["kind"] == "letter"]
    waits = []
    for name, value, tick in changes:
        if value and name in CALLS:
            number = int(name.removeprefix("call"))
            wanted = {f"p{number}"} | {SERVICES[number - 1].split()[0]} - {"true"}
            served = (t for t, true in letters if t >= tick * TICK - 2 * TICK and wanted <= true)
            waits.append(next(served, np.inf) - tick * TICK)
    header = ["Hours", "Outcome", "Calls", "Served", "Longest wait (min)", "Collisions"]
    row = [f"{simulated.now / 3600:.1f}", job.outcome, len(waits), int(np.isfinite(waits).sum())]
    row += [f"{max(waits) / 60:.0f}", simulated.robot.collisions]
    used = ", ".join(f"{size:.0f}" for size in memory[1:])
    section.table("A shift", [*header, "Memory after each hour (MB)"], [[*row, used]])


def main() -> None:
    quick = section.parser(__doc__).parse_args().quick
    world = hospital(section.needs_data("maps/pal_hospital/map.yaml"))
    speed_rows(world, quick)
    random_rows(quick)
    with tempfile.TemporaryDirectory() as folder:
        shift_rows(world, Path(folder), quick)


if __name__ == "__main__":
    main()
