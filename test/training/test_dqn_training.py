import subprocess
import sys
import time

import numpy as np
import pytest
import torch

import complt_ros
from complt_ros.errors import InputError
from complt_ros.policies.loading import load_tile_primitives
from complt_ros.policies.primitives import PinnablePrimitives
from complt_ros.policies.weights_file import read_weights, write_weights
from complt_ros.sim.random_boards import RandomBoards
from complt_ros.training.dqn_training import UPDATES, train_dqn
from complt_ros.training.evaluation import evaluate
from complt_ros.world.model import grid_world
from complt_ros.world.tiles.cell_contents import layout_of
from support.shared import ROOT
from support.views import LEGEND

ROWS = ["@.B.", "..#.", "p..b"]
KEYS = {key: LEGEND[key] for key in "bBp"}
WORLD = grid_world(ROWS, KEYS)
LAYOUT = layout_of(WORLD)


@pytest.fixture(autouse=True)
def one_thread():
    torch.set_num_threads(1)


def test_learns_a_board_well_enough_for_a_composed_mission(tmp_path):
    path = tmp_path / "dqn.safetensors"
    write_weights(path, train_dqn(LAYOUT, updates=500))
    primitives = load_tile_primitives(path)
    assert not isinstance(primitives, PinnablePrimitives)
    assert evaluate(primitives, LAYOUT, 100).exactly_mv >= 90

    formula = "F(blue & !square & F purple) & G !square"
    with pytest.warns(UserWarning, match="pins are off"):
        result = complt_ros.run(WORLD, formula, weights=path, shield=False)
    assert result.satisfied and result.observation == "camera"
    assert [sorted(labels) for labels in result.word if labels] == [KEYS["b"], ["circle", "purple"]]


def test_a_killed_run_resumes_to_the_same_weights(tmp_path):
    checkpoint = tmp_path / "run.checkpoint"
    updates = 40
    code = f"""
import torch
from complt_ros.training.dqn_training import train_dqn
from complt_ros.world.tiles.cell_contents import layout_of
from complt_ros.world.model import grid_world
torch.set_num_threads(1)
layout = layout_of(grid_world({ROWS}, {KEYS}))
train_dqn(layout, updates={updates}, checkpoint={str(checkpoint)!r}, checkpoint_seconds=0)
"""
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT) as first:
        while not checkpoint.exists() and first.poll() is None:
            time.sleep(0.005)
        first.kill()
    assert 0 < read_weights(checkpoint).progress["updates"] < updates
    resumed = train_dqn(LAYOUT, updates=updates, checkpoint=checkpoint).tensors
    unbroken = train_dqn(LAYOUT, updates=updates).tensors
    assert all(np.array_equal(resumed[name], unbroken[name]) for name in unbroken)


def test_a_checkpoint_counts_towards_the_budget_and_belongs_to_one_run(tmp_path):
    checkpoint = tmp_path / "run.checkpoint"
    first = train_dqn(LAYOUT, updates=4, checkpoint=checkpoint, checkpoint_seconds=0).tensors
    again = train_dqn(LAYOUT, updates=2, checkpoint=checkpoint).tensors
    assert all(np.array_equal(first[name], again[name]) for name in first)
    other = layout_of(grid_world(ROWS[::-1], KEYS))
    for layout, seed in [(LAYOUT, 1), (other, 0)]:
        with pytest.raises(InputError, match="run.checkpoint: not a checkpoint of this board"):
            train_dqn(layout, seed=seed, checkpoint=checkpoint)


def test_a_budget_of_time_ends_a_run_on_random_boards(tmp_path):
    checkpoint = tmp_path / "run.checkpoint"
    train_dqn(RandomBoards(), seconds=0.5, checkpoint=checkpoint, checkpoint_seconds=0)
    assert 0 < read_weights(checkpoint).progress["updates"] < UPDATES
