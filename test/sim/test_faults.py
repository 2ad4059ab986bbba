import itertools
import math

import numpy as np

from complt_ros.sim.faults import RobotFaults
from complt_ros.sim.people import RADIUS
from complt_ros.sim.slam_map import SlamMap
from complt_ros.sim.wheeled_robot import LASER_ANGLES, WheeledRobot
from complt_ros.world.geometry import Pose
from complt_ros.world.kinematics import Velocity
from support.geometry import bar, drawn_world

HALL = drawn_world((20, 10), [bar(10, 8, 6, 0.2)], start=(3, 5))


def robot(**faults):
    return WheeledRobot(HALL, HALL.start, RobotFaults(**faults))


def test_the_bias_stays_within_its_bound_and_both_drifts_and_jumps():
    biased = robot(pose_bias=0.15, pose_jumps=6.0)
    errors = []
    for _ in range(2400):
        biased.step(0.05)
        errors.append(np.subtract(biased.measured_pose().point, biased.pose.point))
    sizes, changes = (np.linalg.norm(e, axis=1) for e in (errors, np.diff(errors, axis=0)))
    assert 0.13 < sizes.max() <= 0.15 and 0 < np.median(changes) < 0.002
    assert 4 <= (changes > 0.01).sum() <= 24


def test_with_slip_the_robot_falls_behind_its_odometry():
    slipping = robot(wheel_slip=0.3)
    slipping.velocity = slipping.command = Velocity(0.4, 0.0)
    points = [slipping.step(0.05) or slipping.pose.point for _ in range(200)]
    driven = sum(itertools.starmap(math.dist, itertools.pairwise(points)))
    assert 0.7 * 4 < driven < 0.95 * 4 and slipping.velocity == (0.4, 0.0) and slipping.pose.yaw


def test_people_walk_and_show_in_scans_and_never_walk_into_the_robot():
    among = robot(people=4)
    seen = 0
    walked = 0.0
    for _ in range(1200):
        before = among.people.positions
        among.step(0.05)
        walked += np.linalg.norm(among.people.positions - before, axis=1).clip(0, 0.1).sum()
        nearest = np.linalg.norm(among.people.positions - among.pose.point, axis=1).min()
        assert nearest > RADIUS + HALL.robot_radius
        if nearest < 2:
            seen += 1
            assert abs(among.scan().min() - (nearest - RADIUS)) < 0.01
    assert seen > 50 and walked > 50 and not among.collisions


def test_driving_into_a_person_is_a_collision():
    rude = robot(people=1)
    rude.people.step = lambda *_: None
    x, y = rude.people.positions[0]
    rude.pose = Pose(x - 0.6, y)
    rude.command = Velocity(0.4, 0.0)
    for _ in range(12):
        rude.step(0.05)
    assert rude.collisions >= 1


def test_clutter_is_in_the_true_world_and_in_scans_but_not_at_the_start():
    cluttered = robot(clutter=20.0)
    added = (cluttered.world.occupancy.walls & ~HALL.occupancy.walls).sum() * 0.05**2
    assert 3 < added < 12 and len(cluttered.scan()) == len(LASER_ANGLES)
    assert 0.7 < cluttered.scan().min() < 4 and np.isinf(robot().scan()).all()


def test_each_slam_map_differs_a_little_and_its_walls_stay_in_place_as_it_grows():
    slam = SlamMap(HALL.occupancy, RobotFaults(map_period=0.5))
    maps = [m for tick in range(120) if (m := slam.due(tick * 0.05))]
    assert len(maps) == 12 and maps[-1].grid.shape > maps[0].grid.shape
    assert 0 < (maps[0].walls != maps[1].walls).sum() < 40
    assert maps[-1].walls[maps[-1].grid.cell_at((10, 8))]
    assert not maps[-1].walls[maps[-1].grid.cell_at((10, 7.7))]
