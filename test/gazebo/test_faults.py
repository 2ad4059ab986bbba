"""A mission in Gazebo with the faults of a real robot at a real site."""

import itertools
import math

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import LaserScan

from complt_ros.ros.common import qos
from support.gazebo import Simulation, write_world

HALL = ["............", ".@...WW...b.", ".....WW...b.", *["............"] * 5]
FAULTS = {"pose_bias": 0.1, "wheel_slip": 0.2, "people": 1, "clutter": 4.0, "seed": 1}


def test_the_faults_are_there_and_the_mission_is_safe_with_them(tmp_path):
    world = write_world(tmp_path / "hall.yaml", HALL)
    formula = "F blue & G !white"
    parameters = FAULTS | {"pose_error": 0.1}
    with Simulation(world, parameters, camera="none", laser=True) as simulation:
        odometry = []
        person = []
        simulation.node.create_subscription(Odometry, "sim/odom", odometry.append, qos.ODOMETRY)
        simulation.node.create_subscription(PoseStamped, "sim/person_0/pose", person.append, 10)
        drive = simulation.drive(formula)
    assert not drive.code and drive.satisfies(formula) and drive.gap > 0, drive
    measured = odometry[-1].pose.pose.position
    assert 0.005 < math.dist((measured.x, measured.y), drive.path[-1]) < 0.11
    walked = [(message.pose.position.x, message.pose.position.y) for message in person]
    assert sum(itertools.starmap(math.dist, itertools.pairwise(walked))) > 2


def test_the_laser_sees_people_and_the_map_keeps_changing(tmp_path):
    world = write_world(tmp_path / "hall.yaml", HALL)
    maps = []
    scans = []
    with Simulation(
        world, {"people": 2, "map_period": 0.5}, ["gazebo"], camera="none", laser=True
    ) as simulation:
        simulation.node.create_subscription(OccupancyGrid, "sim/map", maps.append, qos.LATCHED)
        simulation.node.create_subscription(LaserScan, "sim/scan", scans.append, qos.SENSOR)
        simulation.wait_until(lambda: len(maps) > 10 and len(scans) > 30)
    assert maps[-1].info.width > maps[0].info.width
    assert len({round(float(np.min(scan.ranges)), 1) for scan in scans} - {math.inf}) > 3
