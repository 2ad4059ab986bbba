"""The risk check's question, put to Spot as a synthesis problem on the graph of regions."""

import random
from itertools import combinations

import spot

from complt_ros.errors import NoPlanError
from complt_ros.jobs.job_request import read_job
from complt_ros.jobs.preview import preview_request
from support import reactive

GOALS = ("F {x}", "F({x} & F {y})", "G({s} -> F {x})", "GF {x}")
LIMITS = (
    "G({s} -> !r)",
    "G({s} -> !{x})",
    "G(({s} & !r) -> (!r W !{s}))",
    "G({x} -> G !{y})",
    "G({s} -> (!r U {x}))",
    "G(({s} & {x}) -> G !r)",
)
GRIDS = ("@rab", "a@rb", "@ra .#b", "@ra b#.", "@ar .b.", "ar@ b#.", "@r.a b...")


def _spelt(formula, places):
    if formula.op == "label":
        return places.get(formula.name, formula.name)
    parts = [f"({_spelt(operand, places)})" for operand in formula.operands]
    return formula.op + parts[0] if len(parts) == 1 else f" {formula.op} ".join(parts)


def robot_wins(world, formula):
    """In each round, either one signal changes, or the robot may move.

    Signals that are off help most with the formulas above. So a plan is always left, with waiting,
    if and only if the robot can satisfy the formula whenever they all end off.
    """
    planner = reactive.planner_of(world)
    regions = planner.region_grid.regions
    adjacent = planner.graph.adjacent
    bits = [f"o{i}" for i in range((len(regions) - 1).bit_length())]
    at = [
        "(" + " & ".join(b if r.id >> i & 1 else f"!{b}" for i, b in enumerate(bits)) + ")"
        for r in regions
    ]
    places = {
        n: " | ".join(at[r.id] for r in regions if n in r.labels) or "0" for n in world.labels
    }
    signals = sorted(formula.labels & world.site.signal_names) or ["s"]
    changes = [f"({name} xor X {name})" for name in signals]
    off = " & ".join(f"!{name}" for name in signals)
    assumed = [off, f"FG({off})", *(f"G !({a} & {b})" for a, b in combinations(changes, 2))]
    start = planner.region_grid.region_at(planner.region_grid.locate(world.start.point)).id
    wanted = [at[start], _spelt(formula, places)]
    wanted += [
        f"G({at[r]} -> X({' | '.join(at[n] for n in [r, *own])}))" for r, own in enumerate(adjacent)
    ]
    wanted += [f"G(({' | '.join(changes)}) -> ({bit} <-> X {bit}))" for bit in bits]
    text = "(" + " & ".join(assumed) + ") -> (" + " & ".join(f"({part})" for part in wanted) + ")"
    return spot.solve_game(spot.ltl_to_game(text, bits))


def compare(seed):
    """Whether the planner finds a plan free of risk, whether Spot's robot wins, and the case."""
    rng = random.Random(seed)
    grid = rng.choice(GRIDS)
    forms = rng.sample(GOALS, rng.randint(1, 2)) + rng.sample(LIMITS, rng.randint(1, 2))
    names = [(*rng.sample("ab", 2), rng.choice("sst")) for _ in forms]
    text = " & ".join(
        f"({f.format(x=x, y=y, s=s)})" for f, (x, y, s) in zip(forms, names, strict=True)
    )
    job = read_job(world := reactive.site_world(grid), text)
    try:
        plan = reactive.plan_on(world, preview_request(world.site, job, world.start)).plan
        is_free = plan.risks == ()
    except NoPlanError:
        is_free = False
    return is_free, robot_wins(world, job.formula), f"{grid}: {text}"
