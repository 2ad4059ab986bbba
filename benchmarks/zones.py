"""ZoneEnv: trains primitives, and runs GenZ-LTL's formulas, other layouts and an ablation.

A training resumes from its checkpoint in out/zones. docs/benchmarks.md has the method.
"""

import csv
import re
from functools import partial
from typing import NamedTuple

import numpy as np

import complt_ros
from benchmarks import ROOT, section
from benchmarks.baselines import agents
from complt_ros.policies.weights_file import read_weights
from complt_ros.sim.zone_formulas import FINITE, INFINITE, INFINITE_STEPS
from support import zones

FOLDER = ROOT / "out/zones"
SEEDS = 5
STEPS = 16_000_000
WITH_CHOICES = (
    "F blue & F green & F magenta & F yellow",
    "F((blue | green) & F(magenta | yellow))",
    "F(blue & F(green & F(yellow & F magenta))) | F(magenta & F yellow)",
)
TWELVE = (
    *("blue", "green", "magenta", "yellow", "red", "cyan"),
    *("orange", "purple", "lime", "teal", "pink", "brown"),
)
OTHER_LAYOUTS = (
    ("12 colours", {"colours": TWELVE}, "!(teal | pink) U (orange & (!(lime | blue) U red))"),
    ("12 colours", {"colours": TWELVE}, "F brown & F cyan & F purple & G !(red | green | lime)"),
    ("Overlap", {"overlaps": [("blue", "green")]}, "F(blue & !green) & G !green"),
    ("Overlap", {"overlaps": [("blue", "green")]}, "F(blue & green & F yellow)"),
    ("Overlap", {"overlaps": [("blue", "green")]}, "F(blue & !green & F(green & !blue))"),
)


class Missions(NamedTuple):
    """`weights` is a file's name in FOLDER, and `seed` draws the layouts."""

    weights: str
    formula: str
    layouts: int
    seed: int
    agent: type = complt_ros.Agent
    layout: dict | None = None

    def run(self, **options) -> list[zones.Episode]:
        new_agent = partial(self.agent, complt_ros.load_primitives(FOLDER / self.weights))
        options |= self.layout or {}
        return zones.run(new_agent, self.formula, self.layouts, self.seed, **options)


def name_of(steps: int, seed: int, violation: float = complt_ros.Learning.violation) -> str:
    return f"{steps}-steps-violation-{violation:g}-seed-{seed}.safetensors"


def train(job: tuple[int, int, float]) -> float:
    """Returns the minutes."""
    steps, seed, violation = job
    file = FOLDER / name_of(*job)
    checkpoint = file.with_suffix(".checkpoint")
    settings = complt_ros.Learning(violation=violation)
    env = complt_ros.ZoneVectorEnv()
    complt_ros.learn(env, seed=seed, steps=steps, checkpoint=checkpoint, settings=settings).save(
        file
    )
    return read_weights(checkpoint).progress["seconds"] / 60


def finite(missions: Missions) -> np.ndarray:
    """For each episode: satisfied, violated, steps, and regions entered."""
    episodes = missions.run()
    return np.array([(e.succeeded, e.violated, e.steps, sum(map(bool, e.word))) for e in episodes])


def infinite(missions: Missions) -> np.ndarray:
    """For each episode: violated, and the laps or the steps in the goal."""
    wanted, avoided = (re.findall("[a-z]+", part) for part in missions.formula.split("G !"))
    episodes = missions.run(steps=INFINITE_STEPS, until=("violated",))
    if len(wanted) == 1:
        return np.array([(e.entered(avoided), e.letters.count({*wanted})) for e in episodes])
    return np.array([(e.entered(avoided), e.laps(wanted)) for e in episodes])


def in_groups(function, groups: list[list[Missions]]) -> list[np.ndarray]:
    results = iter(section.on_all_cores(function, [own for group in groups for own in group]))
    return [np.concatenate([next(results) for _ in group]) for group in groups]


def steps_of(results: np.ndarray) -> float:
    return float(results[results[:, 0] == 1, 2].mean()) if results[:, 0].any() else np.nan


def summary(results: np.ndarray) -> list[str]:
    satisfied, violated = results[:, :2].mean(axis=0)
    return [f"{len(results):,}", f"{satisfied:.2%}", f"{violated:.2%}", f"{steps_of(results):.0f}"]


def published(name: str) -> dict[int, dict[str, str]]:
    with section.needs_data(f"zoneenv/published_{name}.tsv").open(encoding="utf-8") as file:
        return {int(row["id"]): row for row in csv.DictReader(file, delimiter="\t")}


def finite_table(files: list[str], layouts: int) -> None:
    groups = [
        [Missions(file, formula, layouts, 100 * number + i) for i, file in enumerate(files)]
        for number, formula in FINITE.items()
    ]
    results = in_groups(finite, groups)
    columns = ("genz_success", "genz_violation", "genz_steps")
    theirs = [[float(published("finite")[number][c]) for c in columns] for number in FINITE]
    every = (np.concatenate(results), np.mean(theirs, axis=0))
    rows = zip([*FINITE, "**All**"], [*zip(results, theirs, strict=True), every], strict=True)
    header = ["Formula", "Missions", "Satisfied", "Violated", "Steps"]
    section.table(
        "Finite formulas",
        [*header, "*GenZ-LTL: satisfied*", "*violated*", "*steps*", "Ratio of steps"],
        (
            [
                name,
                *summary(own),
                f"*{s:.0%}*",
                f"*{v:.0%}*",
                f"*{n:.0f}*",
                f"{steps_of(own) / n:.2f}",
            ]
            for name, (own, (s, v, n)) in rows
        ),
    )


def infinite_table(files: list[str], layouts: int) -> None:
    groups = [
        [Missions(file, formula, layouts, 100 * number + i) for i, file in enumerate(files)]
        for number, formula in INFINITE.items()
    ]
    rows = []
    for (number, formula), own in zip(INFINITE.items(), in_groups(infinite, groups), strict=True):
        theirs = published("infinite")[number]
        ours = [len(own), f"{own[:, 0].mean():.0%}", f"{own[own[:, 0] == 0, 1].mean():,.1f}"]
        violated, laps = float(theirs["genz_violation"]), float(theirs["genz_visits"])
        rows.append([f"`{formula}`", *ours, f"*{violated:.0%}*", f"*{laps:,.1f}*"])
    header = ["Formula", "Missions", "Violated", "Laps, or steps in the goal"]
    section.table("Infinite formulas", [*header, "*GenZ-LTL: violated*", "*laps or steps*"], rows)


def other_layouts_table(files: list[str], layouts: int) -> None:
    groups = [
        [Missions(file, formula, layouts, 5000 + i, layout=layout) for i, file in enumerate(files)]
        for _, layout, formula in OTHER_LAYOUTS
    ]
    rows = zip(OTHER_LAYOUTS, in_groups(finite, groups), strict=True)
    section.table(
        "The same weights on other layouts",
        ["Layout", "Formula", "Missions", "Satisfied", "Violated", "Steps"],
        ([name, f"`{formula}`", *summary(own)] for (name, _, formula), own in rows),
    )


def ablation_table(file: str, without_mv: str, layouts: int) -> None:
    variants = {
        "The whole agent": (file, complt_ros.Agent),
        "No composition: one goal, chosen in each new place": (file, agents.WithoutComposition),
        "Costs of the first goal only": (file, agents.WithoutNextGoal),
        "No costs: the planner's first plan": (file, agents.WithoutCosts),
        "No planner: the nearest goal that helps": (file, agents.Greedy),
        "Boolean composition without minimum violation": (without_mv, complt_ros.Agent),
    }
    for title, formulas in (
        ("published finite formulas", FINITE.values()),
        ("choices", WITH_CHOICES),
    ):
        groups = [
            [Missions(weights, f, layouts, 6000 + i, agent) for i, f in enumerate(formulas)]
            for weights, agent in variants.values()
        ]
        rows = zip(variants, in_groups(finite, groups), strict=True)
        section.table(
            f"Ablation on the {title}",
            ["Agent", "Missions", "Satisfied", "Violated", "Steps", "Zones entered"],
            ([name, *summary(own), f"{own[own[:, 0] == 1, 3].mean():.2f}"] for name, own in rows),
        )


def main() -> None:
    quick = section.parser(__doc__).parse_args().quick
    section.needs_module("mujoco", "run `make setup`")
    section.needs_data("zoneenv")
    FOLDER.mkdir(parents=True, exist_ok=True)
    steps, seeds, layouts = (STEPS // 16, 1, 5) if quick else (STEPS, SEEDS, 100)
    jobs = [(steps, seed, complt_ros.Learning.violation) for seed in range(seeds)]
    minutes = section.on_all_cores(train, [*jobs, (steps, 0, 0.0)])[:-1]
    print(
        f"Each training has {steps:,} steps, and took at most {max(minutes):.1f} min on one core."
    )
    files = [name_of(*job) for job in jobs]
    finite_table(files, layouts)
    infinite_table(files, layouts // 5)
    other_layouts_table(files, layouts // 5)
    ablation_table(files[0], name_of(steps, 0, 0.0), layouts // 2)


if __name__ == "__main__":
    main()
