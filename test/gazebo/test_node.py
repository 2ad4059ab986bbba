"""The gazebo node by itself: its topics, its robot and its processes."""

import math
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image, LaserScan

from complt_ros.perception.birds_eye_view import Projector
from complt_ros.perception.camera_presets import WALL_HEIGHT, forward_camera
from complt_ros.perception.image_messages import camera_from_ros, image_from_ros
from complt_ros.policies.exact_values import semantic_grid_of
from complt_ros.policies.loading import load_tile_primitives
from complt_ros.policies.primitives import View
from complt_ros.ros.common import qos
from complt_ros.world.geometry import Pose
from complt_ros.world.grid.region_grid import RegionGrid
from support.gazebo import Simulation, write_world

ROOM = ["########", "#..bP..#", "#@..W..#", "#..pw..#", "#..B...#", "########"]
START = Pose(0.75, 1.75)


@pytest.fixture(scope="module")
def gazebo(tmp_path_factory):
    """The tests that share it move the robot only after those that need it at the start."""
    world = write_world(tmp_path_factory.mktemp("world") / "room.yaml", ROOM)
    parameters = {"boxes": "0.75 0.75 0.3 0.3", "lighting": "lamp"}
    with Simulation(world, parameters, ["gazebo"], camera="forward", laser=True) as simulation:
        yield simulation


def received(simulation, kind, topic, count=1):
    messages = []
    subscription = simulation.node.create_subscription(kind, topic, messages.append, qos.SENSOR)
    simulation.wait_until(lambda: len(messages) >= count)
    simulation.node.destroy_subscription(subscription)
    return messages


def test_odometry_is_in_the_map_and_the_clock_is_coarse(gazebo):
    odometry = received(gazebo, Odometry, "sim/odom")[0]
    assert (odometry.header.frame_id, odometry.child_frame_id) == ("map", "base_link")
    position = odometry.pose.pose.position
    assert (position.x, position.y) == pytest.approx(START.point, abs=0.005)
    ticks = [m.clock.sec + m.clock.nanosec / 1e9 for m in received(gazebo, Clock, "sim/clock", 30)]
    assert np.diff(ticks).min() == pytest.approx(0.02)


def test_the_laser_measures_the_walls_and_the_box(gazebo):
    scan = received(gazebo, LaserScan, "sim/scan")[0]
    beams = [round((a - scan.angle_min) / scan.angle_increment) for a in (0, 1.57, -1.57, -3.14)]
    assert scan.header.frame_id == "base_link"
    assert [scan.ranges[i] for i in beams] == pytest.approx([2.75, 0.75, 0.85, 0.25], abs=0.02)


def test_the_network_reads_every_marker_from_the_forward_camera(gazebo):
    camera = camera_from_ros(received(gazebo, CameraInfo, "sim/camera/camera_info")[0])
    image = image_from_ros(received(gazebo, Image, "sim/camera/image_raw")[0])
    expected, mount = forward_camera(gazebo.world)
    assert camera.k == pytest.approx(expected.k, abs=0.51)
    region_grid = RegionGrid(gazebo.world)
    primitives = load_tile_primitives()
    projector = Projector(region_grid, camera, mount, primitives.pixels_per_cell, WALL_HEIGHT)
    (top_down, seen) = projector.project(image, START)
    known = semantic_grid_of(region_grid)
    primitives.observe(View(top_down, region_grid.grid.cell_at(START.point), seen, known))
    assert np.count_nonzero(known.label[seen]) >= 4
    np.testing.assert_array_equal(primitives.percept.label, known.label)
    np.testing.assert_array_equal(primitives.percept.blocked, known.blocked)


def test_the_robot_follows_commands_and_a_wall_stops_it(gazebo):
    publisher = gazebo.node.create_publisher(TwistStamped, "sim/cmd_vel", 10)
    gazebo.wait_until(publisher.get_subscription_count)

    def command(speed, turn, seconds):
        message = TwistStamped()
        message.twist.linear.x = speed
        message.twist.angular.z = turn
        for _ in range(5):
            publisher.publish(message)
            gazebo.wait(seconds / 5)
        return received(gazebo, Odometry, "sim/odom")[0].twist.twist

    command(-0.3, 0.0, 1.5)
    assert gazebo.point == pytest.approx((0.5 + gazebo.world.robot_radius, START.y), abs=0.02)
    for speed, turn in [(0.3, 0.0), (0.1, math.pi / 3), (0.0, 0.0)]:
        twist = command(speed, turn, 1.2)
        assert (twist.linear.x, twist.angular.z) == pytest.approx((speed, turn), abs=0.03)


def processes_naming(text):
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            if text.encode() in path.read_bytes():
                found.append(int(path.parent.name))
    return found


@pytest.mark.parametrize("ending", ["interrupt", "kill", "crash"])
def test_gazebo_and_the_node_end_together(ending):
    with Simulation("boxman1", only=["gazebo"], camera="none") as simulation:
        node = simulation.launcher.processes["gazebo"]
        sdf = re.search(r"\S+\.sdf", simulation.log)[0]
        children = Path(f"/proc/{node.pid}/task/{node.pid}/children").read_text().split()
        (server,) = set(processes_naming(sdf)) & set(map(int, children))
        pid = server if ending == "crash" else node.pid
        os.kill(pid, signal.SIGINT if ending == "interrupt" else signal.SIGKILL)
        simulation.wait_until(lambda: node.status() is not None and not processes_naming(sdf), 20)
        assert node.status() == {"interrupt": 0, "kill": -signal.SIGKILL, "crash": 1}[ending]
        assert ("Gazebo ended with status" in simulation.log) == (ending == "crash")
        assert "Traceback" not in simulation.log
        assert ending == "kill" or not Path(sdf).parent.exists()


@pytest.mark.parametrize(
    ("parameter", "cause"), [("lighting:=disco", "'disco'"), ("boxes:=1 2 3", "'1 2 3'")]
)
def test_a_bad_parameter_ends_the_node_with_its_cause(parameter, cause):
    command = [sys.executable, "-m", "complt_ros.nodes", "gazebo", "--ros-args", "-p", parameter]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert ran.returncode == 2
    assert cause in ran.stderr
    assert "Traceback" not in ran.stderr
