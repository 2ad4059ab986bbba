"""ZoneEnv: a sliding robot among coloured discs, which it sees with one lidar for each label set.

It follows the rules of GenZ-LTL's PointLtlSafety2-v0. docs/benchmarks.md lists the differences.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.labels import LabelSet
from complt_ros.sim.array_env import ArrayEnv, Observation, observation_space
from complt_ros.sim.point_robots import PointRobots
from complt_ros.world.geometry import Floats, Mask

RADIUS = 0.4
COLOURS = ("blue", "green", "magenta", "yellow")
_BINS = 16
_DISCS = 2  # of each colour
_SPACING = 1.1  # metres between two centres
_START_SPACING = 0.95
_OVERLAP = 0.5  # metres between the centres of two discs that overlap
_CENTRES_WITHIN = 1.95  # metres from the middle, with four colours
_START_BEYOND = 0.15  # metres further than the centres
_WALLS_BEYOND = 1.35
_TRIES = 100


@dataclass(frozen=True)
class Zones:
    """The rules of a layout. With more colours the floor grows, so that the density stays.

    For each pair in `overlaps`, the first discs of the two colours overlap.
    """

    colours: Sequence[str] = COLOURS
    overlaps: Sequence[tuple[str, str]] = ()

    def __post_init__(self) -> None:
        named = [colour for pair in self.overlaps for colour in pair]
        if not self.colours or len({*self.colours}) < len(self.colours):
            raise InputError(ErrorCode.BAD_OPTION, "the colours must be one or more distinct names")
        if len({*named}.intersection(self.colours)) < len(named):
            message = "each name in the overlaps must be one of the colours, and stand only once"
            raise InputError(ErrorCode.BAD_OPTION, message)

    @property
    def label_sets(self) -> tuple[LabelSet, ...]:
        return (*(frozenset([colour]) for colour in self.colours), *map(frozenset, self.overlaps))

    @property
    def centres_within(self) -> float:
        discs = _DISCS * len(self.colours) + len(self.overlaps)
        return _CENTRES_WITHIN * math.sqrt(max(discs / (_DISCS * len(COLOURS)), 1))

    @property
    def walls(self) -> float:
        """A robot fails if x or y is this far from the middle."""
        return self.centres_within + _WALLS_BEYOND

    @cached_property
    def pairs(self) -> list[list[int]]:
        return [[self.colours.index(colour) for colour in pair] for pair in self.overlaps]

    def draw(self, random: np.random.Generator) -> tuple[Floats, Floats]:
        """The robot's pose, and the centres as complex numbers (colours, discs)."""
        while True:
            start = self._points(random, self.centres_within + _START_BEYOND)[0]
            if (centres := self._centres(random, start)) is not None:
                return np.array([start.real, start.imag, random.uniform(0, math.tau)]), centres

    def _points(self, random: np.random.Generator, within: float) -> Any:
        return random.uniform(-within, within, 2 * _TRIES).view(complex)

    def _centres(self, random: np.random.Generator, start: complex) -> Any:
        centres = np.full((len(self.colours), _DISCS), np.inf, complex)
        partners = {(max(pair), 0): (min(pair), 0) for pair in self.pairs}
        for disc in np.ndindex(centres.shape):
            points = self._points(random, self.centres_within)
            others = np.isfinite(centres)
            if partner := partners.get(disc):  # type: ignore[call-overload]
                points = centres[partner] + _OVERLAP * points / abs(points)
                others[partner] = False
            fits = (abs(points[:, None] - centres[others]) >= _SPACING).all(axis=1)
            fits &= abs(points - start) >= _START_SPACING
            if not fits.any():
                return None
            centres[disc] = points[fits.argmax()]
        return centres

    def observe(self, poses: Floats, velocities: Floats, centres: Floats) -> Observation:
        """Where two discs overlap, the lidar of the common part sees the further centre."""
        to_robot = np.exp(-1j * poses[:, 2])
        velocity = (velocities[:, 0] + 1j * velocities[:, 1]) * to_robot
        seen = (centres - (poses[:, 0] + 1j * poses[:, 1])[:, None, None]) * to_robot[:, None, None]
        in_disc = abs(seen) <= RADIUS
        rows = [seen]
        in_both = []
        for one, other in self.pairs:
            first, second = seen[:, one, :1], seen[:, other, :1]
            further = np.where(abs(first) > abs(second), first, second)
            rows.append(np.repeat(further, _DISCS, axis=1)[:, None])
            in_both.append(abs(further) <= RADIUS)
            in_disc[:, [one, other], 0] &= ~in_both[-1]
        return {
            "state": np.stack([velocity.real, velocity.imag], axis=1).astype(np.float32),
            "sensors": _lidar(np.concatenate(rows, axis=1)),
            "inside": np.concatenate([in_disc.any(axis=2), *in_both], axis=1).astype(np.int8),
        }


def _lidar(points: Any) -> Any:
    """Each bin reads exp(-d/2) of its nearest centre, which also spills into the bins beside it."""
    rows = points.reshape(-1, points.shape[-1])
    readings = np.zeros((len(rows), _BINS), np.float32)
    row = np.arange(len(rows))
    for disc in rows.T:
        own, spill = np.divmod(np.angle(disc) * (_BINS / math.tau), 1)
        reading = np.exp(-abs(disc) / 2)
        for shift, share in ((-1, 1 - spill), (0, 1.0), (1, spill)):
            at = (row, (own.astype(int) + shift) % _BINS)
            readings[at] = np.maximum(readings[at], share * reading)
    return readings.reshape(*points.shape[:-1], _BINS)


class ZoneVectorEnv(ArrayEnv):
    """Many ZoneEnvs. The defaults are for training: a step is as long as the learner holds an
    action, and MuJoCo's time step is five times ZoneEnv's."""

    def __init__(
        self,
        count: int = 512,
        colours: Sequence[str] = COLOURS,
        overlaps: Sequence[tuple[str, str]] = (),
        max_steps: int = 150,
        dt: float = 0.1,
        timestep: float = 0.01,
    ) -> None:
        self.zones = Zones(colours, overlaps)
        self.label_sets = self.zones.label_sets
        observations = observation_space(2, len(self.label_sets), _BINS)
        super().__init__(count, observations, spaces.Box(-1, 1, (2,), np.float32), max_steps)
        self.dt = dt
        self.robots = PointRobots(count, timestep)
        self.centres: Any = np.zeros((count, len(colours), _DISCS), complex)

    def _restart(self, chosen: Mask) -> None:
        for robot in np.flatnonzero(chosen):
            self.robots.poses[robot], self.centres[robot] = self.zones.draw(self.np_random)
        self.robots.velocities[chosen] = 0.0

    def _move(self, actions: Any) -> Mask:
        self.robots.step(actions, self.dt)
        return np.asarray((abs(self.robots.poses[:, :2]) >= self.zones.walls).any(axis=1))

    def _observe(self) -> Observation:
        return self.zones.observe(self.robots.poses, self.robots.velocities, self.centres)


class ZoneEnv(gymnasium.Env[Observation, Any]):
    """One robot, with ZoneEnv's own step. `info` has its true position."""

    dt = 0.02

    def __init__(
        self,
        colours: Sequence[str] = COLOURS,
        overlaps: Sequence[tuple[str, str]] = (),
        max_steps: int = 1000,
    ) -> None:
        self._one = ZoneVectorEnv(1, colours, overlaps, max_steps, self.dt, timestep=0.002)
        self._one.resets_itself = False
        self.zones = self._one.zones
        self.label_sets = self._one.label_sets
        self.observation_space = self._one.single_observation_space
        self.action_space = self._one.single_action_space

    @property
    def discs(self) -> list[tuple[str, float, float]]:
        """The colour and the centre of each."""
        rows = zip(self.zones.colours, self._one.centres[0].tolist(), strict=True)
        return [(colour, own.real, own.imag) for colour, centres in rows for own in centres]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._one.np_random = self.np_random
        return _first(self._one.reset()[0]), self._info()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        batch, _, failed, timed_out, _ = self._one.step(np.reshape(action, (1, 2)))
        return _first(batch), 0.0, bool(failed[0]), bool(timed_out[0]), self._info()

    def _info(self) -> dict[str, Any]:
        return {"position": tuple(self._one.robots.poses[0, :2].tolist())}


def _first(batch: Observation) -> Observation:
    return {key: part[0] for key, part in batch.items()}
