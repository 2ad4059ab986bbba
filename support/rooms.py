"""A flat of boxes with an exact RGB-D camera and a perfect detector, quick enough for any test."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from complt_ros import Detection, Frame, NoPlanError, ObjectKind
from complt_ros.perception.camera_model import Camera, Mount
from complt_ros.sim.gazebo_meshes import rectangles
from complt_ros.world.geometry import Grid, Pose
from complt_ros.world.model import OCCUPIED, Occupancy, World
from support.object_missions import CameraSimulation, Thing
from support.wheeled import run

CAMERA = Camera.pinhole(120, 90, math.radians(90))
MOUNT = Mount((0.0, 0.0, 0.9, 0.0, math.radians(15), 0.0), on_robot=True)
RAYS = CAMERA.rays()


@dataclass(frozen=True)
class Box:
    label: str
    x: float
    y: float
    length: float = 0.4
    width: float = 0.4
    top: float = 1.0
    bottom: float = 0.0

    @property
    def corners(self):
        half = np.array([self.length, self.width]) / 2
        return np.append((self.x, self.y) - half, self.bottom), np.append(
            (self.x, self.y) + half, self.top
        )

    @property
    def footprint(self):
        low, high = self.corners
        return shapely.box(*low[:2], *high[:2])


def rug(x, y, length=1.0, width=1.4):
    return Box("rug", x, y, length, width, top=0.02)


def flat(labels=("plant", "fridge", "rug", "person"), start=(1.0, 1.0, 0.0), inner_wall=True):
    """8 by 5 m. The inner wall at x = 5 leaves a door from y = 3.4 up."""
    values = np.full((100, 160), OCCUPIED, np.int8)
    values[2:-2, 2:-2] = 0
    values[32:, 100:102] |= OCCUPIED * inner_wall
    kinds = {n: ObjectKind(n, 0.0 if n == "rug" else 0.8, text=n) for n in labels}
    return World(Occupancy(Grid(values.shape, 0.05), values), start=Pose(*start), objects=kinds)


class Scene:
    """It is both the camera and the detector. `boxes` may change at any time."""

    def __init__(self, world, *boxes, with_depth=True, masks=True):
        self.world = world
        self.boxes = list(boxes)
        self.with_depth = with_depth
        self.masks = masks
        self.missed = set()
        """The labels that the detector does not report."""
        corners = world.occupancy.grid.to_map(rectangles(world.occupancy.walls))
        self._walls = [
            (np.append(c.min(axis=0), 0), np.append(c.max(axis=0), 2.5)) for c in corners
        ]
        self._shown = {}

    def look(self, pose, stamp=0.0):
        eye, axes = MOUNT.in_map(pose)
        rays = RAYS @ axes.T + 1e-9
        depth = np.where(rays[..., 2] < 0, -eye[2] / rays[..., 2], np.inf)
        number = np.full(depth.shape, -1)
        for index, (low, high) in enumerate([*(b.corners for b in self.boxes), *self._walls]):
            one = (low - eye) / rays
            other = (high - eye) / rays
            enters = np.minimum(one, other).max(axis=-1)
            leaves = np.maximum(one, other).min(axis=-1)
            is_hit = (0 < enters) & (enters < leaves) & (enters < depth)
            depth[is_hit] = enters[is_hit]
            number[is_hit] = index
        colours = np.random.default_rng(0).integers(0, 255, (100, 3), np.uint8)
        self._shown[stamp] = [(box.label, number == i) for i, box in enumerate(self.boxes)]
        measured = depth.astype(np.float32) if self.with_depth else None
        return Frame(colours[number], measured, CAMERA, MOUNT, pose, stamp)

    def detect(self, frame):
        for label, mask in self._shown[frame.stamp]:
            if label in self.world.objects.keys() - self.missed and mask.sum() > 5:
                detection = Detection.of_mask(label, mask, frame)
                yield detection if self.masks else replace(detection, mask=None)

    @property
    def things(self):
        kinds = self.world.objects
        named = [box for box in self.boxes if box.label in kinds]
        return [Thing(b.label, b.footprint, b.top, kinds[b.label].near) for b in named]

    def simulation(self, world=None, period=0.4, **given):
        return CameraSimulation(world or self.world, self.look, self, period, **given)


def outcome(simulated, formula, **given):
    """The error code and the message of a mission."""
    try:
        result = run(simulated, formula, **given).result
        return result.error_code, result.message
    except NoPlanError as error:
        return error.code, error.message
