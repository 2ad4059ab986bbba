"""The task primitives that `complt_ros.learn` gives, and their file."""

import os
from collections.abc import Collection, Mapping, Sequence
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import NDArray

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import FREE_SPACE, LabelSet
from complt_ros.policies.composition import compose
from complt_ros.policies.goal_network import (
    FREE_GOAL,
    Observations,
    action_values,
    input_size,
    network_input,
)
from complt_ros.policies.primitives import Values
from complt_ros.policies.weights_file import (
    FilePath,
    Weights,
    bad_weights,
    read_weights,
    write_weights,
)
from complt_ros.world.geometry import Floats, Mask

LEARNER = "q_lambda"
_WRONG_GOAL = -1e3  # The value of ending in a goal that the task does not accept.


class GoalTable:
    """The goals g: the label sets, and last free space.

    `onward` names the goals that may follow a goal, so that the robot arrives well placed for them.
    On its way the robot avoids all other label sets, but for the `passable` ones.
    """

    def __init__(
        self,
        label_sets: Sequence[LabelSet],
        onward: Mapping[LabelSet, Collection[LabelSet]] | None = None,
        passable: Collection[LabelSet] = (),
    ) -> None:
        goals = (*label_sets, FREE_SPACE)
        following = [(onward or {}).get(goal, ()) for goal in goals]
        self.onward: Mask = np.array([[own in row for own in label_sets] for row in following])
        self.passable: Mask = np.array([own in passable for own in label_sets])
        self.with_label: dict[str, Mask] = {
            label: np.array([[label in goal] for goal in goals])
            for label in FREE_SPACE.union(*goals)
        }


class LearnedPrimitives:
    """One network gives the minimum-violation values of every goal. A label's primitive has these
    values at the goals with that label, and the lowest value at all others.

    `label_sets` are those of the training. `actions` has each action that the network can choose.
    """

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self.label_sets = weights.label_sets
        self.actions: NDArray[Any] = weights.tensors["actions"]
        self._state_size, self._sensor_size = weights.tensors["sizes"].tolist()

    def save(self, path: FilePath) -> None:
        write_weights(path, self._weights)

    def task_values(self, seen: Observations, task: Formula, goals: GoalTable) -> Floats:
        """The value of each action for the composed task: the highest over all goals."""
        return np.asarray(compose(self.values(seen, goals), task).max(axis=0))

    def values(self, seen: Observations, goals: GoalTable) -> Values:
        """Q(s, g, a) of one observation: for each of the label sets, and last for free space."""
        rows = np.append(np.arange(len(goals.passable)), FREE_GOAL)
        tensors = self._weights.tensors
        seen = seen.rows(0 * rows)
        inputs = network_input(seen, tensors["near"], rows, goals.onward, goals.passable)
        top = action_values(tensors, inputs).astype(float)
        bottom = np.full_like(top, _WRONG_GOAL)
        primitives = {label: np.where(has, top, bottom) for label, has in goals.with_label.items()}
        return Values(primitives, top, bottom)

    def checked(self, observation: Mapping[str, Any], rows: int) -> Observations:
        """Raises InputError unless the observation fits the weights and so many label sets."""
        if not isinstance(observation, Mapping):
            kind = type(observation).__name__
            raise InputError(ErrorCode.BAD_OPTION, f"the observation is a {kind}, not a dict")
        shapes = [(self._state_size,), (rows, self._sensor_size), (rows,)]
        for key, shape in zip(Observations._fields, shapes, strict=True):
            if key not in observation:
                raise InputError(ErrorCode.BAD_OPTION, f"the observation lacks the key {key!r}")
            if (given := np.shape(observation[key])) != shape:
                cause = f"these weights and {rows} label sets need {shape}"
                message = f"the observation's {key!r} has the shape {given}, but {cause}"
                raise InputError(ErrorCode.BAD_WEIGHTS, message)
            if not np.isfinite(observation[key]).all():
                message = f"the observation's {key!r} has a NaN or an infinite number"
                raise InputError(ErrorCode.BAD_OPTION, message)
        return Observations.of({key: [observation[key]] for key in Observations._fields})


def shipped_primitives(name: str) -> LearnedPrimitives:
    shipped = resources.files("complt_ros") / f"data/weights/{name}.safetensors"
    with resources.as_file(shipped) as file:
        return load_primitives(file)


def load_primitives(path: FilePath) -> LearnedPrimitives:
    """Reads a file that `LearnedPrimitives.save` wrote. Unless there is a file of that name,
    `zones` gives the shipped primitives for ZoneEnv."""
    if path == "zones" and not os.path.isfile(path):
        return shipped_primitives("zones")
    weights = read_weights(path)
    if weights.learner != LEARNER:
        raise bad_weights(path, "these weights are from `complt train`, not from complt_ros.learn")
    if weights.progress:
        raise bad_weights(path, "a checkpoint, not weights: let complt_ros.learn finish it")
    try:
        primitives = LearnedPrimitives(weights)
        inputs = np.ones((1, input_size(*weights.tensors["sizes"])), np.float32)
        values = action_values(weights.tensors, inputs)
        values = values.reshape(len(primitives.actions))
    except (KeyError, TypeError, ValueError) as error:
        raise bad_weights(path, f"the tensors do not fit the network: {error!s:.200}") from error
    if not np.isfinite(values).all():
        raise bad_weights(path, "some weights are NaN or infinite")
    return primitives
