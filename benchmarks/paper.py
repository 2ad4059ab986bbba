"""The paper's Tables 1 to 3, on its two maps and on 200 random ones, beside its own figures.

Each training has one core. The missions run one at a time, since their planning is timed.
"""

import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from benchmarks import section
from benchmarks.baselines.ltl_transfer import LtlTransfer, Options
from benchmarks.baselines.pipeline import AS_IN_THE_PAPER, Pipeline
from benchmarks.baselines.qrm import Qrm
from benchmarks.baselines.skill_machines import SkillMachine
from benchmarks.boxman import MISSIONS, Judge, RandomMaps, Verdict, random_map
from complt_ros.errors import NoPlanError
from complt_ros.logic import spot_translation
from complt_ros.logic.parser import parse
from complt_ros.perception.policy_input import PolicyInput
from complt_ros.planning.plan import PlanOptions
from complt_ros.planning.planner import Planner
from complt_ros.policies.loading import primitives_of
from complt_ros.policies.primitives import Primitives
from complt_ros.policies.weights_file import Weights
from complt_ros.training.classifier_training import train
from complt_ros.training.dqn_training import train_dqn
from complt_ros.training.evaluation import evaluate
from complt_ros.world.grid.region_grid import RegionGrid
from complt_ros.world.io.world_file import load_world
from complt_ros.world.tiles.cell_contents import layout_of

OURS = "Ours, defaults"
PAPER = "Ours, as in the paper"
BC = "Boolean Composition"
DQN = "DQN, under-trained"
OWN_DQN = "DQN, under-trained on boxman1 alone"
FULL_DQN = "DQN, trained on boxman1 as by `make dqn`"
SKILLS = "Skill Machines"
QRM = "Tabular QRM"
MV_QRM = "Tabular QRM with the MV penalty"
TRANSFER = "LTL-Transfer"
FORMULAS = [f"`{mission.text}`" for mission in MISSIONS]

PUBLISHED_TRAINING = [
    ("*Published: MV, blue / white / purple*", "270,602 / 272,423 / 321,445", "", "", ""),
    ("*Published: Boolean Composition, the same*", "224,564 / 192,312 / 237,616", "", "", ""),
]
PUBLISHED_TIMES = [
    ("*Published: Comp-LTL*", "its own", "37.1", "42.2", "55.2", "30.5"),
    ("*Published: deep QRM*", "its own", "19,151,000", "30,647,000", "1,336,000", "3,959,000"),
]
PUBLISHED_SYMBOLS = [
    ("*Published: Comp-LTL*", "its own", 0, 0, 0, 0),
    ("*Published: Boolean Composition*", "its own", 1, 0, "0, failed", 0),
    ("*Published: deep QRM*", "its own", 1, 0, "2, failed", "0, failed"),
]


@dataclass(frozen=True)
class Budget:
    updates: int = 1000
    episodes: int = 200
    maps: int = 200
    dqn_updates: int = 4000


@dataclass(frozen=True)
class Outcome:
    """One method on one mission. `ms` and `moves` are what the new formula cost it."""

    verdict: Verdict | None
    ms: float | None = None
    moves: int = 0
    replans: int = 0

    @property
    def satisfied(self) -> bool:
        return self.verdict is not None and self.verdict.satisfied


Results = dict[str, list[list[Outcome]]]
"""For each method and formula, the outcomes of the feasible missions. No verdict means no plan."""


def timed(call: Callable, *arguments, **keywords) -> tuple[object, float]:
    began = time.perf_counter()
    return call(*arguments, **keywords), time.perf_counter() - began


def timed_training(learn: Callable[[], Weights]) -> tuple[Weights, float]:
    train(updates=1)  # The first update loads much of torch.
    return timed(learn)


def table_1(budget: Budget) -> dict[str, Primitives]:
    own = layout_of(load_world("boxman1"))
    others = RandomMaps()
    learners = [partial(train, updates=budget.updates, penalty=p) for p in (True, False)]
    ours, plain = section.on_all_cores(timed_training, learners)
    learners = [partial(train_dqn, own, updates=budget.dqn_updates)]
    learners += [partial(train_dqn, boards, seconds=ours[1]) for boards in (others, own)]
    full_dqn, dqn, own_dqn = section.on_all_cores(timed_training, learners)
    trained = {
        OURS: (*ours, others),
        BC: (*plain, others),
        DQN: (*dqn, others),
        OWN_DQN: (*own_dqn, own),
        FULL_DQN: (*full_dqn, own),
    }
    primitives = {}
    rows = []
    for name, (weights, spent, boards) in trained.items():
        primitives[name] = primitives_of(weights)
        score = evaluate(primitives[name], boards, budget.episodes)
        rates = (f"{n / score.episodes:.1%}" for n in (score.successes, score.exactly_mv))
        where = "boxman1" if boards is own else "unseen maps"
        label = f"Ours, {budget.updates:,} updates" if name == OURS else name
        rows.append((label, f"{spent:.0f}", f"{score.episodes} tasks on {where}", *rates))
    header = ["Primitives", "Training (s)", "Tested with", "Goal reached", "Exactly MV"]
    section.table("Table 1: training the primitives", header, rows + PUBLISHED_TRAINING)
    return primitives


def outcomes(
    judge: Judge, pipelines: dict[str, Pipeline], options: Options
) -> Iterator[tuple[str, Outcome]]:
    region_grid = judge.region_grid
    text = judge.mission.text
    for name, pipeline in pipelines.items():
        spot_translation._translate.cache_clear()
        try:
            _, seconds = timed(lambda own=pipeline: own.plan(parse(text, region_grid.world.labels)))
        except NoPlanError:
            closed = opened = Outcome(None)
        else:
            trajectory, replans = pipeline.run(judge.formula)
            closed = Outcome(judge(trajectory), 1e3 * seconds, replans=replans)
            opened = None if name == OURS else Outcome(judge(pipeline.run_open_loop(judge.formula)))
        if name == OURS:
            yield name, closed
        else:
            yield name, replace(opened, ms=closed.ms)
            yield f"{name}, replanning", closed
    skills, seconds = timed(SkillMachine, PolicyInput(region_grid, pipelines[BC].primitives), text)
    yield SKILLS, Outcome(judge(skills.run()), 1e3 * seconds)
    transfer, seconds = timed(LtlTransfer, options, text)
    yield TRANSFER, Outcome(judge(transfer.run()), 1e3 * seconds)
    for name, penalty in ((QRM, False), (MV_QRM, True)):
        qrm, seconds = timed(lambda penalty=penalty: Qrm(region_grid, text, penalty).train())
        yield name, Outcome(judge(qrm.run()), 1e3 * seconds, qrm.moves)


def compare(boards: list[RegionGrid], primitives: dict[str, Primitives]) -> tuple[Results, float]:
    """Also gives the median time in which our planner took in a map, in ms."""
    results: Results = defaultdict(lambda: [[] for _ in MISSIONS])
    loading = []
    for region_grid in boards:
        planner, seconds = timed(Planner, region_grid, PlanOptions())
        loading.append(1e3 * seconds)
        plain = Planner(region_grid, AS_IN_THE_PAPER)
        pipelines = {OURS: Pipeline(planner, primitives[OURS], shield=True)}
        for name, own in primitives.items():
            pipelines[PAPER if name == OURS else name] = Pipeline(plain, own)
        options = Options(region_grid)
        for i, judge in enumerate(Judge(region_grid, mission) for mission in MISSIONS):
            for name, outcome in outcomes(judge, pipelines, options) if judge.feasible else ():
                results[name][i].append(outcome)
    return results, statistics.median(loading)


def new_formula_cell(own: list[Outcome]) -> str:
    planned = [outcome for outcome in own if outcome.ms is not None]
    if not planned:
        return "no plan"
    moves = statistics.median(outcome.moves for outcome in planned)
    ms = statistics.median(outcome.ms for outcome in planned)
    return f"{ms:,.1f}" + (f" ({moves:,.0f} moves)" if moves else "")


def symbols_cell(own: list[Outcome]) -> str:
    (outcome,) = own
    if outcome.verdict is None:
        return "no plan"
    return f"{outcome.verdict.unrequested}{'' if outcome.satisfied else ', failed'}"


def summary_row(name: str, results: list[list[Outcome]]) -> list[object]:
    every = [outcome for own in results for outcome in own]
    verdicts = [outcome.verdict for outcome in every if outcome.satisfied]
    detours = [verdict.detour for verdict in verdicts if verdict.detour]
    return [
        name,
        *(sum(outcome.satisfied for outcome in own) for own in results),
        f"{len(verdicts) / len(every):.1%}",
        sum(outcome.verdict is None for outcome in every),
        sum(outcome.replans > 0 for outcome in every),
        sum(verdict.unrequested for verdict in verdicts),
        sum(verdict.avoidable for verdict in verdicts),
        f"{statistics.mean(detours):.3f}" if detours else "",
    ]


def main() -> None:
    budget = Budget(60, 10, 4, 20) if section.parser(__doc__).parse_args().quick else Budget()
    primitives = table_1(budget)
    general = {name: own for name, own in primitives.items() if name not in (OWN_DQN, FULL_DQN)}
    warm_up = [RegionGrid(load_world("boxman2"))]
    compare(warm_up, general)  # The first calls into Spot and torch load them.
    by_map = {
        "boxman1": compare([RegionGrid(load_world("boxman1"))], primitives)[0],
        "boxman2": compare([RegionGrid(load_world("boxman2"))], general)[0],
    }
    random, loading = compare(
        [RegionGrid(random_map(seed)) for seed in range(budget.maps)], general
    )

    rows = [
        (name, where, *map(new_formula_cell, results[name]))
        for name in (OURS, PAPER, SKILLS, TRANSFER, QRM, MV_QRM)
        for where, results in (*by_map.items(), (f"median of {budget.maps} random", random))
    ]
    header = ["Method", "Map", *FORMULAS]
    section.table("Table 2: time for a new formula (ms)", header, rows + PUBLISHED_TIMES)
    print(f"\nBefore its first formula, our planner takes in a random map in {loading:.1f} ms.")

    rows = [
        (name, where, *map(symbols_cell, own))
        for where, results in by_map.items()
        for name, own in results.items()
    ]
    for where in by_map:
        judges = [Judge(RegionGrid(load_world(where)), mission) for mission in MISSIONS]
        rows.append(("The fewest possible", where, *(sum(judge.fewest) for judge in judges)))
    title = "Table 3: unrequested symbols on the paper's maps"
    section.table(title, header, rows + PUBLISHED_SYMBOLS)

    header = [
        "Method",
        *(f"{f} (of {len(own)})" for f, own in zip(FORMULAS, random[OURS], strict=True)),
    ]
    header += ["Satisfied", "No plan", "Replanned", "Unrequested symbols"]
    header += ["Missions with an avoidable one", "Steps / fewest"]
    title = f"Table 3 on {budget.maps} random maps: the feasible missions that were satisfied"
    section.table(title, header, (summary_row(*item) for item in random.items()))


if __name__ == "__main__":
    main()
