"""Learns Q(s, g, a) by Q(lambda) in many environments at once.

As in PQN (Gallici et al., 2025), LayerNorm takes the place of a replay buffer and a target network.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from complt_ros.policies.goal_network import NORM_EPSILON, ROWS, Float32s, input_size
from complt_ros.policies.weights_file import Tensors
from complt_ros.training.environment import Environments
from complt_ros.training.learning_settings import Learning
from complt_ros.training.minimum_violation import STEP_COST, MinimumViolationReward
from complt_ros.training.random_goals import RandomGoals
from complt_ros.world.geometry import Ints

_LEAST_STEPS = 16  # of each environment in a batch
_CALIBRATION_STEPS = 64
_NEAR = 0.2  # the share of the range of the readings that the input also has magnified
_FAILURE = 3.0  # how much worse a failure is than never reaching the goal


class QNetwork(nn.Module):
    """`goal_network.action_values` computes the same without torch."""

    mean: Tensor
    scale: Tensor
    near: Tensor

    def __init__(self, inputs: int, hidden: tuple[int, ...], actions: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(inputs))
        self.register_buffer("scale", torch.ones(inputs))
        self.register_buffer("near", torch.tensor([0.0, 1.0]))
        self.hidden = nn.ModuleList(nn.Linear(*sizes) for sizes in pairwise((inputs, *hidden)))
        self.norms = nn.ModuleList(nn.LayerNorm(size, NORM_EPSILON) for size in hidden)
        self.head = nn.Linear(hidden[-1], 1 + actions)
        nn.init.zeros_(self.head.weight)
        nn.init.zeros_(self.head.bias)

    def forward(self, inputs: Tensor) -> Tensor:
        x = (inputs - self.mean) / self.scale
        for layer, norm in zip(self.hidden, self.norms, strict=True):
            x = norm(layer(x)).relu_()
        out: Tensor = self.head(x)
        return out[:, :1] + out[:, 1:] - out[:, 1:].mean(dim=1, keepdim=True)


class QLambda:
    """`steps` counts the transitions of all robots."""

    def __init__(
        self, envs: Environments, settings: Learning, seed: int, device: torch.device
    ) -> None:
        self._envs = envs
        self._settings = settings
        self._device = device
        self._random = np.random.default_rng(seed)
        self._reward = MinimumViolationReward(settings.violation, settings.margin)
        inputs = input_size(*envs.sizes)
        with torch.random.fork_rng([]):
            torch.default_generator.manual_seed(seed)
            self.network = QNetwork(inputs, settings.hidden, len(envs.actions)).to(device)
        self._optimiser = torch.optim.RAdam(self.network.parameters(), foreach=True)
        self._goals = RandomGoals(envs.count, len(envs.label_sets), self._random)
        self.steps = 0

    def calibrate(self) -> None:
        """Scales the inputs to what random actions show. All readings of sensors share a scale."""
        envs = self._envs
        seen = []
        for step in range(_CALIBRATION_STEPS):
            if step % 8 == 0:
                actions = self._random.integers(len(envs.actions), size=envs.count)
            seen.append(envs.step(actions).seen)
            self._reward.calibrate(seen[-1])
        state = np.concatenate([own.state for own in seen])
        sensors = np.concatenate([own.sensors for own in seen])
        readings = np.ones(ROWS * envs.sizes[1])
        mean = np.r_[state.mean(axis=0), sensors.mean() * readings]
        scale = np.r_[state.std(axis=0), sensors.std() * readings]
        self.network.mean[: len(mean)] = torch.as_tensor(mean)
        self.network.scale[: len(scale)] = torch.as_tensor(np.where(scale > 1e-4, scale, 1.0))
        lowest, highest = self._reward.lowest, self._reward.highest
        if highest > lowest:
            width = _NEAR * (highest - lowest)
            self.network.near[:] = torch.tensor([highest - width, highest - width / 2])

    def learn(self, done: float) -> float:
        """Collects a batch and learns from it. `done` is the share of the budget that is spent.

        Returns the share of the batch's steps in which a robot reached its goal.
        """
        settings = self._settings
        first, last = settings.exploration
        inputs, actions, targets, reached = self._collect(last + (first - last) * (1 - done) ** 2)
        for group in self._optimiser.param_groups:
            group["lr"] = settings.learning_rate * (1 - done)
        order = torch.as_tensor(self._random.permutation(len(inputs)), device=self._device)
        for rows in order.tensor_split(max(len(order) // settings.minibatch, 1)):
            values = self.network(inputs[rows]).gather(1, actions[rows, None])[:, 0]
            self._optimiser.zero_grad()
            (values - targets[rows]).square().sum().div(settings.minibatch).backward()
            self._optimiser.step()
        return reached

    def _collect(self, epsilon: float) -> tuple[Tensor, Tensor, Tensor, float]:
        envs = self._envs
        settings = self._settings
        failure = -STEP_COST / (1 - settings.discount) - _FAILURE
        goals = self._goals
        near = self.network.near.cpu().numpy()
        inputs = goals.network_input(envs.seen, near, np.s_[:])
        values = self._values(inputs)
        steps = []
        reached = []
        for _ in range(max(settings.batch // envs.count, _LEAST_STEPS)):
            at_random = self._random.integers(len(envs.actions), size=envs.count)
            explores = self._random.random(envs.count) < epsilon
            actions = np.where(explores, at_random, values.argmax(axis=1))
            before = envs.seen
            moved = envs.step(actions)
            self._reward.calibrate(moved.seen)
            reward = self._reward(before, goals.present, moved)
            reached.append(moved.seen.in_goal(goals.present) & ~before.in_goal(goals.present))
            goals.advance(moved.seen)
            next_inputs = goals.network_input(moved.seen, near, np.s_[:])
            values = self._values(next_inputs)
            best = values.max(axis=1)
            one_step = np.where(moved.failed, failure, reward + settings.discount * best)
            changed = goals.change(moved)
            steps.append((inputs, actions, one_step, best, ~changed, moved.valid))
            inputs = next_inputs
            inputs[changed] = goals.network_input(moved.seen, near, changed)
            values[changed] = self._values(inputs[changed])
        inputs, actions, targets, best, goes_on, valid = map(np.stack, zip(*steps, strict=True))
        share = settings.discount * settings.trace_decay
        for t in reversed(range(len(steps) - 1)):
            targets[t] += share * (goes_on[t] & valid[t + 1]) * (targets[t + 1] - best[t])
        self.steps += valid.size
        return (
            self._tensor(inputs[valid]),
            self._tensor(actions[valid]),
            self._tensor(targets[valid]).float(),
            float(np.mean(reached)),
        )

    def _tensor(self, array: Float32s | Ints) -> Tensor:
        return torch.as_tensor(array, device=self._device)

    @torch.no_grad()
    def _values(self, inputs: Float32s) -> Float32s:
        return np.asarray(self.network(self._tensor(inputs)).cpu().numpy())

    def weights(self) -> dict[str, Any]:
        return {name: own.cpu().numpy().copy() for name, own in self.network.state_dict().items()}

    def state(self) -> tuple[Tensors, dict[str, Any]]:
        """All that `restore` needs. The environments start new episodes."""
        tensors = self.weights()
        for number, moments in self._optimiser.state_dict()["state"].items():
            tensors |= {f"optimiser.{number}.{k}": own.cpu().numpy() for k, own in moments.items()}
        readings = [self._reward.lowest, self._reward.highest]
        random = self._random.bit_generator.state
        return tensors, {"steps": self.steps, "readings": readings, "random": random}

    def restore(self, tensors: Tensors, progress: Any) -> None:
        self.network.load_state_dict({n: torch.tensor(tensors[n]) for n in self.weights()})
        optimiser = self._optimiser.state_dict()
        for name, tensor in tensors.items():
            if name.startswith("optimiser."):
                _, number, key = name.split(".")
                optimiser["state"].setdefault(int(number), {})[key] = torch.tensor(tensor)
        self._optimiser.load_state_dict(optimiser)
        self.steps = progress["steps"]
        self._reward.lowest, self._reward.highest = progress["readings"]
        self._random.bit_generator.state = progress["random"]
