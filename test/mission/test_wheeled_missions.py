"""Whole missions on the wheeled robot, judged by its true path."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from complt_ros import ErrorCode, load_world
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.execution.wheeled_backend import Driving
from complt_ros.perception.camera_presets import forward_camera
from complt_ros.perception.policy_input import PolicySelector
from complt_ros.world.geometry import Pose, wrap
from complt_ros.world.model import grid_world
from support.boards import BOXMAN
from support.driving import AnyAngle, judge, random_mission
from support.geometry import door_world, drawn_world
from support.wheeled import NOISY, TICK, Rig

DELIVERY = "F(mailroom & F kitchen) & G !lab"
ROOM = grid_world(["#######", "#.....#", "#@...b#", "#.....#", "#######"], BOXMAN)


def filled(left, bottom, right, top):
    return np.mgrid[left:right:0.02, bottom:top:0.02].reshape(2, -1).T


def succeeds(world, formula, drive, safety="true"):
    judgement = judge(world, drive.points, formula, safety)
    assert drive.error is None and judgement.satisfied and judgement.safe and not drive.bumps
    return judgement


def test_noisy_missions_are_safe_short_and_reported_truly():
    driven = shortest = 0.0
    for seed in range(1000, 1020):
        world, formula, safety = random_mission(seed)
        drive = Rig(world, replace(NOISY, seed=seed)).run(formula)
        judgement = succeeds(world, formula, drive, safety)
        assert drive.word == judgement.word
        driven += judgement.length
        shortest += AnyAngle(world).shortest(formula, sum(map(bool, judgement.word)))
    assert 1 < driven / shortest < 1.15


def test_commands_keep_to_the_limits():
    drive = Rig(load_world("boxman2"), NOISY).run("F(blue & !square) & F purple")
    commands, limits = np.array(drive.commands), VelocityLimits()
    changes = np.abs(np.diff(commands, axis=0)).max(axis=0) / TICK
    assert drive.error is None and commands[:, 0].max() == pytest.approx(limits.max_speed)
    assert np.abs(commands[:, 1]).max() <= limits.max_turn_rate
    assert (
        changes <= np.array([limits.max_acceleration, limits.max_turn_acceleration]) + 1e-9
    ).all()


def test_a_delivery_waits_at_each_stop_pose():
    office = load_world("office")
    drive = Rig(office, NOISY).run(DELIVERY)
    succeeds(office, DELIVERY, drive)
    for area in office.areas:
        if area.labels & {"mailroom", "kitchen"}:
            there = np.linalg.norm(drive.points - area.stop, axis=1) < 0.08
            standing = ~np.array(drive.commands).any(axis=1)
            assert (there & standing).sum() * TICK >= area.dwell > 0
    assert abs(wrap(drive.poses[-1].yaw)) < 0.15


def test_a_room_that_is_only_passed_through_is_no_errand():
    rooms = [("hall", shapely.box(1, -1, 2, 3)), ("goal", shapely.box(3, 0, 4, 2))]
    world = drawn_world((4, 2), regions=rooms, start=(0.5, 0.5))
    hall = replace(world.areas[0], stop=(1.5, 1.7), dwell=60.0)
    drive = Rig(replace(world, areas=(hall, world.areas[1]))).run("F goal")
    assert drive.error is None and len(drive.poses) * TICK < 20 and drive.points[:, 1].max() < 1


@pytest.mark.parametrize("degrees", [0, 20, 45])
def test_a_door_20_cm_wider_than_the_robot(degrees):
    world = door_world(degrees, (0.013, 0.03), 0.05, origin=Pose(3, -2, 1))
    succeeds(world, "F goal", Rig(world, NOISY, laser=True).run("F goal"))


@pytest.mark.parametrize("gap", [-0.02, -0.001, 0, 0.001, 0.03])
def test_slivers_between_polygons_are_crossed_and_read(gap):
    boxes = {"a": (1, -1, 2, 3), "b": (2 + gap, -1, 3, 3), "c": (3.3, 0, 4, 2)}
    world = drawn_world(
        (4, 2), regions=[(k, shapely.box(*v)) for k, v in boxes.items()], start=(0.5, 1)
    )
    drive = Rig(world, NOISY).run("F c")
    assert succeeds(world, "F c", drive).word == drive.word and len(drive.plans) == 1


def test_the_laser_gets_a_delivery_past_a_box_and_a_closed_door():
    office = load_world("office")
    truth = office.with_obstacles([*filled(6, 7.4, 6.5, 7.9), *filled(10.75, 6, 10.85, 7)])
    drive = Rig(office, NOISY, truth=truth, laser=True).run(DELIVERY)
    judgement = succeeds(truth, DELIVERY, drive)
    assert judgement.word.count({"mailroom"}) == 1 and {"workshop"} in judgement.word


def test_obstacles_that_leave_no_way_end_the_mission_as_blocked():
    truth = ROOM.with_obstacles([(1.75, 0.75), (1.75, 1.25), (1.75, 1.75)])
    for sensors in ({}, {"laser": True, "policies": PolicySelector("map")}):
        drive = Rig(ROOM, truth=truth, **sensors).run("F blue")
        assert drive.error.code == ErrorCode.BLOCKED and "(1." in str(drive.error)
        assert not drive.bumps


@pytest.mark.parametrize(
    "sensors",
    [{}, {"camera": forward_camera}, {"laser": True, "policies": PolicySelector("map")}],
    ids=["overhead", "forward", "laser"],
)
def test_a_box_that_the_map_lacks_is_driven_around(sensors):
    truth = ROOM.with_obstacles([(1.75, 1.25)])
    succeeds(truth, "F blue", Rig(ROOM, NOISY, truth=truth, **sensors).run("F blue"))


def test_a_box_beside_a_forbidden_region_is_neither_grazed_nor_dodged_into_it():
    regions = [("bad", shapely.box(0, 1.6, 4, 3)), ("goal", shapely.box(2.5, 1.3, 3, 1.6))]
    world = drawn_world((4, 3), regions=regions, start=(0.7, 1.52))
    truth, formula = world.with_obstacles(filled(1.11, 1.11, 1.39, 1.39)), "F goal & G !bad"
    succeeds(truth, formula, Rig(world, truth=truth, laser=True).run(formula), "G !bad")


def test_a_robot_that_is_stuck_gives_up():
    truth = ROOM.with_obstacles([(1.75, 1.25)])
    drive = Rig(ROOM, truth=truth, policies=PolicySelector("map")).run("F blue")
    assert drive.error.code == ErrorCode.NO_PROGRESS


def test_only_the_shield_keeps_a_deceived_policy_out_of_a_forbidden_region():
    world, formula = grid_world([".....", "@.W.b", "....."], BOXMAN), "F blue & G !white"
    looks = grid_world(["..#..", "@...b", "..#.."], BOXMAN)

    def drive(shield):
        rig = Rig(world, driving=Driving(shield=shield))
        rig.make_lens = Rig(looks).make_lens
        return rig.run(formula)

    shielded, trusting = drive(True), drive(False)
    assert shielded.error and judge(world, shielded.points, formula, "G !white").safe
    assert trusting.error.code == ErrorCode.VIOLATION
    assert not judge(world, trusting.points, formula, "G !white").safe


def test_a_robot_that_is_carried_off_replans_and_keeps_what_it_has_done():
    world = grid_world(["b@.....p", "........", "w......."], BOXMAN)
    rig = Rig(world)
    move, carried = rig.move, []

    def carry(command):
        if len(rig.log.word) == 3 and not carried:
            carried.append(True)
            rig.robot.pose = Pose(0.25, 0.25, math.pi)
        move(command)

    rig.move = carry
    drive = rig.run("F(blue & F purple)")
    assert drive.error is None and len(drive.plans) == 2
    assert [sorted(letter - {"circle"}) for letter in drive.word] == [
        [],
        ["blue"],
        [],
        ["white"],
        [],
        ["purple"],
    ]


def test_a_patrol_keeps_its_laps_on_a_map_that_changes_all_the_time():
    rows = ["a...@..b.", "........#", "c......d."]
    worlds = [grid_world(rows, {key: [key] for key in "abcd"})]
    worlds.append(worlds[0].with_obstacles([(4.25, 0.25)]))
    rig = Rig(worlds[0])
    move = rig.move

    def remap(command):
        rig.world = worlds[int(rig.now / 1.5) % 2]
        move(command)

    rig.move = remap
    drive = rig.run("GF a & GF b & GF c & GF d", laps=2)
    visits = "".join(label for letter in drive.word for label in letter)
    assert drive.error is None and len(drive.plans) > 20 and rig.referee.state.laps_done == 2
    assert sorted(visits[1:5]) == sorted(visits[5:]) == list("abcd"), visits
