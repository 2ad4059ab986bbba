"""The network Q(s, g, a) that serves every goal, and what it reads. It runs without torch."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from complt_ros.policies.weights_file import Tensors
from complt_ros.world.geometry import Ints, Mask

Float32s = NDArray[np.float32]

FREE_GOAL = -1
"""The goal of being in no region. All other goals are rows of `sensors`."""
ROWS = 3
"""Of readings, after the state in the network's input."""
_NEAR_ROWS = 2
_FLAGS = 4
NORM_EPSILON = 1e-5


class Observations(NamedTuple):
    """The parts of several observations, with one more axis in front."""

    state: Float32s
    sensors: Float32s
    inside: Mask

    @classmethod
    def of(cls, batch: Mapping[str, Any]) -> "Observations":
        state, sensors = (np.array(batch[key], np.float32) for key in ("state", "sensors"))
        return cls(state, sensors, np.array(batch["inside"], bool))

    def rows(self, chosen: Ints | Mask | slice) -> "Observations":
        return Observations(self.state[chosen], self.sensors[chosen], self.inside[chosen])

    def is_goal(self, goals: Ints) -> Mask:
        """For each observation and label set."""
        return np.asarray(np.arange(self.inside.shape[1]) == goals[:, None])

    def in_goal(self, goals: Ints) -> Mask:
        in_own = (self.inside & self.is_goal(goals)).any(axis=1)
        return np.where(goals == FREE_GOAL, ~self.inside.any(axis=1), in_own)


def input_size(state: int, readings: int) -> int:
    return state + ROWS * readings + _NEAR_ROWS * (readings + 1) + _FLAGS


def network_input(
    seen: Observations, near: Float32s, goals: Ints, onward: Mask, passable: Mask | bool = False
) -> Float32s:
    """The state, and the nearest of: the goal, what to avoid, and the goals that may come next.

    The robot avoids every label set but the goal, those that it is in, and the `passable` ones.
    With no `onward` goal, it is to stay in this one. The size does not depend on the label sets.

    The first two rows stand a second time, with the range `near` magnified, so that the network
    sees exactly where a border is.
    """
    is_goal = seen.is_goal(goals)
    chosen = np.stack([is_goal, ~(is_goal | seen.inside | passable), onward])
    nothing = seen.sensors.min(axis=(1, 2), initial=0)[:, None]
    # The label sets are the first axis, because NumPy reduces that one fastest.
    readings = seen.sensors.swapaxes(0, 1)[:, None]
    rows = np.where(chosen.transpose(2, 0, 1)[..., None], readings, nothing).max(axis=0)
    magnified = np.maximum((rows[:_NEAR_ROWS] - near[0]) / (near[1] - near[0]), 0)
    in_other = (seen.inside & ~is_goal).any(axis=1)
    flags = (seen.in_goal(goals), in_other, goals != FREE_GOAL, onward.any(axis=1))
    parts = [seen.state, *rows, *magnified, magnified.max(axis=2).T, np.transpose(flags)]
    return np.concatenate(parts, axis=1, dtype=np.float32)


def action_values(tensors: Tensors, inputs: Float32s) -> Float32s:
    """Hidden layers with LayerNorm and ReLU, and then the state's value and the advantages."""
    x = (inputs - tensors["mean"]) / tensors["scale"]
    for layer in range(sum(name.startswith("norms.") for name in tensors) // 2):
        x = x @ tensors[f"hidden.{layer}.weight"].T + tensors[f"hidden.{layer}.bias"]
        x -= x.mean(axis=1, keepdims=True)
        x /= np.sqrt((x * x).mean(axis=1, keepdims=True) + NORM_EPSILON)
        x = np.maximum(x * tensors[f"norms.{layer}.weight"] + tensors[f"norms.{layer}.bias"], 0)
    out = x @ tensors["head.weight"].T + tensors["head.bias"]
    return np.asarray(out[:, :1] + out[:, 1:] - out[:, 1:].mean(axis=1, keepdims=True))
