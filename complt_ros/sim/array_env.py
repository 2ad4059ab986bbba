"""The base of the vector environments that move all their robots with operations on arrays."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from complt_ros.world.geometry import Mask

Observation = dict[str, NDArray[Any]]


def observation_space(state: int, label_sets: int, readings: int) -> spaces.Dict:
    """The form that `complt_ros.learn` takes."""
    return spaces.Dict(
        state=spaces.Box(-np.inf, np.inf, (state,), np.float32),
        sensors=spaces.Box(0, 1, (label_sets, readings), np.float32),
        inside=spaces.MultiBinary(label_sets),
    )


class ArrayEnv(VectorEnv[Observation, Any, Any], ABC):
    """A robot whose episode has ended starts a new one in the next step. The reward is 0."""

    resets_itself = True

    def __init__(
        self, count: int, observations: spaces.Dict, actions: spaces.Space[Any], max_steps: int
    ) -> None:
        self.num_envs = count
        self.single_observation_space = observations
        self.single_action_space = actions
        self.observation_space = batch_space(observations, count)
        self.action_space = batch_space(actions, count)
        self._steps_left = np.zeros(count, int)
        self._max_steps = max_steps
        self._ended = np.zeros(count, bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._restart(np.ones(self.num_envs, bool))
        self._steps_left[:] = self._max_steps
        self._ended[:] = False
        return self._observe(), {}

    def step(self, actions: Any) -> tuple[Observation, Any, Mask, Mask, dict[str, Any]]:
        failed = self._move(actions) & ~self._ended
        self._steps_left -= 1
        if self._ended.any():
            self._restart(self._ended)
            self._steps_left[self._ended] = self._max_steps
        timed_out = self._steps_left <= 0
        self._ended = (failed | timed_out) & self.resets_itself
        return self._observe(), np.zeros(self.num_envs), failed, timed_out, {}

    @abstractmethod
    def _restart(self, chosen: Mask) -> None: ...

    @abstractmethod
    def _move(self, actions: Any) -> Mask:
        """Returns which robots have failed."""

    @abstractmethod
    def _observe(self) -> Observation: ...
