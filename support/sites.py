"""Seeded missions on a building's map, as at a real site, and a judge of their true paths."""

import itertools
import random
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from scipy import ndimage

from complt_ros.errors import NoPlanError
from complt_ros.logic.parser import parse
from complt_ros.standalone.wheeled_simulation import TICK
from complt_ros.world.geometry import Pose
from complt_ros.world.model import LabelledPolygon
from support import wheeled
from support.driving import judge
from support.ltl import holds

POSE_ERROR = 0.15
CORNER_ERROR = 0.08
ROOM = 2.5
FAULTS = {
    "laser": True,
    "observation": "map",
    "pose_bias": POSE_ERROR,
    "pose_jumps": 2.0,
    "pose_noise": 0.01,
    "latency": 0.1,
    "wheel_slip": 0.15,
    "people": 3,
    "clutter": 3.0,
}
# Each mission, its safety part, its goals in order, and what to avoid on the way to each.
TEMPLATES = [
    ("F a & G !out", "G !out", [("a", ["out"])]),
    ("F(a & F b) & G !out", "G !out", [("a", ["out"]), ("b", ["out"])]),
    ("F a & F b & G !out", "G !out", [("a", ["out"]), ("b", ["out"])]),
    ("(!b U a) & F b & G !out", "(!b W a) & G !out", [("a", ["out", "b"]), ("b", ["out"])]),
]


def to_walls(world):
    occupancy = world.occupancy
    return (
        ndimage.distance_transform_edt(~np.pad(occupancy.walls, 1, constant_values=True))[
            1:-1, 1:-1
        ]
        * occupancy.grid.resolution
    )


def random_site(empty, seed):
    """Two goal rooms with stops, each beside two other rooms, and a keep-out near the way.

    Every corner is up to 8 cm off, so rooms overlap or leave gaps.
    """
    rng = random.Random(seed)
    grid = empty.occupancy.grid
    spare = to_walls(empty)
    parts, _ = ndimage.label(spare > empty.robot_radius + 0.25)
    main = parts == 1 + np.bincount(parts.ravel())[1:].argmax()
    roomy = grid.centres(np.argwhere(main & (spare > 0.6)))

    def near(point, low, high):
        distances = np.linalg.norm(roomy - point, axis=1)
        return rng.choice(roomy[(distances > low) & (distances < high)])

    def room(name, centre, side=ROOM, **more):
        corners = centre + side / 2 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        off = [[rng.uniform(-CORNER_ERROR, CORNER_ERROR) for _ in "xy"] for _ in corners]
        return LabelledPolygon(
            frozenset([name]), tuple(map(tuple, (corners + off).tolist())), **more
        )

    while True:
        start = rng.choice(roomy)
        try:
            a = near(start, 5, 12)
            b = near(a, 2 * ROOM, 12)
            out = near((start + a) / 2, 0, 2)
        except IndexError:
            continue
        if (
            min(np.abs(start - b).max(), np.abs(out - a).max(), np.abs(out - b).max()) > 2
            and np.abs(out - start).max() > 1.3
        ):
            break
    areas = [room("out", out, 1.5)]
    for name, centre in (("a", a), ("b", b)):
        areas.append(room(name, centre, stop=tuple(centre.tolist()), dwell=1.0))
        for i, side in enumerate(rng.sample([(1, 0), (-1, 0), (0, 1), (0, -1)], 2)):
            areas.append(room(f"beside_{name}{i}", centre + ROOM * np.array(side)))
    return replace(empty, areas=tuple(areas), start=Pose(*start.tolist(), rng.uniform(-3, 3)))


def is_feasible(truth, legs):
    """Whether a way through the true world, with its clutter, leaves room for the pose error.

    The robot's edge keeps 15 cm from walls and boxes, and 25 cm from what it must avoid.
    """
    grid = truth.occupancy.grid
    shapes = {min(a.labels): a for a in truth.areas}
    free = to_walls(truth) > truth.robot_radius + POSE_ERROR
    here = truth.start.point
    for goal, avoided in legs:
        cells = np.argwhere(free)
        allowed = free.copy()
        zone = shapely.union_all([shapely.Polygon(shapes[name].polygon) for name in avoided])
        too_near = zone.buffer(truth.robot_radius + POSE_ERROR + 0.1)
        allowed[free] = ~shapely.contains_xy(too_near, grid.centres(cells))
        parts, _ = ndimage.label(allowed)
        if not parts[grid.cell_at(here)] == parts[grid.cell_at(here := shapes[goal].stop)] > 0:
            return False
    return True


@dataclass(frozen=True)
class Outcome:
    feasible: bool
    succeeded: bool = False
    entered: bool = False
    """A part of the body was in a forbidden region."""
    contact: bool = False
    false_success: bool = False
    message: str = ""
    seconds: float = 0.0
    commands: int = 0
    shielded: int = 0
    """Of the commands, those that the shield changed."""
    tick_ms: tuple[float, ...] = field(default=(), repr=False)


def waited_in(area, points):
    """Whether the robot stood in the polygon, within a metre of its stop, for the dwell time."""
    inside = shapely.contains_xy(shapely.Polygon(area.polygon), points[1:])
    near = np.linalg.norm(points[1:] - area.stop, axis=1) < 1.0
    still = np.linalg.norm(np.diff(points, axis=0), axis=1) < 1e-3
    spells = [len(list(run)) for is_on, run in itertools.groupby(inside & near & still) if is_on]
    return max(spells, default=0) * TICK >= area.dwell - 0.25


def word_of_the_body(world, points):
    """The robot is in `a` if its centre is, and in `b` or `out` if any part of it is."""
    shapes = {min(area.labels): shapely.Polygon(area.polygon) for area in world.areas}
    reach = {"a": 1e-9, "b": world.robot_radius, "out": world.robot_radius}
    inside = {n: shapely.distance(shapes[n], shapely.points(points)) < reach[n] for n in reach}
    letters = (frozenset(n for n in inside if inside[n][i]) for i in range(len(points)))
    return [letter for letter, _ in itertools.groupby(letters)]


def site_mission(empty, seed, pose_error=POSE_ERROR, **faults):
    world = random_site(empty, seed)
    (formula, safety, legs) = TEMPLATES[seed % len(TEMPLATES)]
    simulated = wheeled.simulation(world, **FAULTS | faults, seed=seed)
    truth = simulated.robot.world
    feasible = is_feasible(truth, legs)
    try:
        drive = wheeled.run(simulated, formula, pose_error=pose_error)
    except NoPlanError as error:
        return Outcome(feasible, message=str(error))
    judged = judge(truth, drive.points, formula)
    result = drive.result
    goals = [area for area in world.areas if min(area.labels) in dict(legs)]
    done = judged.satisfied and all(waited_in(area, drive.points) for area in goals)
    # The monitor's own verdict counts, before the simulation has compared it with the true path.
    reported = not simulated.runner.command.code
    return Outcome(
        feasible,
        succeeded=reported and done,
        entered=not holds(parse(safety, world.labels), word_of_the_body(truth, drive.points)),
        contact=bool(result.collisions) or not judged.safe,
        false_success=reported and not done,
        message=result.message,
        seconds=result.seconds,
        commands=simulated.backend.follower.commands,
        shielded=simulated.backend.follower.shielded,
        tick_ms=tuple(simulated.tick_ms),
    )
