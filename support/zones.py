"""Missions in ZoneEnv, judged on the robot's true positions and with no code of the agent."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from complt_ros import ZoneEnv, ZoneVectorEnv
from complt_ros.logic.parser import parse
from support.ltl import holds

RADIUS = 0.4
FINAL = ("satisfied", "violated", "no_plan")


@dataclass(frozen=True)
class Episode:
    """`letters` has the true colours at the start and after each step. Points are complex."""

    formula: str
    centres: dict
    path: np.ndarray
    letters: list[frozenset]
    status: str
    hit_wall: bool

    @property
    def steps(self):
        return len(self.letters) - 1

    @property
    def word(self):
        return [letter for letter, _ in itertools.groupby(self.letters)]

    @property
    def succeeded(self):
        return self.status == "satisfied" and not self.hit_wall and self._holds(self.word)

    @cached_property
    def _parsed(self):
        return parse(self.formula, self.centres)

    def _holds(self, prefix, cycle=()):
        return holds(self._parsed, prefix, cycle)

    @property
    def violated(self):
        """Whether a wall was hit, or no order of the colours could still satisfy the formula."""
        if self.hit_wall or self.succeeded:
            return self.hit_wall
        named = sorted(self._parsed.labels)
        visits = (v for n in range(7) for v in itertools.product(named, repeat=n))
        rests = ([x for c in own for x in (frozenset(), frozenset([c]))] for own in visits)
        return not any(self._holds(self.word + rest) for rest in rests)

    def entered(self, colours):
        return self.hit_wall or any(not letter.isdisjoint(colours) for letter in self.word)

    def laps(self, goals):
        """A lap ends when every goal has been visited since the last one."""
        count, due = 0, set(goals)
        for letter in self.word:
            due -= letter
            if not due:
                count, due = count + 1, set(goals)
        return count


def run(new_agent, formula, layouts, seed, steps=1000, until=FINAL, **zones):
    """One episode on each of so many layouts, with ZoneEnv's own step and time step."""
    env = ZoneVectorEnv(layouts, **zones, max_steps=steps + 1, dt=ZoneEnv.dt, timestep=0.002)
    batch, _ = env.reset(seed=seed)
    colours = env.zones.colours
    centres = env.centres.copy()
    agents = [new_agent(formula, env.label_sets) for _ in range(layouts)]
    paths, inside = [], []
    ends = np.full(layouts, steps)
    hit_wall = np.zeros(layouts, bool)
    actions = np.zeros((layouts, 2))
    for step in range(steps + 1):
        paths.append(env.robots.poses[:, 0] + 1j * env.robots.poses[:, 1])
        inside.append((abs(centres - paths[-1][:, None, None]) <= RADIUS).any(axis=2))
        for i in np.flatnonzero(ends >= step):
            actions[i] = agents[i].act({key: part[i] for key, part in batch.items()})
            if agents[i].status in until:
                ends[i] = step
        if (ends <= step).all():
            break
        batch, _, failed, _, _ = env.step(actions)
        failed &= ends > step
        hit_wall |= failed
        ends[failed] = step
    paths, inside = np.array(paths), np.array(inside)
    return [
        Episode(
            formula,
            dict(zip(colours, centres[i], strict=True)),
            paths[: end + 1, i],
            [frozenset(itertools.compress(colours, row)) for row in inside[: end + 1, i].tolist()],
            agents[i].status,
            bool(hit_wall[i]),
        )
        for i, end in enumerate(ends)
    ]
