"""Missions in Gazebo with all the real nodes, judged by Gazebo's true poses alone."""

import itertools
import math
import os
import random
import subprocess
import tempfile
import time
import uuid
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import rclpy
import shapely
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor

from complt_ros import MissionClient
from complt_ros.errors import ErrorCode
from complt_ros.logic.parser import parse
from complt_ros.perception.camera_presets import overhead_camera
from complt_ros.ros.bringup.launcher import Launcher, config_folder
from complt_ros.ros.bringup.node_specs import Bringup, node_specs
from complt_ros.ros.common.node_shutdown import destroy_only_node
from complt_ros.sim.gazebo_world import parse_boxes
from complt_ros.world.io.world_file import load_world
from support.boards import BOXMAN, random_rows
from support.geometry import bar, clearance, word_of
from support.ltl import holds

CONTACT = 0.003
"""Metres between the robot's rim and a wall that count as touching it."""


def write_world(path, rows, legend=BOXMAN):
    grid = "".join(f"  {row}\n" for row in rows)
    path.write_text(f"resolution: 0.5\ngrid: |\n{grid}legend: {legend}\n")
    return str(path)


def walled_rows(seed):
    """A random board the size of the paper's."""
    return ["#" * 10, *(f"#{row}#" for row in random_rows(random.Random(seed), BOXMAN)), "#" * 10]


@dataclass(frozen=True)
class Drive:
    """How the nodes say that a mission ended, and where the robot really went."""

    world: object
    boxes: tuple
    result: object
    path: list
    log: str

    @property
    def code(self):
        return ErrorCode(self.result.error_code)

    @property
    def length(self):
        return sum(itertools.starmap(math.dist, itertools.pairwise(self.path)))

    @property
    def line(self):
        """The path without the points of a standstill, and never shorter than a millimetre."""
        x, y = self.path[0]
        return shapely.LineString([(x + 1e-3, y), *self.path]).simplify(1e-4)

    @property
    def word(self):
        return word_of(self.world, self.line.coords)

    @property
    def gap(self):
        """The least room between the robot's rim and a wall or a box."""
        to_boxes = [self.line.distance(bar(*box)) for box in self.boxes]
        return min([clearance(self.world, self.line), *to_boxes]) - self.world.robot_radius

    def satisfies(self, formula):
        """Whether it holds if the robot stays where it is, or else repeats the lap it has done."""
        parsed = parse(formula, self.world.labels)
        word = self.word
        laps = [i for i, letter in enumerate(word[:-1]) if letter == word[-1]]
        repeats = "GF" in formula and any(holds(parsed, word[:i], word[i:-1]) for i in laps)
        return repeats or holds(parsed, word)

    def __repr__(self):
        return f"{self.code.name} {self.result.error_msg!r} at {self.path[-1]}\n{self.log}"


class Simulation:
    """`parameters` go to every node. `only` names the nodes to start, if not all."""

    def __init__(self, world, parameters=None, only=(), **bringup):
        self.world = load_world(world)
        self._only = only
        self.namespace = f"gazebo_{uuid.uuid4().hex[:8]}"
        self._parameters = {"partition": self.namespace, **(parameters or {})}
        arguments = Bringup(world=world, sim="gazebo", headless=True, markers=False, **bringup)
        self._specs = node_specs(arguments, config_folder())
        for spec in self._specs:
            spec.parameters.update(self._parameters)
        self.poses = []

    def __enter__(self):
        with ExitStack() as cleanup:
            self._log = cleanup.enter_context(tempfile.NamedTemporaryFile("a"))
            self.launcher = cleanup.enter_context(Launcher(self._specs, self.namespace, self._log))
            context = rclpy.Context()
            context.init(args=[])
            cleanup.callback(context.try_shutdown)
            self.node = rclpy.create_node("judge", namespace=self.namespace, context=context)
            cleanup.callback(destroy_only_node, self.node)
            self._executor = SingleThreadedExecutor(context=context)
            self._executor.add_node(self.node)
            self.node.create_subscription(PoseStamped, "sim/true_pose", self.poses.append, 1000)
            self.launcher.start(*self._only)
            self.wait_until(lambda: self.poses)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    @property
    def log(self):
        return Path(self._log.name).read_text()

    @property
    def point(self):
        return (self.poses[-1].pose.position.x, self.poses[-1].pose.position.y)

    @property
    def seconds(self):
        """Simulated time."""
        return self.poses[-1].header.stamp.sec + self.poses[-1].header.stamp.nanosec / 1e9

    def wait_until(self, condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited {seconds} s in vain\n{self.log}")
            self._executor.spin_once(timeout_sec=0.05)

    def _catch_up(self):
        idle = 0
        while idle < 3:  # A spin may also return for the executor's own events.
            count = len(self.poses)
            self._executor.spin_once(timeout_sec=0.002)
            idle = idle + 1 if count == len(self.poses) else 0

    def wait(self, seconds):
        """Lets simulated time pass."""
        self._catch_up()
        end = self.seconds + seconds
        self.wait_until(lambda: self.seconds >= end)

    def drive(self, formula, on_the_way=None, seconds=300):
        """Runs a mission. `on_the_way` is called once, when the robot has left its first cell."""
        first = len(self.poses) - 1
        start = self.point
        deadline = time.monotonic() + seconds
        with MissionClient(self.namespace, timeout=90) as client:
            client.send(formula)
            while not client.is_done():
                self._catch_up()
                if on_the_way and math.dist(start, self.point) > 0.3:
                    on_the_way()
                    on_the_way = None
                if time.monotonic() > deadline:
                    client.cancel()
            result = client.result()
        self.wait(1.0)  # The way to a standstill counts too.
        path = [(pose.pose.position.x, pose.pose.position.y) for pose in self.poses[first:]]
        jump = max(itertools.starmap(math.dist, itertools.pairwise(path)))
        assert jump < 0.1, f"the judge missed {jump:.2f} m of the path"
        boxes = parse_boxes(self._parameters.get("boxes", ""))
        return Drive(self.world, boxes, result, path, self.log)

    def cover_lens(self):
        """Hangs a black plate under the overhead camera."""
        x, y, z = overhead_camera(self.world)[1].pose[:3]
        plate = (
            f"<sdf version='1.9'><model name='cover'><static>true</static>"
            f"<pose>{x} {y} {0.9 * z} 0 0 0</pose><link name='link'><visual name='plate'>"
            f"<cast_shadows>false</cast_shadows><geometry><box><size>{z / 5} {z / 5} 0.01</size>"
            "</box></geometry><material><diffuse>0 0 0 1</diffuse></material>"
            "</visual></link></model></sdf>"
        )
        call = "gz service -s /world/map/create --reqtype gz.msgs.EntityFactory"
        call += " --reptype gz.msgs.Boolean --timeout 20000 --req"
        reply = subprocess.run(
            [*call.split(), f'sdf: "{plate}"'],
            env={**os.environ, "GZ_PARTITION": self.namespace},
            capture_output=True,
            text=True,
            timeout=60,
        )
        assert "data: true" in reply.stdout, reply
