"""Checks the form of a user's gymnasium environment, and steps many copies of it."""

import copy
import itertools
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import SyncVectorEnv, VectorEnv
from numpy.typing import NDArray

from complt_ros.errors import ErrorCode, InputError
from complt_ros.policies.goal_network import Observations
from complt_ros.world.checks.validation import checked_label_sets
from complt_ros.world.geometry import Ints, Mask

COPIES = 128
"""Of an environment that is no VectorEnv."""
HOLD_SECONDS = 0.1
MOST_ACTIONS = 1000
_MOST_AXES = 3


class Transitions(NamedTuple):
    """`entered` has the label sets that each robot entered on its way to `seen`.

    A transition that is not `valid` has a reset in it, and teaches nothing.
    """

    seen: Observations
    entered: Mask
    failed: Mask
    ended: Mask
    valid: Mask


class Environments:
    """An action is held for HOLD_SECONDS if the environment has `dt`, and else for one step."""

    def __init__(self, env: gymnasium.Env[Any, Any] | VectorEnv, seed: int) -> None:
        if not isinstance(env, gymnasium.Env | VectorEnv):
            raise _bad(f"a {type(env).__name__} is no gymnasium Env or VectorEnv")
        self.label_sets = checked_label_sets(_attribute(env, "label_sets"))
        prefix = "single_" if isinstance(env, VectorEnv) else ""
        shapes = _shapes(getattr(env, f"{prefix}observation_space", None), len(self.label_sets))
        self.sizes = (shapes["state"][0], shapes["sensors"][1])
        self.actions = _actions(getattr(env, f"{prefix}action_space", None))
        self.hold = max(round(HOLD_SECONDS / (_attribute(env, "dt") or HOLD_SECONDS)), 1)
        self._vector = env if isinstance(env, VectorEnv) else _copies(env, shapes)
        self.count = self._vector.num_envs
        first = self._vector.reset(seed=seed)[0]
        _check_observation(first, {key: (self.count, *shape) for key, shape in shapes.items()})
        self.seen = Observations.of(first)
        self._resets_next = np.zeros(self.count, bool)

    def step(self, chosen: Ints) -> Transitions:
        """`chosen` indexes `actions`."""
        entered = np.zeros_like(self.seen.inside)
        failed, ended = np.zeros((2, self.count), bool)
        # By default, a VectorEnv resets in the step after an episode's last.
        was_reset = self._resets_next
        for _ in range(self.hold):
            batch, _, terminated, truncated, _ = self._vector.step(self.actions[chosen])
            before, self.seen = self.seen, Observations.of(batch)
            entered |= self.seen.inside & ~before.inside
            failed |= terminated & ~ended
            self._resets_next = terminated | truncated
            ended |= self._resets_next
        for key, part in zip(Observations._fields, self.seen, strict=True):
            if not np.isfinite(part).all():
                raise _bad(f"the observation's {key!r} has a NaN or an infinite number")
        valid = ~was_reset & (failed | ~ended)
        return Transitions(self.seen, entered, failed, ended | was_reset, valid)


def _bad(cause: str) -> InputError:
    return InputError(ErrorCode.BAD_WORLD, f"the environment does not fit: {cause}")


def _attribute(env: gymnasium.Env[Any, Any] | VectorEnv, name: str) -> Any:
    """That of the outermost wrapper that has it, or of a VectorEnv's first copy; else None."""
    if hasattr(env, name):
        return getattr(env, name)
    if hasattr(env, "env"):
        return _attribute(env.env, name)
    if isinstance(env, VectorEnv) and hasattr(env, "call"):
        return env.call(name)[0] if env.call("has_wrapper_attr", name)[0] else None
    return None


def _shapes(space: Any, rows: int) -> dict[str, tuple[int, ...]]:
    if not isinstance(space, spaces.Dict):
        raise _bad("the observation space must be a Dict of 'state', 'sensors' and 'inside'")
    for key, kind, axes, form in (
        ("state", spaces.Box, 1, "Box(n)"),
        ("sensors", spaces.Box, 2, f"Box({rows}, k), a row for each label set"),
        ("inside", spaces.MultiBinary, 1, f"MultiBinary({rows}), a bit for each label set"),
    ):
        if key not in space.spaces:
            raise _bad(f"the observation lacks the key {key!r}, which is a {form}")
        part = space[key]
        shape = part.shape or ()
        fits = len(shape) == axes and (key == "state" or (shape[0] == rows and all(shape)))
        if not (isinstance(part, kind) and fits):
            given = f"a {type(part).__name__} of the shape {part.shape}"
            raise _bad(f"the observation's {key!r} is {given}, and must be a {form}")
    return {key: space[key].shape or () for key in Observations._fields}


def _check_observation(observation: Any, shapes: dict[str, tuple[int, ...]]) -> None:
    for key, shape in shapes.items():
        if not isinstance(observation, dict) or key not in observation:
            raise _bad(f"reset gives an observation without the key {key!r}")
        if (given := np.shape(observation[key])) != shape:
            raise _bad(f"reset gives {key!r} the shape {given}, but its space says {shape}")


def _actions(space: Any) -> NDArray[Any]:
    """Each number of a Box takes its lowest, its middle or its highest value."""
    if isinstance(space, spaces.Discrete) and space.n <= MOST_ACTIONS:
        return np.asarray(space.start + np.arange(space.n))
    if isinstance(space, spaces.Box) and space.is_bounded() and 0 < space.low.size <= _MOST_AXES:
        levels = np.stack([space.low, (space.low + space.high) / 2, space.high]).reshape(3, -1)
        return np.array(list(itertools.product(*levels.T)), space.dtype).reshape(-1, *space.shape)
    allowed = f"Discrete of up to {MOST_ACTIONS}, or a bounded Box of up to {_MOST_AXES} numbers"
    raise _bad(f"the action space is {space}, and must be {allowed}")


def _copies(env: gymnasium.Env[Any, Any], shapes: dict[str, tuple[int, ...]]) -> VectorEnv:
    try:
        copies = [copy.deepcopy(env) for _ in range(COPIES)]
    except Exception as error:  # The user's class may raise anything.
        raise _bad(f"it cannot be copied ({error}), so give a VectorEnv of it") from error
    _check_observation(copies[0].reset()[0], shapes)
    return SyncVectorEnv([lambda own=own: own for own in copies], copy=False)  # type: ignore[misc]
