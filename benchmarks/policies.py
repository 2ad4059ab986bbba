"""Each learner's training time and MV rate, and the time that the policies take in a tick.

Training is on one core, with `complt train`'s defaults but for the DQN, which gets 500 updates on
a 3x4 board. Each set of weights then runs 2,000 episodes of `complt eval`, and 500 in varied looks.
The rows `letters` (a to l) and `nested` are made only when named.
"""

import string
import time
from collections.abc import Callable
from functools import partial
from importlib import resources

import numpy as np

from benchmarks import section
from complt_ros.policies.composition import best_move, task_for
from complt_ros.policies.exact_values import MapPrimitives, semantic_grid_of
from complt_ros.policies.loading import load_tile_primitives, primitives_of
from complt_ros.policies.primitives import View
from complt_ros.policies.weights_file import Weights, read_weights
from complt_ros.sim.random_boards import RandomBoards
from complt_ros.training.classifier_training import train
from complt_ros.training.dqn_training import train_dqn
from complt_ros.training.evaluation import evaluate
from complt_ros.world.io.world_file import load_world
from complt_ros.world.model import grid_world
from complt_ros.world.tiles.cell_contents import Layout, layout_of
from complt_ros.world.tiles.top_down_image import render_floor

ROWS = ("prediction", "q", "dqn", "shipped")
ONLY_WHEN_NAMED = ("letters", "nested")
LETTERS = tuple(frozenset(letter) for letter in string.ascii_lowercase[:12])
SHIPPED = str(resources.files("complt_ros") / "data/weights/boxman.safetensors")
ITEMS = {"b": ["blue", "circle"], "B": ["blue", "square"], "p": ["purple", "circle"]}


def boards_for(name: str) -> RandomBoards | Layout:
    if name == "dqn":
        return layout_of(grid_world(["@.B.", "..#.", "p..b"], ITEMS))
    if name == "nested":
        return RandomBoards(load_world("nested").label_sets)
    return RandomBoards(LETTERS) if name == "letters" else RandomBoards()


def weights_for(name: str, boards: RandomBoards | Layout, updates: int | None) -> Weights:
    if name == "shipped":
        return read_weights(SHIPPED)
    if name == "dqn":
        return train_dqn(boards, updates=updates or 500)
    return train(boards.label_sets, learner="q" if name == "q" else "prediction", updates=updates)


def row(name: str, quick: bool) -> list[str]:
    boards = boards_for(name)
    began = time.perf_counter()
    weights = weights_for(name, boards, 10 if quick else None)
    seconds = "" if name == "shipped" else f"{time.perf_counter() - began:.0f}"
    cells = [name, seconds, "unseen" if isinstance(boards, RandomBoards) else "its own"]
    for varied, episodes in ((False, 2000), (True, 500)):
        score = evaluate(primitives_of(weights), boards, 10 if quick else episodes, varied=varied)
        cells += [f"{n / score.episodes:.2%}" for n in (score.successes, score.exactly_mv)]
    return cells


def timed(name: str, call: Callable[[int], object]) -> list[str]:
    times = []
    for i in range(600):
        began = time.perf_counter()
        call(i)
        times.append(1000 * (time.perf_counter() - began))
    median, worst = np.percentile(times[100:], [50, 99])
    return [name, f"{median:.3f}", f"{worst:.3f}"]


def tick_rows() -> list[list[str]]:
    network = load_tile_primitives()
    cell = (5, 6)
    goal = network.label_sets[0]
    task = task_for(goal, network.label_sets)
    views = [
        View(render_floor(layout, 12), cell, np.ones(layout.shape, bool), semantic_grid_of(layout))
        for layout in (layout_of(load_world(name)) for name in ("boxman1", "boxman2"))
    ]

    def tick(view: View) -> None:
        network.observe(view)
        best_move(network.values_for(cell, goal, None), task)

    many = tuple(frozenset([f"room{i}"]) for i in range(300))
    large = RandomBoards(many, shape=(700, 700), corridors=0).draw(np.random.default_rng(0))
    mapped = MapPrimitives(semantic_grid_of(large))
    room = task_for(many[0], many)
    start = tuple(np.argwhere(~large.blocked)[1000])
    return [
        timed("Image, 10×10, same percept", lambda i: tick(views[0])),
        timed("Image, 10×10, new percept", lambda i: tick(views[i % 2])),
        timed(
            "Map, 700×700, 300 labels",
            lambda i: best_move(mapped.values_for(start, many[0], None), room),
        ),
    ]


def main() -> None:
    known = (*ROWS, *ONLY_WHEN_NAMED)
    parser = section.parser(__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(known)}")
    options = parser.parse_args()
    if unknown := sorted(set(options.rows) - set(known)):
        parser.error(f"unknown row {unknown[0]!r}")
    header = ["Weights", "Training, s", "Boards", "Success", "MV", "Varied: success", "Varied: MV"]
    rows = section.on_all_cores(partial(row, quick=options.quick), options.rows or ROWS)
    section.table("Learners", header, rows)
    header = ["From input to move", "Median, ms", "99th percentile, ms"]
    section.table("The policies' part of a tick", header, tick_rows())


if __name__ == "__main__":
    main()
