"""Deep Q-learning of extended value functions, with replay and a target network."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from complt_ros.policies.dqn import DeepQNetworks, frame_of
from complt_ros.policies.weights_file import Tensors
from complt_ros.sim.gridworld import STEP_REWARD, GridWorld
from complt_ros.sim.random_boards import RandomBoards
from complt_ros.training.replay_buffer import ReplayBuffer, ReplayEntry, packed
from complt_ros.world.costs import MOVES
from complt_ros.world.tiles.cell_contents import Layout

_GOAL = 4.0
"""The reward for a goal that the task accepts. A violation costs 1, as does crossing the board."""
_RATE = 1e-3
_LEAST_EXPLORATION = 0.2


class DqnLearner:
    """The state of a training run. `done` is the fraction of the training budget that is used."""

    def __init__(
        self, boards: RandomBoards | Layout, seed: int, penalty: bool, device: torch.device
    ) -> None:
        self._env = GridWorld(boards, penalty=penalty)
        self._device = device
        self._span = sum(boards.shape)
        # One board has few distinct frames, so a large batch costs little more.
        self._batch = 256 if isinstance(boards, Layout) else 32
        self._rng = np.random.default_rng([seed, 3])
        self.networks = DeepQNetworks(tuple(s for s in boards.label_sets if s)).to(device)
        self._target = copy.deepcopy(self.networks).requires_grad_(False)
        self._optimiser = torch.optim.Adam(self.networks.parameters())
        self._replay = ReplayBuffer()
        self.updates = self._synced = 0

    def explore(self, done: float) -> None:
        """One epsilon-greedy episode towards a random goal, from a random start."""
        goals = self.networks.label_sets
        rng = self._rng
        goal = int(rng.integers(len(goals)))
        image, info = self._env.reset(seed=int(rng.integers(2**63)), options={"start": None})
        frame = frame_of(image, info["cell"])
        for _ in range(2 * self._span):
            move = int(rng.integers(len(MOVES)))
            if rng.random() > max(_LEAST_EXPLORATION, 1 - 2 * done):
                with torch.no_grad():
                    q = self.networks(torch.from_numpy(frame)[None].to(self._device))
                move = int(q[0, :, goal].amax(dim=0).argmax())
            image, reward, _, _, info = self._env.step(move)
            before = frame
            frame = frame_of(image, info["cell"])
            label = 1 + goals.index(info["labels"]) if info["labels"] else 0
            self._replay.transitions.append(
                ReplayEntry(packed(before), packed(frame), move, reward < STEP_REWARD, label)
            )
            if label == 1 + goal:
                break

    def update(self, done: float) -> None:
        """One step on a batch, with each transition relabelled for every task and goal."""
        batch = self._replay.sample(self._batch, self._rng, self._device)
        accepts = torch.tensor(self.networks.accepts, device=self._device)
        arrived = functional.one_hot(batch.labels, 1 + accepts.shape[1])[:, None, 1:].bool()
        onward = self._target(batch.after.distinct).amax(dim=-1)[batch.after.order]
        onward = onward - batch.penalties.float()[:, None, None]
        # There is no discount, so the value of an unreachable goal needs a lower limit.
        target = torch.where(arrived, _GOAL * accepts, onward.clamp(-_GOAL, _GOAL)) - 1 / self._span
        q = self.networks(batch.before.distinct)[batch.before.order, :, :, batch.moves]
        self._optimiser.param_groups[0]["lr"] = _RATE * min(1.0, 2.02 - 2 * done)
        self._optimiser.zero_grad()
        functional.huber_loss(q, target).backward()
        self._optimiser.step()
        self.updates += 1
        # Update the target network often at first, so that values propagate quickly, and less often
        # later, so that a long run is stable.
        if self.updates - self._synced >= min(10 + self.updates // 100, 1000):
            self._target.load_state_dict(self.networks.state_dict())
            self._synced = self.updates

    def state(self) -> tuple[Tensors, dict[str, Any]]:
        """The whole state for a checkpoint: the tensors, and the rest as JSON values."""
        parts = {"networks": self.networks.state_dict(), "target": self._target.state_dict()}
        parts |= {f"adam{i}": part for i, part in self._optimiser.state_dict()["state"].items()}
        tensors = {
            f"{name}/{key}": tensor.cpu().numpy()
            for name, part in parts.items()
            for key, tensor in part.items()
        }
        tensors |= {f"replay/{key}": array for key, array in self._replay.to_tensors().items()}
        counts = {"updates": self.updates, "synced": self._synced}
        return tensors, {**counts, "rng": self._rng.bit_generator.state}

    def restore(self, tensors: Tensors, progress: Mapping[str, Any]) -> None:
        parts: dict[str, dict[str, Any]] = {}
        for path, array in tensors.items():
            name, _, key = path.partition("/")
            parts.setdefault(name, {})[key] = array if name == "replay" else torch.tensor(array)
        self._replay.restore(parts.pop("replay"))
        self.networks.load_state_dict(parts.pop("networks"))
        self._target.load_state_dict(parts.pop("target"))
        moments = {int(name.removeprefix("adam")): part for name, part in parts.items()}
        self._optimiser.load_state_dict({**self._optimiser.state_dict(), "state": moments})
        self.updates = progress["updates"]
        self._synced = progress["synced"]
        self._rng.bit_generator.state = progress["rng"]
