"""From an environment of your own to a table of results. docs/learning.md explains it.

The robot is a car, which cannot turn on the spot. Each region has a colour and a shape.
"""

import cmath
import math
import sys
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

import complt_ros

FORMULAS = (
    "F(blue & !square) & F(red & square)",
    "F(red & F(blue & F(red & round)))",
    "!red U (blue & square)",
    "F blue & F(red & round) & G !square",
)
RADIUS = 0.5
WHEELBASE = 0.3
FENCE = 5.0
DIRECTIONS = np.exp(-2j * np.pi * np.arange(12) / 12)
PLACES = np.array([complex(x, y) for x in (-2, 0, 2) for y in (-2, 0, 2)])


class CarEnv(gymnasium.Env):
    """An action is the acceleration and the steering angle. Points are complex numbers."""

    dt = 0.1
    label_sets = tuple(
        frozenset([colour, shape]) for colour in ("blue", "red") for shape in ("round", "square")
    )

    def __init__(self) -> None:
        self.action_space = spaces.Box(np.float32([-2.0, -0.6]), np.float32([2.0, 0.6]))
        self.observation_space = spaces.Dict(
            state=spaces.Box(-0.5, 1.0, (1,)),
            sensors=spaces.Box(0, 1, (len(self.label_sets), len(DIRECTIONS))),
            inside=spaces.MultiBinary(len(self.label_sets)),
        )

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[dict, dict]:
        super().reset(seed=seed)
        random = self.np_random
        points = random.permutation(PLACES)[:5] + random.uniform(-0.3, 0.3, 10).view(complex)
        self.position, self.centres = points[0], points[1:]
        self.yaw = random.uniform(0, math.tau)
        self.speed = 0.0
        self.steps = 0
        return self._observe(), {}

    def step(self, action: np.ndarray) -> tuple[dict, float, bool, bool, dict]:
        acceleration, steering = action.tolist()
        self.speed = min(max(self.speed + acceleration * self.dt, -0.5), 1.0)
        self.yaw += self.speed * math.tan(steering) / WHEELBASE * self.dt
        self.position += cmath.rect(self.speed * self.dt, self.yaw)
        self.steps += 1
        return self._observe(), 0.0, abs(self.position) > FENCE, self.steps >= 400, {}

    def _observe(self) -> dict:
        """Twelve light sensors for each label set. Light fades with distance and with angle."""
        seen = (self.centres - self.position) * cmath.rect(1, -self.yaw)
        distance = abs(seen)
        facing = np.maximum(np.multiply.outer(seen / distance, DIRECTIONS).real, 0)
        return {
            "state": np.float32([self.speed]),
            "sensors": np.float32(facing / (1 + distance[:, None])),
            "inside": np.int8(distance < RADIUS),
        }


def mission(primitives: complt_ros.LearnedPrimitives, formula: str, seed: int) -> tuple[str, int]:
    env = CarEnv()
    agent = complt_ros.Agent(primitives, formula)
    observation, _ = env.reset(seed=seed)
    action = agent.act(observation)
    while agent.status == "running":
        observation, _, crashed, timed_out, _ = env.step(action)
        if crashed or timed_out:
            return "crashed" if crashed else "timed out", env.steps
        action = agent.act(observation)
    return agent.status, env.steps


def main(minutes: float) -> None:
    primitives = complt_ros.learn(CarEnv(), minutes=minutes, seed=0)
    print(f"{'Formula':<40}Satisfied  Violated  Steps")
    for formula in FORMULAS:
        results = [mission(primitives, formula, seed) for seed in range(10_000, 10_100)]
        steps = [count for status, count in results if status == "satisfied"]
        violated = sum(status in ("violated", "crashed") for status, _ in results)
        mean = sum(steps) / len(steps) if steps else math.nan
        print(f"{formula:<40}{len(steps):>8}%{violated:>9}%{mean:>7.0f}")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 3.0)
