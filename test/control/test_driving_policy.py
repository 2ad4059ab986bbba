"""Missions with the learned driver, judged by the robot's true path."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

import complt_ros
from complt_ros import ErrorCode, InputError, load_world
from complt_ros.control.driving_policy import DrivingPolicy
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.standalone.wheeled_simulation import TICK
from complt_ros.world.geometry import Pose, wrap
from complt_ros.world.kinematics import STOP, advance
from complt_ros.world.model import grid_world
from support import wheeled
from support.boards import BOXMAN
from support.driving import judge
from support.geometry import door_world, drawn_world

LEARNED = {"driver": "learned", **wheeled.NOISY}
ROOM = grid_world(["#######", "#.....#", "#@...b#", "#.....#", "#######"], BOXMAN)


def succeeds(world, formula, safety="true", truth=None, **given):
    drive = wheeled.drive(world, formula, truth=truth, **LEARNED | given)
    judgement = judge(truth or world, drive.points, formula, safety)
    assert drive.result.satisfied and drive.result.driver == "learned", drive.result.message
    assert judgement.satisfied and judgement.safe and not drive.result.collisions
    return drive


def test_the_policy_alone_steers_round_an_obstacle_and_parks():
    limits, goal, post = VelocityLimits(), np.array([2.0, 0.0]), np.array([1.0, 0.05])
    policy, pose, velocity, gaps = DrivingPolicy(limits), Pose(), STOP, []

    def clearance(points):
        return np.linalg.norm(points - post, axis=1) - 0.3

    for _ in range(300):
        velocity = policy.steer(pose, velocity, goal, clearance, 0.02, TICK)
        pose = advance(pose, velocity, TICK)
        gaps.append(clearance(np.array([pose.point]))[0])
    assert min(gaps) > 0.02 and math.dist(pose.point, goal) < 0.04


def test_a_delivery_keeps_the_limits_and_the_stops_and_hardly_needs_the_shield():
    office = load_world("office")
    drive = succeeds(office, "F(mailroom & F kitchen) & G !lab", "G !lab", laser=True)
    commands, limits = np.array(drive.simulation.commands), VelocityLimits()
    assert 0 <= commands[:, 0].min() and commands[:, 0].max() == pytest.approx(limits.max_speed)
    changes = np.abs(np.diff(commands, axis=0)).max(axis=0) / TICK - 1e-9
    assert (changes <= [limits.max_acceleration, limits.max_turn_acceleration]).all()
    for area in office.areas:
        if area.labels & {"mailroom", "kitchen"}:
            there = np.linalg.norm(drive.points - area.stop, axis=1) < 0.1
            assert (there & ~commands.any(axis=1)).sum() * TICK >= area.dwell > 0
    assert abs(wrap(drive.simulation.poses[-1].yaw)) < 0.15
    follower = drive.simulation.backend.follower
    assert follower.shielded < 0.01 * follower.commands


def test_it_slows_down_for_a_speed_limit():
    regions = [("slow", shapely.box(2, -1, 3, 3)), ("goal", shapely.box(4, 0, 5, 2))]
    world = drawn_world((5, 2), regions=regions, start=(0.5, 1))
    world = replace(world, areas=(replace(world.areas[0], speed=0.15), world.areas[1]))
    points = succeeds(world, "F goal", pose_noise=0.0).points
    speeds = np.linalg.norm(np.diff(points, axis=0), axis=1) / TICK
    is_slow = (points[:-1, 0] > 2) & (points[1:, 0] < 3)
    assert speeds[is_slow].max() <= 0.15 + 1e-6 < 0.35 < speeds.max()


@pytest.mark.parametrize(
    "base",
    [
        {"shield": False},
        {"max_speed": 0.2, "max_acceleration": 0.5},
        {"max_speed": 2.0, "max_acceleration": 2.0, "max_turn_rate": 4.0},
    ],
)
def test_one_file_takes_each_base_through_a_door_20_cm_wider_than_it(base):
    world = door_world(20, (0.013, 0.03), 0.05, origin=Pose(3, -2, 1))
    succeeds(world, "F goal", laser=True, **base)


def test_on_tiles_it_drives_round_a_box_that_only_the_camera_sees():
    drive = succeeds(ROOM, "F blue", truth=ROOM.with_obstacles([(1.75, 1.25)]))
    assert drive.result.observation == "camera"


def test_a_closed_way_ends_the_mission_without_a_contact():
    truth = ROOM.with_obstacles([(1.75, 0.75), (1.75, 1.25), (1.75, 1.75)])
    given = {"laser": True, "observation": "map", "obstacle_timeout": 10.0}
    drive = wheeled.drive(ROOM, "F blue", truth=truth, driver="learned", **given)
    assert drive.result.error_code == ErrorCode.BLOCKED and not drive.result.collisions


def test_the_shield_holds_a_policy_that_only_accelerates(monkeypatch):
    def full_speed(self, pose, velocity, *_):
        return velocity._replace(linear=0.4)

    monkeypatch.setattr(DrivingPolicy, "steer", full_speed)
    world, formula = grid_world([".....", "@.W.b", "....."], BOXMAN), "F blue & G !white"
    held, free = (
        wheeled.drive(world, formula, driver="learned", observation="map", shield=shield)
        for shield in (True, False)
    )
    assert judge(world, held.points, formula, "G !white").safe
    assert held.simulation.backend.follower.shielded > 0
    assert not judge(world, free.points, formula, "G !white").safe


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"parameters": {"max_speed": 0.05}}, "max_speed must be at least 0.1"),
        ({"parameters": {"reaction_time": 1.0}}, "reaction_time must be at most 0.5"),
        ({"driver": "nobody"}, "one of builtin, learned"),
        ({"robot": "grid"}, "only for the wheeled robot"),
    ],
)
def test_what_it_cannot_drive_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        complt_ros.run("office", "F kitchen", **{"robot": "wheeled", "driver": "learned"} | given)
