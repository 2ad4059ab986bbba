"""Runs ZoneEnv's published formulas with the shipped primitives, and saves a GIF of four of them.

This is what `make zones` runs.
"""

import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import complt_ros
from complt_ros.atomic_write import write_atomically
from complt_ros.sim.zone_env import RADIUS
from complt_ros.sim.zone_formulas import FINITE, INFINITE, INFINITE_STEPS
from complt_ros.viz.colours import INK
from complt_ros.viz.gif import encode_gif
from complt_ros.viz.plot_style import house_style

GIF = Path("out/zones.gif")
LAYOUTS = 10
SHOWN = (FINITE[11], FINITE[15], INFINITE[5], INFINITE[6])
SHOWN_STEPS = 400
STEPS_A_FRAME = 5
COLOURS = {"blue": "#7aa6ee", "green": "#7cc98a", "magenta": "#e58ad8", "yellow": "#f5d95c"}


class Run(NamedTuple):
    agent: complt_ros.Agent
    discs: list[tuple[str, float, float]]
    path: np.ndarray
    tasks: list[str]
    steps_satisfied: int


def run(primitives: complt_ros.LearnedPrimitives, formula: str, seed: int) -> Run:
    is_finite = formula in FINITE.values()
    env = complt_ros.ZoneEnv() if is_finite else complt_ros.ZoneEnv(max_steps=INFINITE_STEPS)
    agent = complt_ros.Agent(primitives, formula)
    observation, info = env.reset(seed=seed)
    path, tasks = [], []
    steps_satisfied = 0
    failed = timed_out = False
    while True:
        action = agent.act(observation)
        path.append(info["position"])
        tasks.append(str(agent.task) if agent.status == "running" else agent.status)
        steps_satisfied += agent.status == "satisfied"
        if failed or timed_out or agent.status == "violated" or (is_finite and steps_satisfied):
            return Run(agent, env.discs, np.array(path), tasks, steps_satisfied)
        observation, _, failed, timed_out, info = env.step(action)


def draw(runs: list[Run]) -> None:
    figure = Figure((9.2, 3.0), dpi=100)
    figure.subplots_adjust(0.01, 0.1, 0.99, 0.83, wspace=0.04)
    canvas = FigureCanvasAgg(figure)
    moving = []
    for axes, formula, shown in zip(figure.subplots(1, len(runs)), SHOWN, runs, strict=True):
        axes.set(xlim=(-2.7, 2.7), ylim=(-2.7, 2.7), aspect=1, xticks=[], yticks=[])
        axes.set_title(textwrap.fill(formula, 34), fontsize=8)
        for colour, x, y in shown.discs:
            axes.add_patch(Circle((x, y), RADIUS, color=COLOURS[colour]))
        (line,) = axes.plot([], [], color=INK, linewidth=1, marker="o", markevery=[-1])
        moving.append((shown, line, axes.set_xlabel("")))
    frames = []
    for step in range(0, SHOWN_STEPS + 1, STEPS_A_FRAME):
        for shown, line, label in moving:
            line.set_data(*shown.path[: step + 1].T)
            task = shown.tasks[: step + 1][-1]
            label.set_text(task if task == "satisfied" else f"task: {task}")
        canvas.draw()
        frames.append(np.array(canvas.buffer_rgba()))
    GIF.parent.mkdir(exist_ok=True)
    write_atomically(GIF, encode_gif(frames))


def main() -> int:
    primitives = complt_ros.load_primitives("zones")
    first = {}
    failures = 0
    for formula in FINITE.values():
        runs = [run(primitives, formula, seed) for seed in range(LAYOUTS)]
        first[formula] = runs[0]
        steps = [len(own.path) - 1 for own in runs if own.agent.status == "satisfied"]
        failures += LAYOUTS - len(steps)
        print(f"{formula}\n  {len(steps)} of {LAYOUTS} satisfied, in {np.mean(steps):.0f} steps")
    for formula in INFINITE.values():
        own = first[formula] = run(primitives, formula, 0)
        failures += len(own.path) <= INFINITE_STEPS
        done = (
            f"{own.agent.laps} laps" if own.agent.laps else f"in the goal {own.steps_satisfied:,}"
        )
        print(f"{formula}\n  {own.agent.status} after {len(own.path) - 1:,} steps: {done}")
    with house_style():
        draw([first[formula] for formula in SHOWN])
    print(f"The animation is {GIF}")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
