"""The environment in which the learned driver trains: random bases among random discs.

A robot fails if it touches a disc, or if the shield would have to change its command.
"""

from dataclasses import astuple
from typing import Any

import numpy as np
from gymnasium import spaces

from complt_ros.control import driving_task as task
from complt_ros.control.steering import ROOM
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.sim.array_env import ArrayEnv, Observation, observation_space
from complt_ros.world.geometry import Floats, Mask

_DISCS = 6
_STEPS = 120
_STEPS_IN_GOAL = 10
_EXCUSED_STEPS = 8  # A robot may start too fast to stop, as when a person steps into its way.
_HISTORY = 7  # commands
_SHIELD_MARGIN = 0.015  # metres


class DrivingEnv(ArrayEnv):
    """Each robot starts at the origin, and its goal lies on the x axis."""

    label_sets = task.GOAL
    dt = task.STEP

    def __init__(self, count: int = 512) -> None:
        observations = observation_space(task.STATE_SIZE, 1, task.GOAL_READINGS)
        super().__init__(count, observations, spaces.Discrete(len(task.ACTIONS)), _STEPS)
        self._bases = task.Bases(*np.ones((len(task.Bases._fields), count)))
        self._position, self._goal = np.zeros((2, count), complex)
        self._yaw, self._goal_radius, self._noise, self._free, self._age = np.zeros((5, count))
        self._centres = np.zeros((count, _DISCS), complex)
        self._radii = np.zeros((count, _DISCS))
        self._commands = np.zeros((count, _HISTORY, 2))
        self._response = np.zeros((count, _HISTORY, 2))
        """The share of each earlier command in the true velocity: the latency, and the slip."""

    def _restart(self, chosen: Mask) -> None:
        random = self.np_random
        count = int(chosen.sum())
        self._draw_bases(chosen)
        reach = task.GOAL_SECONDS * self._bases.max_speed[chosen]
        is_far = random.random(count) < 0.5
        metres = np.where(
            is_far, reach * random.uniform(0.3, 1, count), self._log_uniform(0.04, reach, count)
        )
        self._goal[chosen] = metres
        self._goal_radius[chosen] = np.minimum(self._log_uniform(0.025, 0.2, count), metres / 1.5)
        self._position[chosen] = self._age[chosen] = 0
        self._yaw[chosen] = random.normal(0, random.choice([0.2, 0.8, 3.0], count))
        self._noise[chosen] = random.uniform(0, 0.006, count)
        self._draw_discs(chosen, metres)

    def _draw_bases(self, chosen: Mask) -> None:
        """Half of the limits are near their defaults."""
        random = self.np_random
        count = int(chosen.sum())
        ends = map(astuple, (task.LOWEST, task.HIGHEST, VelocityLimits()))
        for values, low, high, usual in zip(self._bases, *ends, strict=False):
            near = (usual * self._log_uniform(0.7, 1.4, count)).clip(low, high)
            values[chosen] = np.where(
                random.random(count) < 0.5, near, random.uniform(low, high, count)
            )
        bases = self._bases
        moves = random.random(count) < 0.6
        bases.linear[chosen] = moves * bases.max_speed[chosen] * random.random(count)
        bases.angular[chosen] = moves * bases.max_turn_rate[chosen] * random.normal(0, 0.2, count)
        self._commands[chosen] = np.stack([bases.linear, bases.angular], axis=1)[chosen, None]
        late = random.uniform(0, 1.1, count) * bases.reaction_time[chosen] / self.dt
        shares = (1 - abs(np.arange(_HISTORY) - late[:, None])).clip(0)
        self._response[chosen] = shares[..., None] * random.uniform(0.85, 1, (count, 1, 2))

    def _draw_discs(self, chosen: Mask, metres: Floats) -> None:
        """Discs lie beside the straight way, as door posts and walls do. The first may lie across
        it, the second is beside the start, and the third is beside the goal."""
        random = self.np_random
        shape = (len(metres), _DISCS)
        radii = self._log_uniform(0.12, 3.0, shape)
        gaps = self._log_uniform(self._log_uniform(0.01, 0.4, (len(metres), 1)), 1.5, shape)
        is_across = random.random(len(metres)) < 0.2
        radii[is_across, 0] = random.uniform(0.12, 0.45, is_across.sum())
        gaps[is_across, 0] = -radii[is_across, 0] * random.random(is_across.sum())
        along = metres[:, None] * random.uniform(-0.1, 1.1, shape)
        centres = along + 1j * random.choice([-1, 1], shape) * (radii + gaps)
        for disc, point, least in ((1, 0.0, 0.001), (2, metres, 0.02)):
            distance = radii[:, disc] + self._log_uniform(least, 3.0, len(metres))
            bearing = np.pi * (disc % 2 + random.uniform(-0.6, 0.6, len(metres)))
            centres[:, disc] = point + distance * np.exp(1j * bearing)
        to_ends = np.minimum(abs(centres), abs(centres - metres[:, None]) - 0.015)
        self._centres[chosen] = np.where(to_ends > radii, centres, 100.0)
        self._radii[chosen] = radii

    def _log_uniform(self, low: Any, high: Any, shape: Any) -> Floats:
        return np.exp(self.np_random.uniform(np.log(low), np.log(high), shape))

    def _move(self, actions: Any) -> Mask:
        bases = self._bases
        accelerate, turn = task.ACTIONS[actions].T
        gained = accelerate * bases.max_acceleration * self.dt
        bases.linear[:] = (bases.linear + gained).clip(0, bases.max_speed)
        most = bases.max_turn_acceleration * self.dt
        bases.angular[:] += (turn * bases.max_turn_rate - bases.angular).clip(-most, most)
        is_too_fast = bases.stopping_distance(bases.linear) > (self._free - _SHIELD_MARGIN).clip(0)

        self._commands = np.roll(self._commands, 1, axis=1)
        self._commands[:, 0] = np.stack([bases.linear, bases.angular], axis=1)
        metres, angle = self.dt * (self._commands * self._response).sum(axis=1).T
        before = self._clearance()
        self._position += metres * np.exp(1j * (self._yaw + angle / 2))
        self._yaw += angle
        self._age += 1
        touches = (self._clearance() < np.minimum(before - ROOM, 0)) & (self._age > _EXCUSED_STEPS)
        is_in_goal = abs(self._goal - self._position) < self._goal_radius
        self._steps_left[is_in_goal] = self._steps_left[is_in_goal].clip(0, _STEPS_IN_GOAL)
        return np.asarray(touches | (is_too_fast & (accelerate >= 0)))

    def _clearance(self) -> Floats:
        return np.asarray((abs(self._centres - self._position[:, None]) - self._radii).min(axis=1))

    def _observe(self) -> Observation:
        x, y, yaw = self._noise * self.np_random.normal(size=(3, self.num_envs))
        position = self._position + x + 1j * y
        to_robot = np.exp(-1j * (self._yaw + 2 * yaw))
        # The discs are the first axis, because NumPy reduces that one fastest.
        centres = ((self._centres.T - position) * to_robot).astype(np.complex64)
        level = ((abs(centres) - self._radii.T).min(axis=0) - ROOM).clip(max=0)
        radii = (self._radii.T + level).astype(np.float32)
        along, points = self._bases.way()
        spare = abs(points.astype(np.complex64) - centres[..., None, None]) - radii[..., None, None]
        self._free = task.first_contact(along[:, None], spare.min(axis=0)).min(axis=1)
        goal = (self._goal - position) * to_robot
        return {
            "state": task.state_of(self._bases, _ranges(centres, radii), self._free),
            "sensors": task.goal_row(self._bases, goal),
            "inside": (abs(goal) < self._goal_radius)[:, None],
        }


def _ranges(centres: Any, radii: Any) -> Floats:
    """Along each ray to the nearest of the discs (discs, robots)."""
    seen = centres[..., None] * task.RAYS.conj().astype(np.complex64)
    square = radii[..., None] ** 2 - seen.imag**2
    hits = np.where((square > 0) & (seen.real > 0), seen.real - np.sqrt(square.clip(0)), np.inf)
    return np.asarray(hits.min(axis=0).clip(0, task.RAY_RANGES))
