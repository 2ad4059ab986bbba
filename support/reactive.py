"""Reactive missions in the grid world, and a judge that reads nothing but their traces."""

import random
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby, pairwise

import numpy as np
from scipy import ndimage

from complt_ros.errors import ErrorCode, NoPlanError
from complt_ros.jobs.job_request import read_job
from complt_ros.logic.parser import parse
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from complt_ros.standalone.grid_simulation import GridSimulation
from complt_ros.standalone.script import Script, SignalChange
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.model import grid_world
from complt_ros.world.site import Action, Signal, Site
from support import wheeled
from support.ltl import holds

SIGNALS = (Signal("s"), Signal("t"), Signal("u"), Signal("low", urgent=True))


def site_world(grid, rules=(), retries=0):
    """Rows apart by spaces, a metre a cell. A tray is loaded in `p`, and unloaded anywhere."""
    world = grid_world(grid.split(), {letter: [letter] for letter in "abcdpr"}, resolution=1.0)
    names = world.labels | {"s", "t", "u", "low", "loaded", "load", "unload"}
    load = Action("load", "confirm", "?", parse("p & !loaded", names), ("loaded",), retries=retries)
    unload = Action("unload", "confirm", "?", parse("loaded", names), clears=("loaded",))
    return replace(world, site=Site(SIGNALS, (load, unload), tuple(parse(r, names) for r in rules)))


@lru_cache(maxsize=2)
def planner_of(world):
    return Planner(RegionGrid(world), PlanOptions())


def plan_on(world, request):
    return planner_of(world).plan(request)


def simulation(world):
    select = wheeled.selector("map", None).select
    return GridSimulation(planner_of(world).region_grid, select, world.start.point, True, 0)


def script_of(text="", ticks=None):
    """`s+3 s-9` turns s on at tick 3, and off at tick 9."""
    changes = [(part.replace("-", "+").split("+"), "+" in part) for part in text.split()]
    return Script([SignalChange(name, on, int(tick)) for (name, tick), on in changes], ticks)


def run(world, text, script="", ticks=None, prefer=(), **fields):
    script = script_of(script, ticks) if isinstance(script, str) else script
    job = replace(read_job(world, text, prefer), **fields)
    return simulation(world).run_job(job, plan_on, script)


def word_of(result):
    return [letter for letter, _ in groupby(entry.true for entry in result.trace)]


def story(result, names="abcdpr"):
    """The places entered and the actions done, in order."""
    shown = {*names, "load", "unload"}
    events = [sorted((new - old) & shown) for old, new in pairwise([set(), *word_of(result)])]
    return " ".join(name for names in events for name in names)


def is_satisfied(world, text, result):
    word = word_of(result)
    return holds(parse(text, world.names), [*word, word[-1] - {"load", "unload"}])


def runs_outside_when(world, result):
    actions = {action.name: action for action in world.site.actions}
    return any(
        not holds(actions[name].when, [before.true]) or before.at != entry.at
        for before, entry in pairwise(result.trace)
        for name in entry.true & actions.keys()
    )


class Hostile(Script):
    """For `until` ticks it changes the signals at the worst moments. Then it turns them all off.

    It changes one whenever the robot has changed region, or is next to another region.
    """

    def __init__(self, simulated, signals, rng, until, ticks=None):
        super().__init__([SignalChange(name, False, until) for name in signals], ticks)
        self.simulated = simulated
        self.signals = signals
        self.rng = rng
        self.until = until
        self.eagerness = rng.choice([0.1, 0.4, 0.9])
        self.seen = -1
        self.changes.extendleft(SignalChange(signals[0], False, t) for t in range(until, 0, -5))

    def next_change(self, tick):
        if self.seen < tick < self.until:
            self.seen = tick
            grid = self.simulated.map.region_grid
            row, column = grid.locate(self.simulated.path[-1])
            near = grid.region_of[max(0, row - 1) : row + 2, max(0, column - 1) : column + 2]
            chance = self.eagerness if len(np.unique(near[near >= 0])) > 1 else 0.15
            true = set(self.simulated.dispatcher.tracker.facts)
            burst = []
            while self.rng.random() < chance and len(burst) < 3:
                true ^= {name := self.rng.choice(self.signals)}
                burst.append(SignalChange(name, name in true, tick))
            self.changes.extendleft(reversed(burst))
        return super().next_change(tick)


def random_grid(rng, size=6, walls=0.22):
    """The robot and one cell of each label, on a connected floor."""
    while True:
        floor = np.array([[rng.random() > walls for _ in range(size)] for _ in range(size)])
        if ndimage.label(floor)[1] == 1 and floor.sum() > 8:
            break
    cells = np.where(floor, ".", "#")
    for key, cell in zip("@abcdprr", rng.sample(list(np.argwhere(floor)), 8), strict=True):
        cells[tuple(cell)] = key
    return " ".join(map("".join, cells))


GOALS = (
    "F {x}",
    "F({x} & F {y})",
    "F({x} & unload)",
    "G({s} -> F {x})",
    "G({s} -> F({x} & unload))",
    "F({x} & !{s})",
    "G({x} -> F {y})",
    "G(low -> F d) & G((low & d) -> (d W !low))",
)
LIMITS = (
    "G({s} -> !r)",
    "G({s} -> !{x})",
    "G !r",
    "!{x} U {y}",
    "G(({s} & !r) -> (!r W !{s})) & G(({s} & r) -> F(!r | !{s}))",
    "G(loaded -> !r)",
    "G({x} -> G !{y})",
    "G({s} -> (!r U {x}))",
    "G(unload -> !{s})",
)


def random_conjuncts(rng, goals=GOALS, limits=LIMITS, signals="stu"):
    forms = rng.sample(goals, rng.randint(1, 3)) + rng.sample(limits, rng.randint(0, 2))
    pairs = (rng.sample("abc", 2) for _ in forms)
    return [
        "(" + form.format(x=x, y=y, s=rng.choice(signals)) + ")"
        for form, (x, y) in zip(forms, pairs, strict=True)
    ]


@dataclass(frozen=True)
class Verdict:
    planned: bool = False
    free_of_risk: bool = False
    broken: bool = False
    false_success: bool = False
    outside_when: bool = False
    starved: bool = False
    story: str = ""


def random_mission(seed):
    """A standby mission under random or hostile signals, which all turn off in the end."""
    rng = random.Random(seed)
    grid = random_grid(rng)
    conjuncts = random_conjuncts(rng)
    rules = conjuncts[-1:] if len(conjuncts) > 1 and rng.random() < 0.3 else []
    world = site_world(grid, rules)
    text = " & ".join(conjuncts[: len(conjuncts) - len(rules)])
    simulated = simulation(world)
    whole = " & ".join(conjuncts)
    signals = sorted(parse(whole, world.names).labels & world.site.signal_names) or ["s"]
    if seed % 2:
        script = Hostile(simulated, signals, rng, until=40)
    else:
        changes = [SignalChange(rng.choice(signals), i < 7, rng.randrange(40)) for i in range(12)]
        script = Script(changes + [SignalChange(name, False, 40) for name in signals])
    try:
        job = replace(read_job(world, text), standby=True, laps=3)
        result = simulated.run_job(job, plan_on, script)
    except NoPlanError:
        return Verdict()
    is_parked = not simulated.plans[-1].cycle
    return Verdict(
        True,
        free_of_risk=result.plan.risks == (),
        broken=not result.satisfied,
        false_success=result.satisfied and is_parked and not is_satisfied(world, whole, result),
        outside_when=runs_outside_when(world, result),
        starved=result.error_code not in (0, ErrorCode.VIOLATION, *range(200, 205)),
        story=f"{seed}: {grid} | {text} | {rules} | {result.message}",
    )


PATIENCE = 250


def endless_calls(seed):
    """Signals that never stop coming. Every goal must be served within PATIENCE ticks."""
    rng = random.Random(seed)
    grid = random_grid(rng, walls=0.1)
    (x, y, z) = rng.sample("abc", 3)
    conjuncts = [f"G(s -> F {x})", f"G(t -> F({y} & unload))", rng.choice(["F ", "GF "]) + z]
    closed = "G((u & !r) -> (!r W !u))"
    world = site_world(grid)
    text = " & ".join(conjuncts + [closed] * (seed % 2))
    floor = np.array([[key not in "#r" for key in row] for row in grid.split()])
    if ndimage.label(floor)[1] > 1:  # Signals may then keep the only way closed.
        text = " & ".join(conjuncts)
    simulated = simulation(world)
    script = Hostile(simulated, ["s", "t", "u"], rng, until=PATIENCE + 100, ticks=PATIENCE + 100)
    result = simulated.run_job(replace(read_job(world, text), standby=True), plan_on, script)

    def waits(asked, served):
        ticks = [e.tick for e in result.trace if served <= e.true] + [np.inf]
        asking = [e.tick for e in result.trace if asked <= e.true and e.tick <= 100]
        return [min(t for t in ticks if t >= tick) - tick for tick in asking]

    first = waits(set(), {z})[: None if "GF" in text else 1]
    longest = max(*waits({"s"}, {x}), *waits({"t"}, {y, "unload"}), *first, 0)
    return Verdict(
        True,
        free_of_risk=result.plan.risks == (),
        broken=result.error_code not in (0, ErrorCode.CANCELED),
        outside_when=runs_outside_when(world, result),
        starved=longest > PATIENCE,
        story=f"{seed}: {grid} | {text} | {longest} | {result.message}",
    )


def faults_of(verdict):
    broke_its_word = verdict.free_of_risk and verdict.broken
    return broke_its_word or verdict.false_success or verdict.outside_when or verdict.starved
