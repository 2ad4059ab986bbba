"""DeepLTL's LetterWorld formulas on 500 generated maps, with policies trained from pixels."""

import functools
import statistics
import time
from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks import section
from benchmarks.baselines.pipeline import Pipeline
from benchmarks.baselines.reward_machine import RewardMachine
from benchmarks.torus import FINITE, LABEL_SETS, PATROLS, STEPS, Torus, rounds
from complt_ros.errors import NoPlanError
from complt_ros.logic.formula import Formula
from complt_ros.logic.parser import parse
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from complt_ros.policies.loading import primitives_of
from complt_ros.policies.weights_file import Weights
from complt_ros.world.grid.region_grid import RegionGrid
from support.bruteforce import drive
from support.ltl import holds

MAPS = 500
UPDATES = 1000

# Means over five seeds of the results in github.com/mathiasj33/deep-ltl at 3157200 (MIT licence).
PUBLISHED_FINITE = (
    ("99.9%", 9.66),
    ("98.2%", 7.26),
    ("100.0%", 12.23),
    ("96.9%", 12.13),
    ("99.7%", 9.48),
)
PUBLISHED_PATROLS = (17.84, 3.05)
# GenZ-LTL's released weights for seed 1, on its own random maps: 50 episodes, and 20 of a patrol.
GENZ_STEPS = (7.72, 5.74, 9.78, 8.27, 7.30)
GENZ_PATROLS = (18.3, 7.5)

FINITE_HEADER = ("Formula", "Success", "Steps", "Optimal steps", "Ratio", "Maps at the optimum")


@dataclass(frozen=True)
class Episode:
    """`score` is the steps of a finite formula, and the rounds of a patrol within the limit."""

    success: bool
    score: int = 0
    optimum: int = 0


@functools.cache
def machine_of(formula: str) -> RewardMachine:
    return RewardMachine(formula, LABEL_SETS)


def finite_episode(torus: Torus, pipeline: Pipeline, formula: Formula, text: str) -> Episode:
    word = torus.word(pipeline.run(formula)[0].cells)
    steps = len(word) - 1
    success = steps <= STEPS and holds(formula, word)
    return Episode(success, steps, torus.fewest_steps(machine_of(text)))


def patrol_episode(torus: Torus, pipeline: Pipeline, formula: Formula, text: str) -> Episode:
    """Drives whole laps until the limit has passed. The last lap is judged as if it repeated."""
    region_grid = pipeline.planner.region_grid
    plan = pipeline.plan(formula)
    laps = 0
    cells = drive(region_grid, plan.prefix, region_grid.locate(region_grid.world.start.point))
    while len(cells) <= STEPS:  # Counts the laps to ask for; they may differ in length.
        laps = laps + 1
        cells = cells + drive(region_grid, plan.cycle, cells[-1])[1:]
    trajectory, _ = pipeline.run(formula, laps)
    word = torus.word(trajectory.cells)
    loop = trajectory.loop
    looped = loop is not None and len(word) > STEPS and word[loop] == word[-1]
    success = looped and holds(formula, word[: loop + 1], word[loop + 1 :])
    return Episode(success, rounds(machine_of(PATROLS[text]), word[: STEPS + 1]))


def episodes(torus: Torus, formulas: Sequence[str], weights: Weights | None) -> list[Episode]:
    """Without `weights` the policies read the map."""
    world = torus.tiled()
    planner = Planner(RegionGrid(world), PlanOptions(crossing_cost=0))
    pipeline = Pipeline(planner, weights and primitives_of(weights), shield=True)
    done = []
    for text in formulas:
        episode = patrol_episode if text in PATROLS else finite_episode
        try:
            done.append(episode(torus, pipeline, parse(text, world.labels), text))
        except NoPlanError:
            done.append(Episode(False))
    return done


def by_formula(
    maps: Sequence[Torus], formulas: Sequence[str], weights: Weights | None
) -> dict[str, tuple[Episode, ...]]:
    one_map = functools.partial(episodes, formulas=formulas, weights=weights)
    return dict(zip(formulas, zip(*section.on_all_cores(one_map, maps), strict=True), strict=True))


def finite_row(text: str, own: Sequence[Episode]) -> list[object]:
    """Steps are means over the successes, as DeepLTL's are."""
    won = [episode for episode in own if episode.success]
    row = [f"`{text}`", f"{len(won)} of {len(own)}"]
    if not won:
        return [*row, "", "", "", 0]
    steps, optimum = (statistics.mean(getattr(e, key) for e in won) for key in ("score", "optimum"))
    exact = sum(episode.score == episode.optimum for episode in won)
    return [*row, f"{steps:.2f}", f"{optimum:.2f}", f"{steps / optimum:.4f}", exact]


def patrol_row(text: str, own: Sequence[Episode]) -> list[object]:
    kept = sum(e.success for e in own)
    mean = statistics.mean(e.score for e in own)
    return [f"`{text}`", f"{kept} of {len(own)}", f"{mean:.2f}"]


def main() -> None:
    maps, updates = (4, 200) if section.parser(__doc__).parse_args().quick else (MAPS, UPDATES)
    from complt_ros.training.classifier_training import train

    began = time.perf_counter()
    weights = train(LABEL_SETS, updates=updates)
    seconds = time.perf_counter() - began
    print(
        f"Training for the twelve letters took {seconds:.0f} s on one core ({updates:,} updates)."
    )
    results = by_formula([Torus.random(s) for s in range(maps)], [*FINITE, *PATROLS], weights)
    section.table(
        f"Finite formulas on {maps} generated maps",
        [*FINITE_HEADER, "*Published DeepLTL: success*", "*Steps*", "*GenZ-LTL: steps*"],
        (
            [*finite_row(text, results[text]), *published, f"{genz:.2f}"]
            for text, published, genz in zip(FINITE, PUBLISHED_FINITE, GENZ_STEPS, strict=True)
        ),
    )
    section.table(
        f"Patrols for {STEPS} steps on the same maps",
        [
            "Formula",
            "Kept with no violation",
            "Rounds",
            "*Published DeepLTL: accepting visits*",
            "*GenZ-LTL*",
        ],
        (
            [*patrol_row(text, results[text]), *others]
            for text, *others in zip(PATROLS, PUBLISHED_PATROLS, GENZ_PATROLS, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
