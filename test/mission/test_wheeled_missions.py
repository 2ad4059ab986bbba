"""Whole missions on the wheeled robot, judged by its true path."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from complt_ros import ErrorCode, load_world
from complt_ros.control.velocity_limits import VelocityLimits
from complt_ros.mission.monitor import Verdict
from complt_ros.standalone.wheeled_simulation import TICK
from complt_ros.world.geometry import Pose, wrap
from complt_ros.world.model import grid_world
from complt_ros.world.store import Regions
from support import wheeled
from support.boards import BOXMAN
from support.driving import AnyAngle, judge, random_mission
from support.geometry import door_world, drawn_world
from support.wheeled import NOISY

DELIVERY = "F(mailroom & F kitchen) & G !lab"
ROOM = grid_world(["#######", "#.....#", "#@...b#", "#.....#", "#######"], BOXMAN)


def filled(left, bottom, right, top):
    return np.mgrid[left:right:0.02, bottom:top:0.02].reshape(2, -1).T


def succeeds(world, formula, drive, safety="true"):
    judgement = judge(world, drive.points, formula, safety)
    assert (
        drive.result.satisfied
        and judgement.satisfied
        and judgement.safe
        and not drive.result.collisions
    )
    return judgement


def test_noisy_missions_are_safe_short_and_reported_truly():
    driven = shortest = 0.0
    for seed in range(1000, 1020):
        world, formula, safety = random_mission(seed)
        drive = wheeled.drive(world, formula, **NOISY, seed=seed)
        judgement = succeeds(world, formula, drive, safety)
        assert drive.simulation.word == list(drive.result.word) == judgement.word
        driven += judgement.length
        shortest += AnyAngle(world).shortest(formula, sum(map(bool, judgement.word)))
    assert 1 < driven / shortest < 1.15


def test_commands_keep_to_the_limits():
    drive = wheeled.drive(load_world("boxman2"), "F(blue & !square) & F purple", **NOISY)
    commands, limits = np.array(drive.simulation.commands), VelocityLimits()
    changes = np.abs(np.diff(commands, axis=0)).max(axis=0) / TICK
    assert drive.result.satisfied and commands[:, 0].max() == pytest.approx(limits.max_speed)
    assert np.abs(commands[:, 1]).max() <= limits.max_turn_rate
    assert (
        changes <= np.array([limits.max_acceleration, limits.max_turn_acceleration]) + 1e-9
    ).all()


def test_a_delivery_waits_at_each_stop_pose():
    office = load_world("office")
    drive = wheeled.drive(office, DELIVERY, **NOISY)
    succeeds(office, DELIVERY, drive)
    for area in office.areas:
        if area.labels & {"mailroom", "kitchen"}:
            there = np.linalg.norm(drive.points - area.stop, axis=1) < 0.08
            standing = ~np.array(drive.simulation.commands).any(axis=1)
            assert (there & standing).sum() * TICK >= area.dwell > 0
    assert abs(wrap(drive.simulation.poses[-1].yaw)) < 0.15


def test_a_room_that_is_only_passed_through_is_no_errand():
    rooms = [("hall", shapely.box(1, -1, 2, 3)), ("goal", shapely.box(3, 0, 4, 2))]
    world = drawn_world((4, 2), regions=rooms, start=(0.5, 0.5))
    hall = replace(world.areas[0], stop=(1.5, 1.7), dwell=60.0)
    drive = wheeled.drive(replace(world, areas=(hall, world.areas[1])), "F goal")
    assert (
        drive.result.satisfied
        and len(drive.simulation.poses) * TICK < 20
        and drive.points[:, 1].max() < 1
    )


@pytest.mark.parametrize("degrees", [0, 20, 45])
def test_a_door_20_cm_wider_than_the_robot(degrees):
    world = door_world(degrees, (0.013, 0.03), 0.05, origin=Pose(3, -2, 1))
    succeeds(world, "F goal", wheeled.drive(world, "F goal", **NOISY, laser=True))


@pytest.mark.parametrize("gap", [-0.02, -0.001, 0, 0.001, 0.03])
def test_slivers_between_polygons_are_crossed_and_read(gap):
    boxes = {"a": (1, -1, 2, 3), "b": (2 + gap, -1, 3, 3), "c": (3.3, 0, 4, 2)}
    world = drawn_world(
        (4, 2), regions=[(k, shapely.box(*v)) for k, v in boxes.items()], start=(0.5, 1)
    )
    drive = wheeled.drive(world, "F c", **NOISY)
    assert (
        succeeds(world, "F c", drive).word == drive.simulation.word
        and len(drive.simulation.plans) == 1
    )


def test_the_laser_gets_a_delivery_past_a_box_and_a_closed_door():
    office = load_world("office")
    truth = office.with_obstacles([*filled(6, 7.4, 6.5, 7.9), *filled(10.75, 6, 10.85, 7)])
    drive = wheeled.drive(office, DELIVERY, **NOISY, truth=truth, laser=True)
    judgement = succeeds(truth, DELIVERY, drive)
    assert judgement.word.count({"mailroom"}) == 1 and {"workshop"} in judgement.word


def test_obstacles_that_leave_no_way_end_the_mission_as_blocked():
    truth = ROOM.with_obstacles([(1.75, 0.75), (1.75, 1.25), (1.75, 1.75)])
    for sensors in ({}, {"laser": True, "observation": "map"}):
        drive = wheeled.drive(ROOM, "F blue", truth=truth, **sensors)
        assert drive.result.error_code == ErrorCode.BLOCKED and "(1." in drive.result.message
        assert not drive.result.collisions


@pytest.mark.parametrize(
    "sensors",
    [{}, {"camera": "forward"}, {"laser": True, "observation": "map"}],
    ids=["overhead", "forward", "laser"],
)
def test_a_box_that_the_map_lacks_is_driven_around(sensors):
    truth = ROOM.with_obstacles([(1.75, 1.25)])
    succeeds(truth, "F blue", wheeled.drive(ROOM, "F blue", **NOISY, truth=truth, **sensors))


def test_a_box_beside_a_forbidden_region_is_neither_grazed_nor_dodged_into_it():
    regions = [("bad", shapely.box(0, 1.6, 4, 3)), ("goal", shapely.box(2.5, 1.3, 3, 1.6))]
    world = drawn_world((4, 3), regions=regions, start=(0.7, 1.52))
    truth, formula = world.with_obstacles(filled(1.11, 1.11, 1.39, 1.39)), "F goal & G !bad"
    succeeds(truth, formula, wheeled.drive(world, formula, truth=truth, laser=True), "G !bad")


def test_a_robot_that_is_stuck_gives_up():
    truth = ROOM.with_obstacles([(1.75, 1.25)])
    drive = wheeled.drive(ROOM, "F blue", truth=truth, observation="map")
    assert drive.result.error_code == ErrorCode.NO_PROGRESS


def test_a_robot_whose_path_keeps_changing_gets_one_more_try_and_then_gives_up():
    def drive(detours):
        truth = ROOM.with_obstacles([(1.75, 1.25)])
        simulated = wheeled.simulation(ROOM, truth, observation="map", progress_timeout=3.0)
        progress = simulated.backend._progress
        wheeled.before_each_tick(simulated, lambda: setattr(progress, "detours", detours))
        return wheeled.run(simulated, "F blue").result

    few, many = drive(3), drive(4)
    assert few.error_code == many.error_code == ErrorCode.NO_PROGRESS
    assert many.seconds - few.seconds == pytest.approx(3.0, abs=0.3)


def test_only_the_shield_keeps_a_deceived_policy_out_of_a_forbidden_region():
    world, formula = grid_world([".....", "@.W.b", "....."], BOXMAN), "F blue & G !white"
    looks = grid_world(["..#..", "@...b", "..#.."], BOXMAN)

    def drive(shield):
        simulated = wheeled.simulation(world, shield=shield)
        simulated.renderer = wheeled.simulation(looks).renderer
        return wheeled.run(simulated, formula)

    shielded, trusting = drive(True), drive(False)
    assert not shielded.result.satisfied and judge(world, shielded.points, formula, "G !white").safe
    assert trusting.result.error_code == ErrorCode.VIOLATION
    assert not judge(world, trusting.points, formula, "G !white").safe


def test_a_robot_that_is_carried_off_replans_and_keeps_what_it_has_done():
    world = grid_world(["b@.....p", "........", "w......."], BOXMAN)
    simulated, carried = wheeled.simulation(world), []

    def carry():
        if len(simulated.word) == 3 and not carried:
            carried.append(True)
            simulated.robot.pose = Pose(0.25, 0.25, math.pi)

    wheeled.before_each_tick(simulated, carry)
    drive = wheeled.run(simulated, "F(blue & F purple)")
    assert drive.result.satisfied and len(drive.simulation.plans) == 2
    assert [sorted(letter - {"circle"}) for letter in drive.simulation.word] == [
        [],
        ["blue"],
        [],
        ["white"],
        [],
        ["purple"],
    ]


def test_a_patrol_keeps_its_laps_while_the_labels_change_all_the_time():
    rows = ["a...@..b.", "........#", "c......d."]
    world = grid_world(rows, {key: [key] for key in "abcd"})
    simulated = wheeled.simulation(world)

    def remap():
        declared = (frozenset([f"label {int(simulated.now / 1.5)}"]),)
        simulated.store.set_regions(Regions(world.areas, declared, None, 0.15, 0.5))

    wheeled.before_each_tick(simulated, remap)
    drive = wheeled.run(simulated, "GF a & GF b & GF c & GF d", laps=2)
    visits = "".join(label for letter in drive.simulation.word for label in letter)
    assert (
        drive.result.satisfied
        and len(drive.simulation.plans) > 20
        and simulated.monitor.state.laps_done == 2
    )
    assert sorted(visits[1:5]) == sorted(visits[5:]) == list("abcd"), visits


def test_a_wrong_pose_is_no_success_if_the_true_path_breaks_the_formula():
    world = grid_world(["@......b", "WWWWWWWW"], BOXMAN)
    simulated = wheeled.simulation(world, observation="map")
    measure = simulated.robot.measured_pose

    def measure_with_a_passing_bias():
        bias = 0.4 * math.sin(math.pi * min(simulated.now / 5, 1))
        return measure()._replace(y=measure().y + bias)

    simulated.robot.measured_pose = measure_with_a_passing_bias
    drive = wheeled.run(simulated, "F blue & G !white")
    assert simulated.monitor.state.verdict == Verdict.SATISFIED
    assert drive.result.error_code == ErrorCode.VIOLATION and "true path" in drive.result.message
    assert not judge(world, drive.points, "G !white").satisfied


def test_a_camera_that_loses_every_image_ends_the_mission():
    drive = wheeled.drive(ROOM, "F blue", dropped_frames=1.0)
    assert drive.result.error_code == ErrorCode.NO_IMAGE and len(drive.result.path) == 1
