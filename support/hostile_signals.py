"""The wheeled robot with a signal that changes at the worst moment, judged on its true path.

A run is repeatable. So a first run shows when the robot crosses a border of the region `r`, and in
a second one the signal changes just before that.
"""

import random
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import shapely

import complt_ros
from complt_ros import NoPlanError, Plan, Result
from complt_ros.logic.parser import parse
from complt_ros.world.model import World
from complt_ros.world.site import Signal, Site
from support.geometry import drawn_world
from support.mixed_conjuncts import conjunct
from support.mixed_scenarios import Letter, formula_of
from support.simulated_jobs import cpu_limit

KEEP_OUT = ("G(({s} & !{r}) -> (!{r} W !{s}))", "G(({s} & {r}) -> F(!{r} | !{s}))")
NEVER_INSIDE = ("G({s} -> !{r})",)
CONSTRAINTS = {
    "Keep out, and leave if caught inside": KEEP_OUT,
    "Never inside": NEVER_INSIDE,
    "Keep out until the goal": ("G(({s} & !{r}) -> (!{r} U a))",),
    "Stay inside": ("G(({s} & {r}) -> ({r} W !{s}))",),
    "Come inside": ("G({s} -> F {r})",),
}
TICKS = 1500
_MOST_TICKS_AHEAD = 4


@dataclass(frozen=True)
class Trial:
    """`broken` is the conjunct that the true path broke, if any."""

    constraint: str
    is_planned: bool = False
    is_free_of_risk: bool = False
    has_crossed: bool = False
    broken: str = ""
    is_satisfied: bool = False
    story: str = ""

    @property
    def broke_its_word(self) -> bool:
        return self.is_free_of_risk and bool(self.broken)


def random_room(rng: random.Random) -> World:
    """`r` lies between the start and `a`. It leaves a wide way round, a narrow one, or none."""
    left, gap = rng.uniform(1.2, 1.6), rng.choice([0.0, 0.0, 0.45, 0.6, 1.0])
    region = shapely.box(left, -1, left + rng.uniform(0.3, 0.9), 2.0 - gap if gap else 3.0)
    y = rng.uniform(0.4, 1.2)
    regions = [("r", region), ("a", shapely.box(3.1, y - 0.3, 3.6, y + 0.3))]
    world = drawn_world((3.6, 2.0), regions=regions, start=(0.4, rng.uniform(0.4, 1.6)))
    areas = (replace(world.areas[0], neutral=rng.random() < 0.7), world.areas[1])
    return replace(world, areas=areas, site=Site(signals=(Signal("s"),)))


def hostile_run(seed: int) -> Trial:
    rng = random.Random(seed)
    world, name = random_room(rng), list(CONSTRAINTS)[seed % len(CONSTRAINTS)]
    conjuncts = ("F a", *(form.format(s="s", r="r") for form in CONSTRAINTS[name]))
    parameters = {"max_speed": rng.choice([0.3, 0.5, 0.8])}

    def drive(changes: list[tuple[str, bool, int]]) -> Result:
        with cpu_limit(60):
            return complt_ros.run(
                world,
                formula_of(conjuncts),
                robot="wheeled",
                observation="map",
                parameters=parameters,
                signals=changes,
                ticks=TICKS,
            )

    try:
        calm = drive([])
    except NoPlanError:
        return Trial(name)
    judged = for_the_body(world) if "!{r}" in CONSTRAINTS[name][0] else world
    tick, has_crossed = worst_tick(judged, calm, rng)
    changes = [("s", True, tick), ("s", False, tick + rng.randint(20, 60))]
    result = drive(changes)
    word = true_word(judged, result, changes)
    broken = next((text for text in conjuncts if not conjunct(text).states_after(word)), "")
    story = f"seed {seed}: {formula_of(conjuncts)}, {parameters}, {changes}: {result.message}"
    is_free_of_risk = result.plan.risks == ()
    return Trial(name, True, is_free_of_risk, has_crossed, broken, result.satisfied, story)


def for_the_body(world: World) -> World:
    """A forbidden `r` holds wherever the body touches it."""
    region, goal = world.areas
    outline = region.shape.buffer(world.robot_radius).exterior.coords[:-1]
    return replace(world, areas=(replace(region, polygon=tuple(outline)), goal))


def worst_tick(world: World, calm: Result, rng: random.Random) -> tuple[int, bool]:
    """Just before the robot crosses the border of `r`, if it does, or else is nearest to it."""
    points, shape = shapely.points([entry.at for entry in calm.trace]), world.areas[0].shape
    crossings = 1 + np.flatnonzero(np.diff(shapely.contains(shape, points)))
    index = rng.choice(crossings) if len(crossings) else shapely.distance(shape, points).argmin()
    return max(1, calm.trace[index].tick - rng.randint(0, _MOST_TICKS_AHEAD)), bool(len(crossings))


def true_word(world: World, result: Result, changes: list[tuple[str, bool, int]]) -> list[Letter]:
    """From the polygons and every point of the path, so it includes the robot's braking."""
    index, changed_at = 0, {}
    for entry in result.trace:
        index = result.path.index(entry.at, index)
        for _, value, tick in changes:
            if entry.tick == tick:
                changed_at.setdefault(tick, (index, value))
    letters, signals = [], frozenset()
    for index, point in enumerate(result.path):
        inside = (a.labels for a in world.areas if shapely.contains_xy(a.shape, *point))
        place = frozenset().union(*inside)
        letters.append(place | signals)
        for at, value in changed_at.values():
            if at == index:
                signals = frozenset(["s"] if value else [])
                letters.append(place | signals)
    return [letter for letter, _ in groupby(letters)]


def keep_outs(count: int, forms: tuple[str, ...], has_way_round: bool) -> World:
    """A hall with a row of strips between the start and `a`, each closed by its own signal."""
    top = 2.0 if has_way_round else 5.0
    strips = [(f"r{i}", shapely.box(1 + i, -1, 1.5 + i, top)) for i in range(count)]
    goal = ("a", shapely.box(count + 1.2, 0, count + 2, 1))
    world = drawn_world((count + 2, 4), regions=[*strips, goal], start=(0.4, 0.5))
    signals = tuple(Signal(f"s{i}") for i in range(count))
    names = world.labels | {signal.name for signal in signals}
    texts = [form.format(s=f"s{i}", r=f"r{i}") for i in range(count) for form in forms]
    areas = tuple(replace(area, neutral="a" not in area.labels) for area in world.areas)
    rules = tuple(parse(text, names) for text in texts)
    return replace(world, areas=areas, site=Site(signals=signals, rules=rules))


def plan_for_wheels(world: World, time_limit: float = 10.0) -> Plan:
    """The first plan of a robot that must brake. It drives for one tick."""
    return complt_ros.run(
        world, "F a", robot="wheeled", observation="map", time_limit=time_limit, ticks=1
    ).plan
