"""Learns task primitives within a budget, with checkpoints from which a run resumes."""

import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv

from complt_ros.errors import ErrorCode, InputError
from complt_ros.policies.learned_primitives import LEARNER, LearnedPrimitives
from complt_ros.policies.weights_file import (
    FilePath,
    Weights,
    bad_weights,
    read_weights,
    write_weights,
)
from complt_ros.settings import check_seed
from complt_ros.training.environment import Environments
from complt_ros.training.learning_settings import Learning
from complt_ros.training.progress import progress_bar

MINUTES = 10.0
CHECKPOINT_SECONDS = 30.0
_SETTINGS = Learning()


def learn(
    env: gymnasium.Env[Any, Any] | VectorEnv,
    minutes: float | None = None,
    seed: int = 0,
    *,
    steps: int | None = None,
    checkpoint: FilePath | None = None,
    device: str = "auto",
    progress: bool = True,
    settings: Learning = _SETTINGS,
) -> LearnedPrimitives:
    """Learns to reach each of the environment's label sets, and to enter no other on the way.

    It ends after `minutes` or `steps`, whichever comes first, and without either after 10 minutes.
    With `steps` alone, equal seeds give equal weights. If the file `checkpoint` exists, the run
    resumes from it, and what it has spent counts towards the budget.
    """
    from complt_ros.training.device import torch_device  # The API loads without torch.
    from complt_ros.training.q_lambda import QLambda

    _check_budget(minutes, steps)
    check_seed(seed)
    began = time.monotonic()
    seconds = 60 * (minutes or (math.inf if steps else MINUTES))
    envs = Environments(env, seed)
    learner = QLambda(envs, settings, seed, torch_device(device))
    form = {"actions": envs.actions, "sizes": np.array(envs.sizes)}
    blank = Weights(LEARNER, envs.label_sets, (), seed, form)
    run = repr(([*map(sorted, envs.label_sets)], envs.sizes, envs.actions.tolist(), seed, settings))

    def save() -> None:
        if checkpoint is not None:
            tensors, state = learner.state()
            state |= {"run": run, "seconds": time.monotonic() - began}
            write_weights(checkpoint, replace(blank, tensors=tensors, progress=state))

    def done() -> float:
        return min(
            max((time.monotonic() - began) / seconds, learner.steps / (steps or math.inf)), 1
        )

    if checkpoint is not None and Path(checkpoint).exists():
        earlier = _read_checkpoint(checkpoint, run)
        learner.restore(earlier.tensors, earlier.progress)
        began -= earlier.progress["seconds"]
    else:
        learner.calibrate()
    saved = -math.inf
    share = done()
    with progress_bar("learning", "%", 100, progress, int(100 * share)) as bar:
        while share < 1:
            if time.monotonic() - saved >= CHECKPOINT_SECONDS:
                save()
                saved = time.monotonic()
            reached = learner.learn(share)
            news = f"{learner.steps:,} steps, {1e3 * reached:.1f} goals in 1,000"
            bar.set_postfix_str(news, refresh=False)
            share = done()
            bar.update(int(100 * share) - bar.n)
            if share == 1:
                save()
    return LearnedPrimitives(replace(blank, tensors=learner.weights() | form))


def _check_budget(minutes: float | None, steps: int | None) -> None:
    for name, value in (("minutes", minutes), ("steps", steps)):
        if value is not None and not (isinstance(value, int | float) and 0 < value < math.inf):
            message = f"{name} must be a positive number, not {value!r}"
            raise InputError(ErrorCode.BAD_OPTION, message)


def _read_checkpoint(checkpoint: FilePath, run: str) -> Weights:
    saved = read_weights(checkpoint)
    if saved.progress.get("run") != run:
        cause = "not a checkpoint of this environment, seed and settings; delete it to restart"
        raise bad_weights(checkpoint, cause)
    return saved
