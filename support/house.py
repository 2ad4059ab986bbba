"""Seeded missions in the furnished house of ../shared, and their judge."""

import itertools
import math
import random
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import shapely
import yaml
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from shapely import affinity

from complt_ros import Detection, NoPlanError, load_world
from complt_ros.sim.gazebo_scene import read_scene
from complt_ros.world.geometry import Pose
from complt_ros.world.io.region_shapes import with_discs
from complt_ros.world.model import LabelledPolygon
from complt_ros.world.object_kind import ObjectKind
from support.object_missions import CameraSimulation, Thing, length_of, satisfies
from support.wheeled import run

TEXTS = {
    "ball": "ball",
    "bed": "bed",
    "dog": "dog",
    "fridge": "refrigerator",
    "person": "person",
    "plant": "potted plant",
    "rug": "rug",
    "sofa": "sofa",
    "teddy": "teddy bear",
}
ALL_KINDS = {n: ObjectKind(n, 0.0 if n == "rug" else 0.8, text) for n, text in TEXTS.items()}
# OWL-ViT takes this house's fridge for a door, and confuses its bed with its sofa.
KINDS = {n: kind for n, kind in ALL_KINDS.items() if n not in ("fridge", "bed", "sofa")}
NUMBERS = {label: number for number, label in enumerate(TEXTS, 1)}
MOVABLE = ("person_1", "person_2", "person_3", "dog_1", "plant_1", "teddy_1", "rug_1")
AVOIDED = ("rug", "person", "dog", "plant")
# Each formula, and the orders in which it allows its goals.
TEMPLATES = [
    ("F({0} & F {1})", [(0, 1)]),
    ("F {0} & F {1}", [(0, 1), (1, 0)]),
    ("F({0} & F {1}) & F {2}", [(0, 1, 2), (0, 2, 1), (2, 0, 1)]),
]
RADIUS = 0.2
CLEAR = 0.35


class Segmentation:
    """A perfect detector, from a function that gives the label numbers of a frame's pixels."""

    def __init__(self, labels_of, wanted=KINDS):
        self._labels_of = labels_of
        self._wanted = wanted

    def detect(self, frame):
        labels = self._labels_of(frame)
        for label, number in NUMBERS.items():
            if label in self._wanted and (own := labels == number).any():
                # Parts that are close in the image, such as the leaves of a plant, are one object.
                parts, count = ndimage.label(ndimage.maximum_filter(own[::4, ::4], 5))
                parts = parts.repeat(4, axis=0).repeat(4, axis=1)
                for part in range(1, count + 1):
                    if (mask := own & (parts == part)).sum() > 20:
                        yield Detection.of_mask(label, mask, frame)


@dataclass(frozen=True)
class Mission:
    """`poses` has the (x, y, z, yaw) of each movable model."""

    start: Pose
    poses: dict
    things: list
    formula: str
    avoided: str
    shortest: float


@dataclass(frozen=True)
class Outcome:
    succeeded: bool
    entered: bool
    false_success: bool
    contact: bool
    driven: float
    efficiency: float


class House:
    def __init__(self, shared):
        self._folder = Path(shared, "scenes/small_house")
        self.map = Path(shared, "maps/aws_small_house/map.yaml")
        self.world = replace(load_world(self.map), objects=KINDS)
        truth = yaml.safe_load((self._folder / "truth.yaml").read_text())
        self._things = {entry["model"]: _thing(entry) for entry in truth}
        self.things = list(self._things.values())
        """As the scene's file places them."""
        self._homes = {
            model.get("name"): [float(n) for n in model.findtext("pose", "0 " * 6).split()]
            for model in read_scene(self._folder / "house.sdf")[1].iter("model")
        }
        occupancy = self.world.occupancy
        self._grid = occupancy.grid
        self._room = ndimage.distance_transform_edt(~occupancy.walls) * self._grid.resolution
        self._cells = np.argwhere(self._room > RADIUS)
        self._centres = self._grid.centres(self._cells)

    def write_scene(self, file, poses=None):
        """A copy of the scene in which each kind of object has its number for the segmentation."""
        root, world = read_scene(self._folder / "house.sdf")
        for model in world.iter("model"):
            name = model.get("name")
            if name in self._things and (number := NUMBERS.get(self._things[name].label)):
                names = {"filename": "gz-sim-label-system", "name": "gz::sim::systems::Label"}
                plugin = ElementTree.SubElement(model, "plugin", names)
                ElementTree.SubElement(plugin, "label").text = str(number)
            if name in (poses or {}):
                model.find("pose").text = "{} {} {} 0 0 {}".format(*poses[name])
        Path(file).write_bytes(ElementTree.tostring(root))
        return str(file)

    def arrangement(self, rng):
        """New places for the movable objects, with room to drive round each."""
        things = [thing for name, thing in self._things.items() if name not in MOVABLE]
        poses = {}
        placed = []
        for name in MOVABLE[::-1]:
            thing = self._things[name]
            (x, y, z, _, _, yaw) = self._homes[name]
            while True:
                to = rng.choice(self._centres)
                turn = rng.uniform(-math.pi, math.pi)
                turned = affinity.rotate(thing.footprint, turn, (x, y), use_radians=True)
                shape = affinity.translate(turned, to[0] - x, to[1] - y)
                outline = self._grid.cells_at(shape.exterior.segmentize(0.05).coords)
                if (
                    self._grid.holds(outline).all()
                    and self._room[tuple(outline.T)].min() > 0.15
                    and all(shape.distance(t.footprint) > 0.3 for t in things)
                    and all(shape.distance(other) > 1.0 for other in placed)
                ):
                    break
            poses[name] = (*to.tolist(), z, yaw + turn)
            placed.append(shape)
            things.append(replace(thing, footprint=shape))
        return poses, things

    def mission(self, seed):
        """A mission that a robot can do with 15 cm to spare, and 25 cm from what it must avoid."""
        rng = random.Random(seed)
        (template, orders) = TEMPLATES[seed % len(TEMPLATES)]
        avoided = AVOIDED[seed % len(AVOIDED)]
        while True:
            poses, things = self.arrangement(rng)
            goals = rng.sample(sorted(set(KINDS) - {avoided}), len(orders[0]))
            orders_by_name = [[goals[i] for i in order] for order in orders]
            at = rng.choice(np.flatnonzero(self.free(things, avoided, CLEAR + 0.2, 0.6)))
            roomy = self._shortest(things, avoided, orders_by_name, at, CLEAR, 0.25)
            if 5 < roomy < math.inf:
                shortest = self._shortest(things, avoided, orders_by_name, at, RADIUS, 0.0)
                start = Pose(*self._centres[at].tolist(), rng.uniform(-math.pi, math.pi))
                formula = f"{template.format(*goals)} & G !{avoided}"
                return Mission(start, poses, things, formula, avoided, shortest)

    def places(self, things):
        """Points with much room around them."""
        return self._centres[self.free(things, None, 0.6, 0.0)]

    def free(self, things, avoided, radius, margin):
        """For each candidate cell, whether a robot of this radius may stand there."""
        free = self._room[tuple(self._cells.T)] > radius
        for thing in things:
            keep = thing.near + margin if thing.label == avoided else -1.0
            keep = max(keep, radius) if thing.height > 0.1 else keep
            if keep >= 0:
                free &= ~shapely.contains_xy(thing.footprint.buffer(keep), self._centres)
        return free

    def _shortest(self, things, avoided, orders, start, radius, margin):
        """Dijkstra's algorithm with 16 neighbours, through the goals' cells in the best order."""
        sources, targets, lengths = self._moves()
        free = self.free(things, avoided, radius, margin)
        count = len(self._cells)
        usable = free[sources] & free[targets]
        best = math.inf
        for order in orders:
            metres = np.where(np.arange(count) == start, 0.0, math.inf)
            for label in order:
                reached = np.flatnonzero(np.isfinite(metres))
                rows = np.append(sources[usable], np.full(len(reached), count))
                columns = np.append(targets[usable], reached)
                weights = np.append(lengths[usable], metres[reached] + 1e-9)
                graph = csr_matrix((weights, (rows, columns)), (count + 1,) * 2)
                own = [t.footprint.buffer(t.near - margin) for t in things if t.label == label]
                inside = shapely.contains_xy(shapely.union_all(own), self._centres)
                metres = np.where(inside, dijkstra(graph, indices=count)[:count], math.inf)
            best = min(best, metres.min())
        return float(best)

    @cache  # noqa: B019
    def _moves(self):
        index = np.full(self._grid.shape, -1)
        index[tuple(self._cells.T)] = np.arange(len(self._cells))
        steps = [s for s in itertools.product(range(-2, 3), repeat=2) if math.gcd(*s) == 1]
        targets = np.stack([index[tuple((self._cells + step).T)] for step in steps], axis=1)
        sources, step = np.nonzero(targets >= 0)
        return sources, targets[targets >= 0], np.hypot(*np.transpose(steps))[step] * 0.05

    def judge(self, mission, points, reported):
        driven = length_of(points)
        points = np.asarray(points)[:, :2]
        done = satisfies(mission.things, points, mission.formula)
        line = shapely.LineString(np.vstack([points, points[-1:]]))
        moved = [t.footprint for t in mission.things[-len(MOVABLE) :] if t.height > 0.1]
        return Outcome(
            succeeded=reported and done,
            entered=not satisfies(mission.things, points, f"G !{mission.avoided}"),
            false_success=reported and not done,
            # A footprint is a convex hull, so a robot may graze one and touch nothing.
            contact=any(line.intersects(shape) for shape in moved),
            driven=driven,
            efficiency=mission.shortest / max(driven, mission.shortest) * (reported and done),
        )


def _thing(entry):
    label = entry["kind"].replace("teddy bear", "teddy")
    near = ALL_KINDS[label].near if label in ALL_KINDS else 0.0
    return Thing(label, shapely.Polygon(entry["footprint"]), entry["height"], near)


def drive(house, camera, mission, detector, period, formula=None, seconds=600, areas=()):
    """Runs a mission with frames from a `GazeboCamera`. Gives the simulation and its message."""
    for name, pose in mission.poses.items():
        camera.move(name, *pose)
    world = replace(house.world, start=mission.start, areas=areas)
    simulated = CameraSimulation(world, camera.frame, detector, period)
    simulated.time_limit = seconds
    try:
        result = run(simulated, formula or mission.formula).result
        return simulated, result.message if result.error_code else ""
    except NoPlanError as error:
        return simulated, str(error)


class Recorder:
    """A detector that finds nothing, and keeps the frames."""

    def __init__(self):
        self.frames = []

    def detect(self, frame):
        self.frames.append(frame)
        return []


def tour(house, camera, mission, seconds):
    """The frames of a drive as a user would make it: past each object, from up to five sides."""
    rng = random.Random(0)
    stops = []
    recorder = Recorder()
    places = house.places(mission.things)
    for thing in (thing for thing in mission.things if thing.label in KINDS):
        x, y = (np.array(thing.footprint.centroid.coords[0]) - places).T
        away = np.hypot(x, y)
        sides = (np.arctan2(y, x) + math.pi) // (math.tau / 5)
        for side in range(5):
            if len(options := np.flatnonzero((sides == side) & (away > 1.5) & (away < 2.5))):
                at = rng.choice(options)
                if all(math.dist(places[at], stop[:2]) > 0.6 for stop in stops):
                    stops.append((*places[at].tolist(), math.atan2(y[at], x[at])))
    areas = [
        LabelledPolygon(
            frozenset([f"p{i}"]), (), stop=(x, y), stop_yaw=yaw, dwell=0.7, neutral=True
        )
        for i, (x, y, yaw) in enumerate(stops)
    ]
    formula = " & ".join(f"F p{i}" for i in range(len(stops)))
    drive(house, camera, mission, recorder, 0.7, formula, seconds, with_discs(areas, RADIUS))
    return recorder.frames


def write_world(house, file, start=None, **objects):
    """A world file for the house, with these `objects` or else those of the benchmark."""
    objects = objects or {n: {"text": k.text, "near": k.near} for n, k in KINDS.items()}
    world = {"map": str(house.map), "objects": objects} | ({"start": list(start)} if start else {})
    Path(file).write_text(yaml.safe_dump(world))
    return str(file)
